"""The minimum of a crisp convex quadratic over a region, by a library."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.methods.libraries.convex_libraries import (
    Answer,
    by_daqp,
    daqp_iterations,
    dense,
    iteration_seconds,
    suits_daqp,
    suits_piqp,
)
from fuzzyqp.methods.libraries.interior_point import by_interior_point
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.model.region import FEASIBLE, Region
from fuzzyqp.numbers.arrays import Floats

# PIQP's tolerances and regularisation are absolute, and it stalls where the costs are small beside them.
_LARGEST_COST, _TYPICAL_VALUE = 1e3, 1e7
_GAP = 1e-7  # of the value's terms
_ATTEMPTS = 3
_PROXIMITIES = (0.0, 1e-6, 1e-3)  # what DAQP adds to the diagonal, in rounds of its own, where Q is singular
_MOST_ROWS_TO_MEND = 50


def solve_convex(region: Region, quadratic: Crisp, linear: Floats, seconds: float = math.inf) -> Answer | None:
    """A feasible point, or None if the libraries fail, or would clearly need more than so many seconds."""
    deadline = clock.now() + seconds
    is_small_and_strict = suits_daqp(region.rows.end(0)) and is_convex(quadratic, slack=-1e-6)
    answer = solve_by_active_set(region, quadratic, linear, seconds) if is_small_and_strict else None
    if answer is not None:
        return answer
    answer = _solve_by_interior_point(region, quadratic, linear, deadline)
    if is_small_and_strict or (answer is not None and answer.converged):
        return answer
    other = solve_by_active_set(region, quadratic, linear, deadline - clock.now())
    if other is None or answer is None:
        return other or answer
    value, rival = (sum(_terms(quadratic, linear, each.x)) for each in (other, answer))
    return other if value <= rival + _GAP * abs(rival) else answer


def solve_by_active_set(region: Region, quadratic: Crisp, linear: Floats, seconds: float) -> Answer | None:
    """The optimum, or None if DAQP fails or would need too long."""
    deadline = clock.now() + seconds
    if not daqp_iterations(region.rows.shape, seconds):
        return None
    largest = max(abs(quadratic).max(), np.abs(linear).max()) or 1.0
    costs = quadratic / largest, linear / largest
    for rows, lower, upper in _forms(region):
        for proximity in _PROXIMITIES:
            answer = by_daqp(*costs, rows, lower, upper, deadline - clock.now(), proximity)
            x = None if answer is None else repair(region, answer.x, deadline - clock.now())
            if x is not None:
                return Answer(x, True)
    return None


def _forms(region: Region) -> Iterator[tuple[Crisp, Floats, Floats]]:
    """The unit rows, and then with each inequality that nearly repeats the equalities cut down to what it adds."""
    rows, lower, upper = region.unit_rows()
    yield rows, lower, upper
    n = len(region.lb)
    count = region.inequalities
    if not 0 < count < rows.shape[0]:
        return
    rows = dense(rows)
    upper = upper.copy()
    shares = np.linalg.lstsq(rows[count:].T, rows[:count].T)[0].T
    added = rows[:count] - shares @ rows[count:]
    lengths = np.linalg.norm(added, axis=1)
    near = np.flatnonzero((lengths > 1e-13) & (lengths < 1e-4))
    if len(near):
        rows[near] = added[near] / lengths[near, None]
        upper[n + near] = (upper[n + near] - shares[near] @ upper[n + count :]) / lengths[near]
        yield rows, lower, upper


def _solve_by_interior_point(region: Region, quadratic: Crisp, linear: Floats, deadline: float) -> Answer | None:
    rows, lower, upper = region.unit_rows()
    largest = max(abs(quadratic).max(), np.abs(linear).max()) or 1.0
    each = iteration_seconds(quadratic, rows, deadline - clock.now())
    if sparse.issparse(quadratic) and not rows.shape[0] and not suits_piqp(each):
        return None  # within bounds alone, products with Q lead to the minimum far sooner
    size = largest / _LARGEST_COST
    best = None
    least = math.inf
    for _ in range(_ATTEMPTS):
        began = clock.now()
        answer = by_interior_point(quadratic / size, linear / size, rows, lower, upper, each, deadline)
        if answer is None:
            break
        curved, straight = _terms(quadratic, linear, answer.x)
        terms = abs(curved) + abs(straight)
        x = repair(region, answer.x, deadline - clock.now())
        if x is not None:
            value = sum(_terms(quadratic, linear, x))
            # PIQP is content with an absolute gap, which says nothing where the value is tiny beside a coefficient.
            gap = size * answer.gap + max(value - curved - straight, 0)
            if answer.converged and gap <= _GAP * max(terms, 1e-3 * min(largest, 1)):
                prices = None if answer.bound_prices is None else answer.bound_prices * size / largest
                return Answer(_onto_bounds(region, quadratic, linear, x, prices, _GAP * terms), True, gap)
            if value < least:
                best = Answer(x, False, gap)
                least = value
        if 2 * clock.now() - began > deadline:
            break
        size = min(size / 1e3, terms / _TYPICAL_VALUE or math.inf)
    return best


def _onto_bounds(
    region: Region, quadratic: Crisp, linear: Floats, x: Floats, prices: Floats | None, tolerance: float
) -> Floats:
    """An interior point stays just short of the bounds that bind. It is put on them, where that is cheap."""
    if prices is None:
        return x
    binds = np.where(prices > 0, x - region.lb, region.ub - x) < np.abs(prices)
    if not binds.any():
        return x
    rows = region.rows.end(0)
    exact = np.where(binds, np.where(prices > 0, region.lb, region.ub), x)
    if region.violation(exact) > 1e-3 * FEASIBLE:
        if rows.shape[0] > _MOST_ROWS_TO_MEND:
            return x
        binding = region.binding(x)
        gaps = (region.sides[0] - rows @ exact)[binding]
        exact[~binds] += np.linalg.lstsq(dense(rows[binding][:, ~binds]), gaps)[0]
        exact = region.clipped(exact)
        if region.violation(exact) > FEASIBLE:
            return x
    rise = sum(_terms(quadratic, linear, exact)) - sum(_terms(quadratic, linear, x))
    return exact if rise <= 1e-2 * tolerance else x


def _terms(quadratic: Crisp, linear: Floats, x: Floats) -> tuple[float, float]:
    return float(x @ (quadratic @ x)) / 2, float(linear @ x)
