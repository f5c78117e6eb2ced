"""The bounds that the rows put on the variables."""

import math

import highspy
import numpy as np
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.methods.libraries.highs import linear_model, run_model
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Floats

_PASSES = 4


def implied_bounds(region: Region, wanted: Flags, seconds: float = math.inf) -> tuple[Floats, Floats]:
    """Bounds that hold all over the region, whose rows are crisp.

    Where single rows leave a wanted variable open, linear programs are asked, until one of them finds no bound.
    """
    deadline = clock.now() + seconds
    relaxed = region.relaxed()
    lb, ub = _row_by_row(relaxed)
    open_variables = np.flatnonzero(wanted & np.isinf(ub - lb))
    solver = linear_model(relaxed) if len(open_variables) else None
    for j in open_variables.tolist():
        for sign, bounds in ((1.0, lb), (-1.0, ub)):
            if solver is None or math.isfinite(bounds[j]):
                continue
            solver.changeColCost(j, sign)
            if run_model(solver, deadline - clock.now()) != highspy.HighsModelStatus.kOptimal:
                return lb, ub
            bounds[j] = sign * solver.getObjectiveValue()
            solver.changeColCost(j, 0.0)
    return lb, ub


def _row_by_row(region: Region) -> tuple[Floats, Floats]:
    """A term is at most its row's side, less the least that the other terms can come to."""
    own = region.rows.sparse_end(0)
    rows = sparse.vstack([own, -own[region.inequalities :]]).tocoo()
    sides = np.r_[region.sides[0], -region.sides[0, region.inequalities :]]
    i, j = rows.coords
    is_rising = rows.data > 0
    lb = region.lb.copy()
    ub = region.ub.copy()
    for _ in range(_PASSES):
        least = rows.data * np.where(is_rising, lb[j], ub[j])
        is_endless = np.isinf(least)
        least[is_endless] = 0
        is_limited = np.bincount(i, is_endless, len(sides))[i] == is_endless
        # The subtraction loses the other terms' digits beside a huge one, so that much is given back.
        others = np.bincount(i, least, len(sides))[i] - least - 1e-15 * np.abs(least)
        limits = (sides[i] - others) / rows.data
        np.minimum.at(ub, j[is_limited & is_rising], limits[is_limited & is_rising])
        np.maximum.at(lb, j[is_limited & ~is_rising], limits[is_limited & ~is_rising])
    return lb, ub
