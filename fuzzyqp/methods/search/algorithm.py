"""Algorithm 1, written once for all engines. The step numbers are the paper's."""

from typing import Annotated, Literal, NamedTuple

from annotated_types import Ge, Le

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.endings import NoSolution, unbounded
from fuzzyqp.methods.engines.base import Costs, Descent, EndlessDescentError, Engine, yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.search.compiled_rounds import CompiledRounds
from fuzzyqp.methods.search.incumbent import Incumbent, Order
from fuzzyqp.methods.search.shakes import Shake, restart, tuned
from fuzzyqp.methods.search.shortcut import convex_optimum, second_opinion
from fuzzyqp.methods.search.sweep import sweep
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.rankings import rank

UNLIMITED = 10**15
Iterations = Annotated[int, Ge(0), Le(UNLIMITED)]
Neighbourhoods = Annotated[int, Ge(1), Le(10**6)]
Change = Literal["restart", "cyclic", "stay"]
# What a success adds to t, where a failure adds 1. An iteration ends when t passes t_max, and the next begins at 1.
AFTER_SUCCESS: dict[Change, int] = {"restart": 10**6, "cyclic": 1, "stay": 0}
_FRESH_STARTS = 5
_FIRST_SWEEP, _LAST_SWEEP = 8, 0.9  # an iteration, and a share of the budget


class Parts(NamedTuple):
    shake: Shake = tuned
    descent: Descent = "auto"
    change: Change = "restart"
    order: Order = "kerre"
    sweeps: bool = True


def search(run: Context, parts: Parts, max_iter: int | None, t_max: int) -> Floats:
    objective = run.problem.objective
    start = run.given_start
    is_yagers = parts.order in ("kerre", "yager") or len(objective.linear) == 1
    costs = yager_costs(objective) if is_yagers else _ranked_costs(run, parts.order)
    sweeps = parts.sweeps and parts.order == "kerre" and objective.is_skewed
    asks_library = is_yagers and parts.descent == "auto"
    answer = convex_optimum(run, costs) if asks_library else None
    opinion = second_opinion(run, costs) if asks_library else None
    start, optimum = (start, None) if answer is None else (answer.x, answer.x if answer.converged else None)
    if optimum is not None:
        if not sweeps:
            run.stopped = "target" if run.is_on_target else "optimal"
        if not sweeps or run.should_stop():  # Yager's optimum, unswept, may yet be beaten
            return optimum
        max_iter = 0

    engine = run.new_engine(search_engine(run.problem))
    engine.descent = parts.descent
    engine.budget = run.time_limit
    engine.aim(costs)
    if max_iter is None and run.is_convex and not (run.problem.m or run.has_budget):
        max_iter = int(sweeps)  # one descent reaches the minimum, and a sweep follows an iteration
    if max_iter is None:
        max_iter = UNLIMITED if run.has_budget else engine.default_iterations()
    best = Incumbent(run, engine, parts.order)
    try:
        x = _iterate(run, engine, best, costs, parts._replace(sweeps=sweeps), start, opinion, max_iter, t_max)
    except EndlessDescentError:
        raise unbounded() if is_yagers else NoSolution("failed", "the ranking's crisp program is unbounded") from None
    if not run.should_stop():
        run.stopped = "iterations" if optimum is None and best.value else "converged"
    run.has_descended = is_yagers and parts.descent != "none"
    run.is_bounded = engine.is_bounded
    if optimum is not None and best.value and not run.should_stop():
        sweep(run, engine, best, costs)
    return x if best.value is None else best.x  # 3


def _iterate(
    run: Context,
    engine: Engine,
    best: Incumbent,
    costs: Costs,
    parts: Parts,
    start: Floats | None,
    opinion: Floats | None,
    max_iter: int,
    t_max: int,
) -> Floats:
    sweeps = parts.sweeps
    shake = parts.shake
    after_success = AFTER_SUCCESS[parts.change]
    compiled = None
    if shake in (tuned, restart) and parts.descent == "auto":
        compiled = CompiledRounds(run, engine, best, t_max, after_success, afresh=shake is restart)
    next_sweep = _FIRST_SWEEP if sweeps else UNLIMITED
    awaits_last_sweep = sweeps and run.has_budget
    engine.reserve = (1 - _LAST_SWEEP) * (run.time_limit or 0) if sweeps else 0.0
    t = 0
    is_placed = False
    if compiled and start is None and (count := engine.rounds_at_once()):
        t, is_placed = compiled.advance(t, min(max_iter, next_sweep), count)
    if not t:
        if (stand_in := _begin(run, engine, best, start, opinion, is_placed)) is not None:  # 1
            return stand_in
        t = t_max + 1
        is_placed = False
    if opinion is not None:
        best.offer(opinion)
    while True:  # 2
        if is_placed:
            t += after_success if best.challenge() else 1  # 2.1.3 to 2.2
        if run.should_stop():
            return best.x
        if awaits_last_sweep and run.share_spent > _LAST_SWEEP:
            awaits_last_sweep = False
            is_placed = False
            engine.reserve = 0.0
            sweep(run, engine, best, costs)
            continue
        if t > t_max and (run.iterations == next_sweep or run.iterations == max_iter):
            if sweeps and run.iterations:
                sweep(run, engine, best, costs)
            if run.iterations == max_iter or run.should_stop():
                return best.x
            next_sweep *= 4
        if compiled and (count := engine.rounds_at_once()):
            t, is_placed = compiled.advance(t, min(max_iter, next_sweep), count)
            continue
        if t > t_max:
            t, run.iterations = 1, run.iterations + 1  # 2.1, 2.3
        run.evaluations += 1
        is_placed = shake(engine, costs, best.x, t, t_max)  # 2.1.2
        t += not is_placed


def _begin(
    run: Context, engine: Engine, best: Incumbent, start: Floats | None, opinion: Floats | None, is_placed: bool
) -> Floats | None:
    """Find the first incumbent. If rounding defeats the engine, returns a feasible point to stand for the answer."""
    run.evaluations = 1
    if not is_placed and (stand_in := run.place(engine, start, opinion)) is not None:
        return stand_in
    if run.is_strict and run.holds_feasible_point(engine):
        run.keep_in_time(engine.point())
    if best.challenge() or any(engine.start() and best.challenge() for _ in range(_FRESH_STARTS)):
        return None
    return run.start if opinion is None else opinion


def _ranked_costs(run: Context, order: Order) -> Costs:
    assert order != "kerre"
    objective = run.problem.objective
    quadratic, linear = (rank(ends, order, objective.shape) for ends in (objective.quadratic.values, objective.linear))
    return Costs(quadratic, linear, objective.sign)
