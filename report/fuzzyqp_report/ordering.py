"""Kerre's margin and Yager's index for whole arrays of triangles, whose last axis holds the ends."""

import numpy as np

from fuzzyqp.numbers.arrays import Floats

# Values tie within this share of their instance's largest coefficient, whatever the tolerance.
COEFFICIENT_SHARE = 1e-8


def yager(values: Floats) -> Floats:
    return (values[..., 0] + 2 * values[..., 1] + values[..., 2]) / 4


def margins(m: Floats, n: Floats) -> Floats:
    """`fuzzyqp.margin`, element by element."""
    change = n - m
    rise = change[..., 1]
    facing = np.where(
        rise > 0,
        (m[..., 2] - m[..., 1]) + (n[..., 1] - n[..., 0]),
        (n[..., 2] - n[..., 1]) + (m[..., 1] - m[..., 0]),
    )
    share = np.divide(np.abs(rise), facing, out=np.ones_like(facing), where=np.abs(rise) < facing)
    return np.asarray(2 * yager(change) - np.sign(rise) * share**2 * facing)


def tie_widths(m: Floats, n: Floats, coefficient: Floats | float, tolerance: float) -> Floats:
    size = np.maximum(np.abs(m).max(axis=-1), np.abs(n).max(axis=-1))
    return np.asarray(np.maximum(tolerance * size, COEFFICIENT_SHARE * np.asarray(coefficient)))


def outcomes(m: Floats, n: Floats, coefficient: Floats | float, tolerance: float) -> Floats:
    """1 where M beats N, −1 where it loses, 0 where they tie, and NaN where either is."""
    margin = margins(m, n)
    return np.asarray(np.sign(margin) * (np.abs(margin) > tie_widths(m, n, coefficient, tolerance)))
