"""When Yager's program is convex, one solve by a library gives its optimum."""

from time import perf_counter

import numpy as np

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.convex import solve_convex
from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.numbers.arrays import Floats

_LARGEST_FOR_DESCENT = 100  # up to here the tableau's own descent is as quick, and more exact
# An interior-point method ends this far out on a ray whose slope is below its tolerance.
_SUSPICIOUSLY_FAR = 1e7


def convex_optimum(run: Context, costs: Costs) -> Floats | None:
    """Recorded and counted. None leaves the problem to the search."""
    problem = run.problem
    if problem.n <= _LARGEST_FOR_DESCENT:
        return None
    quadratic = problem.objective.quadratic.laid_out(costs.quadratic)
    if (costs.factor * quadratic.diagonal()).min() < 0:
        return None
    quadratic = quadratic if costs.factor == 1 else costs.factor * quadratic
    seconds = run.deadline - perf_counter()
    if not is_convex(quadratic, seconds=seconds):
        return None
    answer = solve_convex(problem.region, quadratic, costs.factor * costs.linear, seconds)
    if answer is None or not answer.converged or np.abs(answer.x).max() > _SUSPICIOUSLY_FAR:
        return None
    run.evaluations, run.is_bounded = 1, True
    run.record_checked(answer.x, problem.objective.value(answer.x))
    return answer.x
