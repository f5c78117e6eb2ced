"""`luozhong`: rank the coefficients by Yager's index, and solve the first-order conditions."""

from fuzzyqp.kernels.bridge import costs, is_convex
from fuzzyqp.methods.lemke import kkt_by_lemke
from fuzzyqp.methods.region import repair
from fuzzyqp.methods.restarts import best_of_restarts, kkt_point
from fuzzyqp.methods.run import Run
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.ranking import ranked


def luozhong(problem: Problem, run: Run) -> Floats:
    program = ranked(problem)

    def descend(start: Floats) -> Floats:
        return kkt_point(program, start, run)

    x = kkt_by_lemke(program, run.should_stop)
    x = None if x is None else repair(program, x)
    run.details = {"lemke_succeeded": x is not None}
    convex = is_convex(costs(program)[0])
    # A ray proves nothing on a nonconvex program, and Lemke's point may be a saddle or a maximum.
    # So the active-set method also runs from the starting point, and the better KKT point is kept.
    starts = [run.start] if x is None else [x] if convex else [x, run.start]
    first = min(map(descend, starts), key=lambda point: program.objective.sign * program.evaluate(point).mode)
    return best_of_restarts(program, run, first, None if convex else descend)
