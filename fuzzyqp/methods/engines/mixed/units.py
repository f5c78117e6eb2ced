"""The sizes that variables and rows are likely to have, in which the kernels measure stiffness and tolerances.

Bounds alone do not tell, since a large one often stands for none, as the M of x ≤ M·y does.
"""

import numpy as np

from fuzzyqp.methods.engines.mixed.switches import Switches
from fuzzyqp.model.matrix import Indices
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Floats

_ROUNDING = 1e-13  # of a row's terms


def variable_units(switches: Switches, objective: Objective) -> Floats:
    """What fills a row that limits the variable, or else the most that rows and costs suggest; within its reach."""
    rows = switches.rows
    count = switches.count
    sizes = np.abs(rows.entries)
    reach = np.abs(switches.bounds).max(axis=(0, 1))
    fillings = np.abs(rows.ceilings)[rows.i] / sizes
    units = np.where(switches.is_whole, 1, np.minimum(reach, _largest(rows.j, fillings, count)))
    may_be_negative = (rows.entries < 0) | (switches.bounds[:, 0].min(axis=0) < 0)[rows.j]
    has_negative_term = np.bincount(rows.i, may_be_negative, len(rows.floors)) > 0
    is_limited = switches.is_whole | (_largest(rows.j, fillings * ~has_negative_term[rows.i], count) > 0)
    if not is_limited.all():
        matching = _largest(rows.j, _leading_terms(switches, units)[rows.i] / sizes, count)
        suggested = np.max([units, units > 0, matching, _by_costs(objective, count)], axis=0)
        units = np.where(is_limited, units, _first_known(suggested, np.where(reach < np.inf, reach, 1)))
    low, high = switches.bounds[1]
    least = np.maximum(np.maximum(low, -high), switches.gap)
    return np.where(switches.is_whole | (reach == 0), 1, np.maximum(np.minimum(units, reach), least))


def row_units(switches: Switches, units: Floats) -> Floats:
    return _first_known(_leading_terms(switches, units), np.ones(1))


def row_tolerances(switches: Switches, units: Floats) -> Floats:
    """Within the region's own, as far as rounding allows."""
    rows = switches.rows
    sizes = _first_known(_largest(rows.i, np.abs(rows.entries), len(units)), np.ones(1))
    return np.asarray(FEASIBLE / 10 * np.minimum(1, sizes) + _ROUNDING * np.maximum(units, np.abs(rows.ceilings)))


def _leading_terms(switches: Switches, units: Floats) -> Floats:
    """Each row's largest term in a continuous variable, or if it has none, in a whole number."""
    rows = switches.rows
    terms = np.abs(rows.entries) * units[rows.j]
    count = len(rows.floors)
    return _first_known(_largest(rows.i, terms * ~switches.is_whole[rows.j], count), _largest(rows.i, terms, count))


def _by_costs(objective: Objective, count: int) -> Floats:
    """Where a variable's square would cost as much as any one variable alone can gain."""
    bends = objective.quadratic.end(0).diagonal()
    convex = np.flatnonzero(bends > 0)
    units = np.zeros(count)
    units[convex] = np.sqrt((objective.linear[0, convex] ** 2 / bends[convex]).max(initial=0) / bends[convex])
    return units


def _first_known(found: Floats, *others: Floats) -> Floats:
    for other in others:
        found = np.where(found > 0, found, other)
    return found


def _largest(groups: Indices, values: Floats, count: int) -> Floats:
    found = np.zeros(count)
    np.maximum.at(found, groups, values)
    return found
