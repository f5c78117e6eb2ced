"""Rounding noise that stands for 0, such as the 6·10⁻¹⁷ that cos(π/2) leaves.

A number is noise if it is tiny as written, and still negligible beside its neighbours in the variables' natural units.
The numbers of a whole row or column in tiny units are only the first.
"""

import dataclasses

import numpy as np

from fuzzyqp.model.objective import Objective
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Floats
from fuzzyqp.numbers.ends import in_blocks

TINY = 1e-9
NEGLIGIBLE = 1e-11
_ORDINARY = 1e-7  # and up to its reciprocal


def has_tiny_numbers(objective: Objective, region: Region) -> bool:
    """In the objective or the rows."""
    parts = objective.quadratic.values, objective.linear, region.rows.values, region.sides
    return any(map(_has_tiny, parts))


def is_ordinary_but_for_noise(objective: Objective, region: Region) -> bool:
    """Whether every coefficient is either tiny or of an ordinary size, and nothing as a whole is in tiny units."""
    for ends in (objective.quadratic.values, objective.linear, region.rows.values):
        sizes = np.abs(ends).max(axis=0, initial=0)
        if ((sizes > 1 / _ORDINARY) | ((sizes >= TINY) & (sizes < _ORDINARY))).any():
            return False
    sides = np.abs(region.sides).max(axis=0)
    reach = np.maximum(np.abs(region.lb), np.abs(region.ub))
    reach[reach > 1 / _ORDINARY] = 0
    costs = np.maximum(objective.quadratic.largest(axis=1), np.abs(objective.linear).max(axis=0))
    rows = np.maximum(region.row_sizes, sides)
    columns = np.max([costs, region.rows.largest(axis=0), reach], axis=0)
    extent = max(sides.max(initial=0), reach.max())
    return not _is_tiny(np.r_[rows, columns, objective.largest, extent][None], _ORDINARY).any()


def without_noise(objective: Objective, region: Region, units: Floats) -> tuple[Objective, Region]:
    """With 0 in its place. The rows must be crisp."""
    lb, ub = (_cleared(bound[None], units)[0] for bound in (region.lb, region.ub))
    return _clean_costs(objective, units), dataclasses.replace(
        _clean_rows(region, units), domain=region.domain.with_bounds(lb, ub)
    )


def _clean_rows(region: Region, units: Floats) -> Region:
    rows = region.rows
    sizes = rows.scaled(np.ones(rows.shape[0]), units).largest(axis=1)
    # A side may be huge, so it is the measure only of a row that has nothing else to go by.
    sizes = np.where(region.row_sizes < TINY, np.maximum(sizes, np.abs(region.sides[0])), sizes)
    entries = _cleared(rows.values, rows.products(sizes, 1 / units))
    sides = _cleared(region.sides, np.where(region.row_sizes > 0, sizes, 1e-3))  # 0 ≤ −10⁻¹⁴ counts as met
    return dataclasses.replace(region, rows=rows.with_values(entries).compacted(), sides=sides)


def _clean_costs(objective: Objective, units: Floats) -> Objective:
    quadratic, linear = objective.quadratic, objective.linear
    written = np.maximum(quadratic.largest(axis=1), np.abs(linear).max(axis=0))
    sizes = np.maximum(quadratic.scaled(units, units).largest(axis=1), np.abs(linear).max(axis=0) * units)
    # One cost may be a huge penalty, so the measure is a middling one.
    typical = np.quantile(sizes[written >= TINY], 0.5, method="lower") if objective.largest >= TINY else sizes.max()
    if _has_tiny(quadratic.values):
        quadratic = quadratic.with_values(_cleared(quadratic.values, typical / quadratic.products(units, units)))
    quadratic = quadratic.compacted()
    linear = _cleared(linear, typical / units)
    return Objective.of(quadratic, linear, objective.constant, objective.shape, objective.sign)


def _has_tiny(ends: Floats) -> bool:
    return any(np.count_nonzero(_is_tiny(block)) for block in in_blocks(ends))


def _is_tiny(ends: Floats, limit: Floats | float = TINY) -> Flags:
    low, high = ends[0], ends[-1]
    return np.asarray((low > -limit) & (high < limit) & np.logical_or(low, high))


def _cleared(ends: Floats, neighbours: Floats) -> Floats:
    return np.where(_is_tiny(ends, np.minimum(TINY, NEGLIGIBLE * neighbours)), 0.0, ends)
