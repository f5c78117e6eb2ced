"""When Yager's program is convex, one solve by a library gives its optimum."""

from typing import NamedTuple

import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.convex import solve_by_active_set, solve_convex
from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.features import Feature
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Floats

SUPPORTS = frozenset(
    {Feature.FUZZY_OBJECTIVE, Feature.TRAPEZOIDS, Feature.CURVED_SIDES, Feature.ROWS, Feature.NEGATIVE_VARIABLES}
)
_LARGEST_FOR_DESCENT = 100  # up to here the tableau's own descent is as quick, and more exact
# An interior-point method ends this far out on a ray whose slope is below its tolerance.
_SUSPICIOUSLY_FAR = 1e7


class Advice(NamedTuple):
    """What the libraries for convex programs can tell the search."""

    start: Floats | None = None  # as near to Yager's optimum as they came
    optimum: Floats | None = None  # the same point if they converged, and then it is recorded and counted
    opinion: Floats | None = None  # DAQP's optimum, to be compared with the search's own


NO_ADVICE = Advice()


def ask_libraries(run: Context, costs: Costs) -> Advice:
    problem = run.problem
    is_small = problem.n <= _LARGEST_FOR_DESCENT
    if (is_small and not problem.m) or not problem.features <= SUPPORTS:
        return NO_ADVICE
    quadratic = _convex_quadratic(run, costs)
    if quadratic is None:
        return NO_ADVICE
    ask = _second_opinion if is_small else _convex_optimum
    return ask(run, quadratic, costs.factor * costs.linear)


def _convex_optimum(run: Context, quadratic: Crisp, linear: Floats) -> Advice:
    run.is_convex = True
    answer = solve_convex(run.problem.region, quadratic, linear, run.deadline - clock.now())
    if answer is None or _is_far_out(run, answer.x):
        return NO_ADVICE
    if not answer.converged:
        return Advice(start=answer.x)
    run.evaluations = 1
    run.is_bounded = True
    run.record_checked(answer.x, run.problem.objective.value(answer.x))
    return Advice(start=answer.x, optimum=answer.x)


def _second_opinion(run: Context, quadratic: Crisp, linear: Floats) -> Advice:
    """Between nearly parallel rows, the tableau alone can stop short."""
    answer = solve_by_active_set(run.problem.region, quadratic, linear, run.deadline - clock.now())
    if answer is None or _is_far_out(run, answer.x):
        return NO_ADVICE
    return Advice(opinion=answer.x)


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
