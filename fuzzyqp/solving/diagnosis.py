"""Whether a problem is infeasible or unbounded, whatever a method made of it."""

import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.endings import NoSolution, infeasible, unbounded
from fuzzyqp.methods.engines.base import yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.engines.sparse_rows.endless import has_plain_ray, is_plainly_bounded, open_ends
from fuzzyqp.methods.libraries.feasibility import feasible_point
from fuzzyqp.model.domain import Domain
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.solving.cone import MANY_ENTRIES, can_search, crisp_program, finds_ray, has_ray_in_cone

_GRACE = 0.02  # seconds past the time limit
_SHARE_FOR_RAYS = 0.02  # of a longer limit, since a search spends all of its own time whether or not there is a ray
_LOOKS, _LONGEST_LOOK = 5, 5.0  # searches for a ray, and the seconds for each


def diagnose(run: Context, x: Floats | None) -> NoSolution | None:
    """x is the method's feasible point, if it has one."""
    problem = run.problem
    if x is None:
        seconds = max(run.deadline - clock.now(), _GRACE)
        if seconds <= _GRACE and problem.region.rows.nonzeros > MANY_ENTRIES:
            return None
        x = feasible_point(problem, seconds)
    if x is None:
        return infeasible()
    if run.is_bounded or problem.region.is_boxed or not len(x):
        return None
    return unbounded() if _has_ray(run, x) else None


def _has_ray(run: Context, x: Floats) -> bool:
    problem = run.problem
    entries = problem.nonzeros
    share = min(_SHARE_FOR_RAYS * (run.time_limit or 0), _LONGEST_LOOK)
    seconds = max((run.deadline - clock.now()) / _LOOKS, share, _GRACE)
    if problem.region.choices is not None:
        return _has_ray_through_choices(problem, x, min(seconds, _LONGEST_LOOK))
    if entries > MANY_ENTRIES:
        if is_plainly_bounded(problem.region):
            return False
        if has_plain_ray(problem, yager_costs(problem.objective), x):
            return True
        seconds = min(seconds, _LONGEST_LOOK)
    if not run.has_descended and can_search(entries, seconds):
        if run.new_engine(search_engine(problem)).is_bounded:
            return False
        # Far out along a ray its slope is lost in rounding, so then a fresh point is tried too.
        if finds_ray(problem, x, seconds) or (np.abs(x).max() > 1e6 and finds_ray(problem, None, seconds)):
            return True
    return has_ray_in_cone(problem, x, seconds)


def _has_ray_through_choices(problem: Problem, x: Floats, seconds: float) -> bool:
    """Among the endless steps from x. A long enough multiple of one passes every buy-in, and ends at whole numbers."""
    region = problem.region
    choices = region.choices
    assert choices is not None
    no_lb, no_ub = open_ends(region.relaxed())
    waiting = choices.counted & (x == 0) & (no_lb | no_ub)
    room = choices.most - np.count_nonzero(x[choices.counted])
    is_free = ~waiting | (np.cumsum(waiting) <= room)
    if not ((no_lb | no_ub) & is_free).any() or not can_search(problem.nonzeros, seconds):
        return False
    endless = Domain(np.where(no_lb & is_free, -np.inf, 0.0), np.where(no_ub & is_free, np.inf, 0.0))
    quadratic, linear = problem.objective.costs()
    cone = Region.crisp(region.rows, np.zeros(problem.m), region.inequalities, endless)
    steps = crisp_program(quadratic, quadratic @ x + linear, cone)
    return finds_ray(steps, None, seconds) or has_ray_in_cone(steps, np.zeros(problem.n), seconds)
