"""What the baselines share: an active-set descent, and restarts that spend a time limit."""

from collections.abc import Callable

from fuzzyqp.kernels import codes
from fuzzyqp.methods.run import NoSolution, Run
from fuzzyqp.methods.search import search
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats


def kkt_point(program: Problem, start: Floats, run: Run) -> Floats:
    """The first local minimum that the active-set method reaches from `start`."""
    outcome = search(program, codes.KKT, start, deadline=run._deadline)
    if outcome.stop == codes.UNBOUNDED:
        raise NoSolution("failed", "the method's own crisp program is unbounded")
    return outcome.x if outcome.found else start


def best_of_restarts(
    program: Problem,
    run: Run,
    first: Floats,
    descend: Callable[[Floats], Floats] | None,
    to_x: Callable[[Floats], Floats] = lambda point: point,
) -> Floats:
    """The best by the crisp program's own objective of `first` and, given time, descents from new points.

    `descend` is None where the answer does not depend on the starting point.
    """

    def cost(point: Floats) -> float:
        return program.objective.sign * program.evaluate(point).mode

    best, least = first, cost(first)
    run.evaluations = 1
    run.record(to_x(best))
    while not run.should_stop() and descend is not None and run.time_limit is not None:
        point = descend(run.random_point())
        run.iterations += 1
        run.evaluations += 1
        if (value := cost(point)) < least - 1e-12 * abs(least) and program.violation(point) <= 1e-9:
            best, least = point, value
            run.record(to_x(best))
    return best
