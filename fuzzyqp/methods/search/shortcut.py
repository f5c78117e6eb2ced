"""When Yager's program is convex, one solve by a library gives its optimum."""

import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.convex import solve_convex
from fuzzyqp.methods.convex_libraries import Answer
from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.model.convexity import is_convex

_LARGEST_FOR_DESCENT = 100  # up to here the tableau's own descent is as quick, and more exact
# An interior-point method ends this far out on a ray whose slope is below its tolerance.
_SUSPICIOUSLY_FAR = 1e7


def convex_optimum(run: Context, costs: Costs) -> Answer | None:
    """Recorded and counted. None leaves the problem to the search, and a point that has not converged is its start."""
    problem = run.problem
    if problem.n <= _LARGEST_FOR_DESCENT:
        return None
    quadratic = problem.objective.quadratic.laid_out(costs.quadratic)
    if (costs.factor * quadratic.diagonal()).min() < 0:
        return None
    quadratic = quadratic if costs.factor == 1 else costs.factor * quadratic
    if not is_convex(quadratic, seconds=run.deadline - clock.now()):
        return None
    answer = solve_convex(problem.region, quadratic, costs.factor * costs.linear, run.deadline - clock.now())
    if answer is None:
        return None
    is_open = np.where(answer.x > 0, problem.region.ub, -problem.region.lb) == np.inf
    if np.abs(answer.x[is_open]).max(initial=0) > _SUSPICIOUSLY_FAR:
        return None
    if answer.converged:
        run.evaluations, run.is_bounded = 1, True
        run.record_checked(answer.x, problem.objective.value(answer.x))
    return answer
