"""Rounding noise that stands for 0, such as the 6·10⁻¹⁷ that cos(π/2) leaves.

A number is noise if it is tiny as written, and still negligible beside its neighbours in the variables' natural units.
The numbers of a whole row or column in tiny units are only the first.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from fuzzyqp.model.objective import Objective
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Floats

NEGLIGIBLE = 1e-11
_ALWAYS_TINY, _NEVER_TINY = 1e-13, 1e-9
_ROUNDING = 1e-14  # between those two, a number is tiny below this share of the largest of its kind


class TinyLimits(NamedTuple):
    costs: float
    rows: float  # and their sides
    bounds: float


def tiny_limits(objective: Objective, region: Region) -> TinyLimits:
    def beside(largest: float) -> float:
        return min(max(_ROUNDING * largest, _ALWAYS_TINY), _NEVER_TINY)

    return TinyLimits(beside(objective.largest), beside(region.row_sizes.max(initial=0)), _ALWAYS_TINY)


def has_tiny_numbers(objective: Objective, region: Region) -> bool:
    """In the objective or the rows."""
    tiny = tiny_limits(objective, region)
    if _is_tiny(objective.quadratic.values, tiny.costs).any() or _is_tiny(objective.linear, tiny.costs).any():
        return True
    return bool(_is_tiny(region.rows.values, tiny.rows).any() or _is_tiny(region.sides, tiny.rows).any())


def without_noise(objective: Objective, region: Region, units: Floats) -> tuple[Objective, Region]:
    """With 0 in its place. The rows must be crisp."""
    tiny = tiny_limits(objective, region)
    lb, ub = (_cleared(bound[None], tiny.bounds, NEGLIGIBLE * units)[0] for bound in (region.lb, region.ub))
    region = dataclasses.replace(_clean_rows(region, units, tiny.rows), lb=lb, ub=ub)
    return _clean_costs(objective, units, tiny.costs), region


def _clean_rows(region: Region, units: Floats, tiny: float) -> Region:
    rows, ones = region.rows, np.ones(region.rows.shape[0])
    sizes = rows.scaled(ones, units).largest(axis=1)
    # A side may be huge, so it is the measure only of a row that has nothing else to go by.
    sizes = np.where(region.row_sizes < tiny, np.maximum(sizes, np.abs(region.sides[0])), sizes)
    entries = _cleared(rows.values, tiny, NEGLIGIBLE * rows.products(sizes, 1 / units))
    sides = _cleared(region.sides, tiny, NEGLIGIBLE * np.where(region.row_sizes > 0, sizes, 1))
    return dataclasses.replace(region, rows=rows.with_values(entries).compacted(), sides=sides)


def _clean_costs(objective: Objective, units: Floats, tiny: float) -> Objective:
    quadratic, linear = objective.quadratic, objective.linear
    written = np.maximum(quadratic.largest(axis=1), np.abs(linear).max(axis=0))
    sizes = np.maximum(quadratic.scaled(units, units).largest(axis=1), np.abs(linear).max(axis=0) * units)
    # One cost may be a huge penalty, so the measure is a middling one.
    typical = np.quantile(sizes[written >= tiny], 0.5, method="lower") if objective.largest >= tiny else sizes.max()
    entries = _cleared(quadratic.values, tiny, NEGLIGIBLE * typical / quadratic.products(units, units))
    linear = _cleared(linear, tiny, NEGLIGIBLE * typical / units)
    quadratic = quadratic.with_values(entries).compacted()
    return Objective.of(quadratic, linear, objective.constant, objective.shape, objective.sign)


def _is_tiny(ends: Floats, limit: Floats | float) -> Flags:
    return np.asarray((ends[0] > -limit) & (ends[-1] < limit) & ((ends[0] != 0) | (ends[-1] != 0)))


def _cleared(ends: Floats, tiny: float, negligible: Floats) -> Floats:
    return np.where(_is_tiny(ends, np.minimum(tiny, negligible)), 0.0, ends)
