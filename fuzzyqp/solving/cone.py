"""The look for a ray among the region's endless directions, where no linear cost can hide one behind a hump."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.methods.context import Budget, Context
from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.methods.engines.base import Costs, yager_costs
from fuzzyqp.methods.engines.rays import examine_ray, without_noise
from fuzzyqp.methods.engines.sparse_rows.endless import open_ends
from fuzzyqp.methods.search.algorithm import Parts, search
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.domain import Domain
from fuzzyqp.model.matrix import Crisp, Matrix
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.scaling import WellScaled

MANY_ENTRIES = 20_000
_SECONDS_FOR_AN_ENTRY = 2e-6
_CLEARLY_DOWN = -1e-6
_WIDEST, _FARTHEST = 100.0, 1e6  # stand in for missing bounds on a direction, and on a point
_MOST_AXES = 3


def can_search(entries: int, seconds: float) -> bool:
    """Setting up a search of a large problem would itself overrun a short limit."""
    return entries <= MANY_ENTRIES or entries * _SECONDS_FOR_AN_ENTRY <= seconds


def short_search(problem: Problem, start: Floats | None, budget: Budget) -> Floats | NoSolution:
    began = clock.reading()
    scaling = WellScaled(problem, budget.seconds)
    run = Context(scaling, 0, budget, None if start is None else scaling.apply(start), began)
    try:
        return scaling.in_own_units(search(run, Parts(order="yager"), max(400 // (20 + problem.n), 1), 5))
    except NoSolution as ending:
        return ending


def finds_ray(problem: Problem, start: Floats | None, seconds: float) -> bool:
    """Whether a short search of the problem itself runs into one."""
    ending = short_search(problem, start, Budget(cutoff=seconds))
    return isinstance(ending, NoSolution) and ending.status == "unbounded"


def has_ray_in_cone(problem: Problem, x: Floats, seconds: float) -> bool:
    """x is feasible, and each of three searches may take so long. It is NP-hard, so only True is a proof."""
    costs = yager_costs(problem.objective)
    region = problem.region
    quadratic = problem.objective.quadratic.laid_out(costs.factor * costs.quadratic)
    is_large = problem.nonzeros > MANY_ENTRIES
    if not is_large and is_convex(quadratic):
        return False  # a descent would have met it
    cone = _Cone(region, quadratic)
    if cone.plainly_curves_up() or not can_search(cone.entries, seconds):
        return False
    if is_large and finds_ray(cone.beyond(quadratic @ x + costs.factor * costs.linear), None, seconds):
        return True
    for direction in cone.least_curved(seconds):
        if examine_ray(problem, costs, x, direction).for_ever:
            return True
        if _falls_elsewhere(problem, costs, x, direction, seconds / (2 + _MOST_AXES)):
            return True
    return False


def _falls_elsewhere(problem: Problem, costs: Costs, x: Floats, direction: Floats, seconds: float) -> bool:
    """The slope of a straight ray depends on where it begins, and is least at a linear program's optimum."""
    quadratic = problem.objective.quadratic.laid_out(costs.factor * costs.quadratic)
    region = problem.region
    bend = quadratic @ direction
    sizes = np.abs(direction)
    is_straight = direction @ bend <= 1e-14 * (sizes @ (abs(quadratic) @ sizes))
    if not (is_straight and bend.any() and can_search(region.rows.nonzeros, seconds)):
        return False
    if region.longest_step(x, direction) < np.inf:
        return False
    lb, ub = np.maximum(region.lb, x - _FARTHEST), np.minimum(region.ub, x + _FARTHEST)
    nearby = Region.crisp(region.rows, region.sides[0], region.inequalities, region.domain.with_bounds(lb, ub))
    slopes = crisp_program(sparse.csr_array(quadratic.shape), bend, nearby)
    origin = short_search(slopes, x, Budget(cutoff=seconds))
    return not isinstance(origin, NoSolution) and examine_ray(problem, costs, origin, direction).for_ever


class _Cone:
    """Over the variables that may grow for ever, in units in which Q's diagonal is about ±1 or 0."""

    def __init__(self, region: Region, quadratic: Crisp) -> None:
        no_lb, no_ub = open_ends(region)
        self._is_open = is_open = no_lb | no_ub
        self.size = int(is_open.sum())
        self._lb, self._ub = np.where(no_lb[is_open], -1.0, 0.0), np.where(no_ub[is_open], 1.0, 0.0)
        bends = np.abs(quadratic.diagonal()[is_open])
        bends = np.where(bends > 0, bends, bends.max(initial=0) or 1.0)
        self._units = np.exp2(np.round(np.log2(bends.max(initial=0) / bends) / 2))
        self._quadratic = quadratic[is_open][:, is_open] * self._units * self._units[:, None]
        rows = region.rows.end(0)[:, is_open]
        is_used = abs(rows).sum(axis=1) > 0
        self._rows = rows[is_used] * self._units
        self._inequalities = int(is_used[: region.inequalities].sum())
        self.entries = int((self._quadratic != 0).sum() + (self._rows != 0).sum())

    def plainly_curves_up(self) -> bool:
        """Whether every square is positive, and no product can be negative."""
        signs = self._lb + self._ub
        if not (signs.all() and (self._quadratic.diagonal() > 0).all()):
            return False
        return not ((self._quadratic * signs * signs[:, None]) < 0).sum()

    def beyond(self, slopes: Floats) -> Problem:
        """The costs of the endless steps from a point that has these slopes."""
        lb, ub = np.where(self._lb < 0, -np.inf, 0), np.where(self._ub > 0, np.inf, 0)
        return crisp_program(self._quadratic, slopes[self._is_open] * self._units, self._region(lb, ub))

    def least_curved(self, seconds: float) -> Iterator[Floats]:
        """Directions of the whole problem that may curve down, or not at all."""
        if not is_convex(self._quadratic, seconds=seconds):
            budget = Budget(target=_CLEARLY_DOWN * abs(self._quadratic).max(), cutoff=seconds)
            for region, start in self._searches():
                found = short_search(crisp_program(self._quadratic, np.zeros(self.size), region), start, budget)
                if not isinstance(found, NoSolution) and np.abs(found).max() > 1e-6:
                    yield self._in_full(without_noise(found))
        for j in np.flatnonzero(self._quadratic.diagonal() == 0)[:_MOST_AXES]:
            yield self._in_full(np.eye(1, self.size, j)[0] * (self._ub[j] or self._lb[j]))

    def _searches(self) -> Iterator[tuple[Region, Floats | None]]:
        # Most descents in the cone end at its tip, so first it is cut by a plane: the slacks must add up to 1.
        rows = sparse.csr_array(self._rows)
        signs = self._lb + self._ub
        inequalities = rows[: self._inequalities]
        cut = signs - (1 / abs(inequalities).sum(axis=1)) @ inequalities
        if cut.any():
            cut_rows = Matrix.from_sparse([sparse.vstack([rows, cut[None]])])
            sides = np.r_[np.zeros(rows.shape[0]), 1]
            region = Region.crisp(cut_rows, sides, self._inequalities, Domain(_WIDEST * self._lb, _WIDEST * self._ub))
            yield region, self._best_pair(signs)
        yield self._region(self._lb, self._ub), None

    def _best_pair(self, signs: Floats) -> Floats | None:
        """Halfway between the two axes whose product lowers the costs most."""
        products = sparse.coo_array(self._quadratic * signs * signs[:, None])
        if products.data.min(initial=0) == 0:
            return None
        pair = [axis[products.data.argmin()] for axis in products.coords]
        return np.asarray(signs * np.bincount(pair, minlength=self.size) / 2)

    def _region(self, lb: Floats, ub: Floats) -> Region:
        rows = Matrix.from_sparse([sparse.csr_array(self._rows)])
        return Region.crisp(rows, np.zeros(rows.shape[0]), self._inequalities, Domain(lb, ub))

    def _in_full(self, direction: Floats) -> Floats:
        full = np.zeros(len(self._is_open))
        full[self._is_open] = direction * self._units
        return full


def crisp_program(quadratic: Crisp, linear: Floats, region: Region) -> Problem:
    objective = Objective(Matrix.from_sparse([sparse.csr_array(quadratic)]), linear[None], np.zeros(3))
    return Problem.from_parts(objective, region)
