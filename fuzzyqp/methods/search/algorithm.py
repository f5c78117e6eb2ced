"""Algorithm 1, written once for all engines. The step numbers are the paper's."""

from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

from annotated_types import Ge, Le

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.endings import NoSolution, unbounded
from fuzzyqp.methods.engines.base import Costs, Descent, EndlessDescentError, Engine, yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.search.incumbent import Incumbent, Order
from fuzzyqp.methods.search.shakes import Shake, tuned
from fuzzyqp.methods.search.shortcut import convex_optimum
from fuzzyqp.methods.search.sweep import sweep
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.rankings import rank

UNLIMITED = 10**15
Iterations = Annotated[int, Ge(0), Le(UNLIMITED)]
Neighbourhoods = Annotated[int, Ge(1), Le(10**6)]
Change = Literal["restart", "cyclic", "stay"]
# The next t after a success. An iteration ends when t passes t_max, and the next begins at 1.
_AFTER_SUCCESS: dict[Change, Callable[[int], int]] = {
    "restart": lambda t: UNLIMITED,
    "cyclic": lambda t: t + 1,
    "stay": lambda t: t,
}
_FRESH_STARTS = 5
_FIRST_SWEEP, _LAST_SWEEP = 8, 0.9  # an iteration, and a share of the budget


class Parts(NamedTuple):
    shake: Shake = tuned
    descent: Descent = "auto"
    change: Change = "restart"
    order: Order = "kerre"
    sweeps: bool = True


def search(run: Context, parts: Parts, max_iter: int | None, t_max: int) -> Floats:
    objective, start = run.problem.objective, run.given_start
    is_yagers = parts.order in ("kerre", "yager") or len(objective.linear) == 1
    costs = yager_costs(objective) if is_yagers else _ranked_costs(run, parts.order)
    sweeps = parts.sweeps and parts.order == "kerre" and objective.is_skewed
    answer = convex_optimum(run, costs) if is_yagers and parts.descent == "auto" else None
    start, optimum = (start, None) if answer is None else (answer.x, answer.x if answer.converged else None)
    if optimum is not None:
        if not sweeps or run.should_stop():
            run.stopped = "target" if run.should_stop() and run.stopped == "target" else "optimal"
            return optimum
        max_iter = 0

    engine = run.new_engine(search_engine(run.problem))
    engine.descent, engine.budget = parts.descent, run.time_limit
    engine.aim(costs)
    if (stand_in := run.place(engine, start)) is not None:  # 1
        run.record(stand_in)
        return stand_in
    if max_iter is None:
        max_iter = UNLIMITED if run.has_budget else engine.default_iterations()
    incumbent = Incumbent(run, engine, parts.order)
    try:
        run.evaluations += 1
        # Rounding can carry a descent out of the region.
        if not (incumbent.challenge() or any(engine.start() and incumbent.challenge() for _ in range(_FRESH_STARTS))):
            return run.start if optimum is None else optimum
        _improve(run, engine, incumbent, costs, parts, max_iter, t_max, sweeps)
    except EndlessDescentError:
        raise unbounded() if is_yagers else NoSolution("failed", "the ranking's crisp program is unbounded") from None
    if optimum is not None and not run.should_stop():
        sweep(run, engine, incumbent, costs)
    if not run.should_stop():
        run.stopped = "iterations" if optimum is None else "converged"
    run.has_descended = is_yagers and parts.descent != "none"
    return incumbent.x  # 3


def _improve(
    run: Context, engine: Engine, best: Incumbent, costs: Costs, parts: Parts, max_iter: int, t_max: int, sweeps: bool
) -> None:
    shake, after_success = parts.shake, _AFTER_SUCCESS[parts.change]
    next_sweep, awaits_last_sweep = _FIRST_SWEEP, sweeps and run.has_budget
    while run.iterations < max_iter and not run.should_stop():  # 2
        run.iterations += 1  # 2.3
        t = 1  # 2.1
        while t <= t_max and not run.should_stop():  # 2.1.1
            run.evaluations += 1
            improved = shake(engine, costs, best.x, t, t_max) and best.challenge()  # 2.1.2 to 2.2
            t = after_success(t) if improved else t + 1
            if awaits_last_sweep and run.share_spent > _LAST_SWEEP:
                awaits_last_sweep = False
                sweep(run, engine, best, costs)
        if sweeps and run.iterations in (next_sweep, max_iter):
            next_sweep *= 4
            sweep(run, engine, best, costs)


def _ranked_costs(run: Context, order: Order) -> Costs:
    assert order != "kerre"
    objective = run.problem.objective
    quadratic, linear = (rank(ends, order, objective.shape) for ends in (objective.quadratic.values, objective.linear))
    return Costs(quadratic, linear, objective.sign)
