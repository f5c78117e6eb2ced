"""`luozhong`: rank the coefficients by Yager's index, and solve the first-order conditions."""

from fuzzyqp import clock
from fuzzyqp.methods.baselines.lemke import kkt_by_lemke
from fuzzyqp.methods.baselines.restarts import best_of_restarts, crisp_cost, kept_start, kkt_point
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.choice import LARGEST_PLAIN_TABLEAU
from fuzzyqp.methods.libraries.convex import solve_convex
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.ranking import ranked


def luozhong(problem: Problem, run: Context) -> Floats:
    program = ranked(problem)

    def descend(start: Floats) -> Floats:
        return kkt_point(program, start, run)

    x = kkt_by_lemke(program, run.is_late)
    x = None if x is None else repair(program.region, x)
    run.details = {"lemke_succeeded": x is not None}
    (quadratic, linear) = program.objective.costs()
    seconds = run.deadline - clock.now()
    convex = is_convex(quadratic, seconds=seconds)
    # On a large convex program, an interior-point method is the way to the first-order conditions.
    answer = convex and program.n > LARGEST_PLAIN_TABLEAU and solve_convex(program.region, quadratic, linear, seconds)
    if answer and answer.converged:
        return best_of_restarts(program, run, answer.x, None)
    # A ray proves nothing on a nonconvex program, and Lemke's point may be a saddle or a maximum.
    # So the active-set method also runs from the starting point, and the better KKT point is kept.
    starts = [kept_start(run)] if x is None else [x] if convex else [x, kept_start(run)]
    first = min(map(descend, starts), key=lambda point: crisp_cost(program, point))
    return best_of_restarts(program, run, first, None if convex else descend)
