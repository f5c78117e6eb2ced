"""When Yager's program is convex, one solve by a library gives its optimum."""

import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.methods.libraries.convex import solve_by_active_set, solve_convex
from fuzzyqp.methods.libraries.convex_libraries import Answer
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Floats

_LARGEST_FOR_DESCENT = 100  # up to here the tableau's own descent is as quick, and more exact
# An interior-point method ends this far out on a ray whose slope is below its tolerance.
_SUSPICIOUSLY_FAR = 1e7


def convex_optimum(run: Context, costs: Costs) -> Answer | None:
    """Recorded and counted. None leaves the problem to the search, and a point that has not converged is its start."""
    problem = run.problem
    if problem.n <= _LARGEST_FOR_DESCENT:
        return None
    if (quadratic := _convex_quadratic(run, costs)) is None:
        return None
    run.is_convex = True
    answer = solve_convex(problem.region, quadratic, costs.factor * costs.linear, run.deadline - clock.now())
    if answer is None or _is_far_out(run, answer.x):
        return None
    if answer.converged:
        run.evaluations = 1
        run.is_bounded = True
        run.record_checked(answer.x, problem.objective.value(answer.x))
    return answer


def second_opinion(run: Context, costs: Costs) -> Floats | None:
    """DAQP's optimum of a small convex program. Between nearly parallel rows, the tableau alone can stop short."""
    problem = run.problem
    if problem.n > _LARGEST_FOR_DESCENT or not problem.m or (quadratic := _convex_quadratic(run, costs)) is None:
        return None
    answer = solve_by_active_set(problem.region, quadratic, costs.factor * costs.linear, run.deadline - clock.now())
    return None if answer is None or _is_far_out(run, answer.x) else answer.x


def _convex_quadratic(run: Context, costs: Costs) -> Crisp | None:
    quadratic = run.problem.objective.quadratic.laid_out(costs.quadratic)
    if (costs.factor * quadratic.diagonal()).min() < 0:
        return None
    quadratic = quadratic if costs.factor == 1 else costs.factor * quadratic
    return quadratic if is_convex(quadratic, seconds=run.deadline - clock.now()) else None


def _is_far_out(run: Context, x: Floats) -> bool:
    region = run.problem.region
    is_open = np.where(x > 0, region.ub, -region.lb) == np.inf
    return bool(np.abs(x[is_open]).max(initial=0) > _SUSPICIOUSLY_FAR)
