"""When Yager's program is convex, one solve by a library gives its optimum."""

from typing import NamedTuple

import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.methods.libraries.convex import solve_by_active_set, solve_convex
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.features import CRISP, FUZZY_COSTS
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Floats

SUPPORTS = CRISP | FUZZY_COSTS
_LARGEST_FOR_DESCENT = 100  # up to here the tableau's own descent is as quick, and more exact
# An interior-point method ends this far out on a ray whose slope is below its tolerance.
_SUSPICIOUSLY_FAR = 1e7


class Advice(NamedTuple):
    """What the libraries for convex programs can tell the search."""

    start: Floats | None = None  # as near to Yager's optimum as they came
    optimum: Floats | None = None  # the same point if they converged, and then it is recorded and counted
    has_opinion: bool = False  # `second_opinion` may be asked


NO_ADVICE = Advice()


def ask_libraries(run: Context, costs: Costs) -> Advice:
    problem = run.problem
    if not problem.features <= SUPPORTS:
        return NO_ADVICE
    if problem.n <= _LARGEST_FOR_DESCENT:
        return Advice(has_opinion=problem.m > 0)
    quadratic = _convex_quadratic(run, costs)
    if quadratic is None:
        return NO_ADVICE
    run.is_convex = True
    answer = solve_convex(problem.region, quadratic, costs.factor * costs.linear, run.deadline - clock.now())
    if answer is None or _is_far_out(run, answer.x):
        return NO_ADVICE
    if not answer.converged:
        return Advice(start=answer.x)
    run.evaluations = 1
    run.is_bounded = True
    run.record_checked(answer.x, problem.objective.value(answer.x))
    return Advice(start=answer.x, optimum=answer.x)


def second_opinion(run: Context, costs: Costs) -> Floats | None:
    """DAQP's optimum of a small convex program. Between nearly parallel rows, the tableau alone can stop short."""
    quadratic = _convex_quadratic(run, costs)
    if quadratic is None:
        return None
    answer = solve_by_active_set(run.problem.region, quadratic, costs.factor * costs.linear, run.deadline - clock.now())
    return None if answer is None or _is_far_out(run, answer.x) else answer.x


def _convex_quadratic(run: Context, costs: Costs) -> Crisp | None:
    quadratic = run.problem.objective.quadratic.laid_out(costs.quadratic)
    if any(costs.factor * bend < 0 for bend in quadratic.diagonal().tolist()):
        return None
    quadratic = quadratic if costs.factor == 1 else costs.factor * quadratic
    return quadratic if is_convex(quadratic, seconds=run.deadline - clock.now()) else None


def _is_far_out(run: Context, x: Floats) -> bool:
    region = run.problem.region
    is_open = np.where(x > 0, region.ub, -region.lb) == np.inf
    return bool(np.abs(x[is_open]).max(initial=0) > _SUSPICIOUSLY_FAR)
