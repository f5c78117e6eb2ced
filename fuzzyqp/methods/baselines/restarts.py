"""What the baselines share: an active-set descent, and restarts that spend a budget."""

from collections.abc import Callable

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.methods.engines.base import EndlessDescentError, Options, yager_costs
from fuzzyqp.methods.engines.choice import plain_engine
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Floats


def kkt_point(program: Problem, start: Floats, run: Context) -> Floats:
    """The first local minimum that the active-set method reaches from `start`."""
    if run.is_late():
        return start
    engine = run.new_engine(plain_engine(program), program, seed=0)
    options = Options(jumps=False)
    engine.aim(yager_costs(program.objective))
    if not engine.start(start):
        return start
    try:
        engine.descend(options)
        engine.finish(options)
    except EndlessDescentError:
        raise NoSolution("failed", "the method's own crisp program is unbounded") from None
    return engine.point() if run.holds_feasible_point(engine) else start


def kept_start(run: Context) -> Floats:
    """The shared starting point, by which the run is judged if its first descent ends late."""
    run.keep_in_time(run.start)
    return run.start


def crisp_cost(program: Problem, x: Floats) -> float:
    return program.objective.sign * program.objective.centred.value(x)[1]


def best_of_restarts(
    program: Problem,
    run: Context,
    first: Floats,
    descend: Callable[[Floats], Floats] | None,
    to_x: Callable[[Floats], Floats] = lambda point: point,
) -> Floats:
    """The best by the crisp program's own objective of `first` and, given a budget, descents from new points.

    `descend` is None where the answer does not depend on the starting point.
    """
    best = first
    least = crisp_cost(program, first)
    run.evaluations = 1
    run.record(to_x(best))
    while not run.should_stop() and descend is not None and run.has_budget:
        point = descend(run.random_point())
        run.iterations += 1
        run.evaluations += 1
        value = crisp_cost(program, point)
        if value < least - 1e-12 * abs(least) and program.region.violation(point) <= FEASIBLE:
            best = point
            least = value
            run.record(to_x(best))
    return best
