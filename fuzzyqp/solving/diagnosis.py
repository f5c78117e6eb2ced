"""Whether a problem is infeasible or unbounded, whatever a method made of it."""

import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.context import Budget, Context
from fuzzyqp.methods.endings import NoSolution, infeasible, unbounded
from fuzzyqp.methods.engines.base import yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.engines.rays import examine_ray, without_noise
from fuzzyqp.methods.engines.sparse_rows.endless import has_plain_ray, is_plainly_bounded
from fuzzyqp.methods.feasibility import feasible_point
from fuzzyqp.methods.search.algorithm import Parts, search
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats

_GRACE = 0.02  # seconds past the time limit
_SHARE_FOR_RAYS = 0.03  # of a longer limit, since a search spends all of its own time whether or not there is a ray
# Setting up a search of a large problem would itself overrun the limit.
_MANY_ENTRIES, _SECONDS_FOR_AN_ENTRY, _LONGEST_LOOK = 20_000, 2e-6, 5.0


def diagnose(run: Context, x: Floats | None) -> NoSolution | None:
    """x is the method's feasible point, if it has one."""
    problem, seconds = run.problem, max(run.deadline - clock.now(), _GRACE)
    if x is None and seconds <= _GRACE and problem.region.rows.nonzeros > _MANY_ENTRIES:
        return None
    if x is None and (x := feasible_point(problem, seconds)) is None:
        return infeasible()
    if run.is_bounded or problem.region.is_boxed or not len(x):
        return None
    seconds = max(seconds, min(_SHARE_FOR_RAYS * (run.time_limit or 0), _LONGEST_LOOK))
    if (entries := problem.objective.quadratic.nonzeros + problem.region.rows.nonzeros) > _MANY_ENTRIES:
        if has_plain_ray(problem, yager_costs(problem.objective), x):
            return unbounded()
        if seconds < entries * _SECONDS_FOR_AN_ENTRY or is_plainly_bounded(problem.region):
            return None
        seconds = min(seconds / 2, _LONGEST_LOOK)
    if not run.has_descended:
        if run.new_engine(search_engine(problem)).is_bounded:
            return None
        # Far out along a ray its slope is lost in rounding, so then a fresh point is tried too.
        for start in [x, None] if np.abs(x).max() > 1e6 else [x]:
            if (
                isinstance(ending := _short_search(problem, start, seconds), NoSolution)
                and ending.status == "unbounded"
            ):
                return ending
    return unbounded() if _has_concave_ray(problem, x, seconds) else None


def _short_search(problem: Problem, start: Floats | None, seconds: float) -> Floats | NoSolution:
    run = Context(problem, 0, Budget(cutoff=seconds), start)
    try:
        return run.scaling.invert(search(run, Parts(order="yager"), 400 // (20 + problem.n), 5))
    except NoSolution as ending:
        return ending


def _has_concave_ray(problem: Problem, x: Floats, seconds: float) -> bool:
    """Whether a search of the region's endless directions finds one along which the index curves down.

    Deciding that is NP-hard, so True is a proof and False is not.
    """
    region, costs = problem.region, yager_costs(problem.objective)
    lower, upper = np.where(np.isinf(region.lb), -1.0, 0.0), np.where(np.isinf(region.ub), 1.0, 0.0)
    endless = np.where(lower < upper, 1.0, 0.0)
    quadratic = problem.objective.quadratic.with_values(costs.factor * costs.quadratic[None]).scaled(endless, endless)
    if is_convex(quadratic.end(0), seconds=seconds):
        return False
    directions = Problem.from_parts(
        Objective(quadratic, np.zeros((1, problem.n)), np.zeros(3)),
        Region.crisp(region.rows, np.zeros(problem.m), region.inequalities, lower, upper),
    )
    ray = _short_search(directions, None, seconds)
    if isinstance(ray, NoSolution) or np.abs(ray).max() < 1e-6:
        return False
    return examine_ray(problem, costs, x, without_noise(ray)).for_ever
