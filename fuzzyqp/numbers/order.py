"""Yager's index, Kerre's margin and what counts as a tie. This is their only definition.

They use operators alone, so that one formula serves a tuple of ends and a whole array of them. The sides of the numbers
fall as 1 − t ** shape.
"""

from typing import Any

TOLERANCE = 1e-6
# Values tie within this share of their problem's largest coefficient, whatever the tolerance.
COEFFICIENT_SHARE = 1e-8


def _larger(a: Any, b: Any) -> Any:
    return a * (a >= b) + b * (a < b)


def yager_index(ends: Any, shape: Any = 1.0) -> Any:
    """The mean, over all levels, of the middle of the cut."""
    return (shape * ends[0] + (ends[1] + ends[-2]) + shape * ends[-1]) / (2 * shape + 2)


def kerre_margin(m: Any, n: Any, shape: Any = 1.0) -> Any:
    """Positive when M is the smaller: 2ΔY − sign(g) · 2S · min(|g|/S, 1) ** (shape + 1) / (shape + 1).

    g is the signed gap between the cores, and S the total width of the two sides that face each other.
    """
    change = n[0] - m[0], n[1] - m[1], n[-2] - m[-2], n[-1] - m[-1]
    above, below = n[1] > m[-2], m[1] > n[-2]
    gap = above * (n[1] - m[-2]) + below * (m[1] - n[-2])
    signed_sides = above * ((m[-1] - m[-2]) + (n[1] - n[0])) - below * ((n[-1] - n[-2]) + (m[1] - m[0]))
    share = gap / _larger(_larger(gap, abs(signed_sides)), 1e-300)
    return 2 * (yager_index(change, shape) - signed_sides * share ** (shape + 1) / (shape + 1))


def tie_width(m: Any, n: Any, coefficient: Any, tolerance: float = TOLERANCE) -> Any:
    """The margin within which two values tie, `coefficient` being their problem's largest."""
    size = _larger(_larger(abs(m[0]), abs(m[-1])), _larger(abs(n[0]), abs(n[-1])))
    return _larger(tolerance * size, COEFFICIENT_SHARE * coefficient)


def outcome(m: Any, n: Any, coefficient: Any, tolerance: float = TOLERANCE, shape: Any = 1.0) -> Any:
    """1 where M beats N, −1 where it loses, 0 where they tie, and NaN where either is."""
    margin = kerre_margin(m, n, shape)
    tie = tie_width(m, n, coefficient, tolerance)
    return 0 * margin + (margin > tie) - (margin < -tie)


def sweep_weights(u: float, shape: float = 1.0) -> tuple[float, float, float, float]:
    """The weights of a challenger's four ends in G_u / 2, less what depends on the incumbent alone.

    Against a challenger whose core lies higher, Kerre's value is the least over u in [0, 1] of
    G_u = 2ΔY − 2 u ** shape · g + 2 shape / (shape + 1) · u ** (shape + 1) · S. G_0 is twice the change in the index.
    """
    outer = shape / (2 * shape + 2)
    inner = 1 / (2 * shape + 2)
    side = shape / (shape + 1) * u ** (shape + 1)
    return outer - side, inner - u**shape + side, inner, outer
