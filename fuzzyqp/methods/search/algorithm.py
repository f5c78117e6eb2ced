"""The paper's Algorithm 1, written once for all engines, and the one place that assembles a search round it."""

from typing import Annotated, Literal, NamedTuple

from annotated_types import Ge, Le

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.endings import NoSolution, unbounded
from fuzzyqp.methods.engines.base import Descent, EndlessDescentError, Engine, Options, RunsRounds, yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.search.compiled_rounds import CompiledRounds
from fuzzyqp.methods.search.incumbent import Order, ranked_costs
from fuzzyqp.methods.search.shakes import Shake, restart, tuned
from fuzzyqp.methods.search.shortcut import NO_ADVICE, Advice, ask_libraries
from fuzzyqp.methods.search.state import Search
from fuzzyqp.methods.search.sweep import Sweeps, reserve_for_last_sweep
from fuzzyqp.numbers.arrays import Floats

UNLIMITED = 10**15
Iterations = Annotated[int, Ge(0), Le(UNLIMITED)]
Neighbourhoods = Annotated[int, Ge(1), Le(10**6)]
Change = Literal["restart", "cyclic", "stay"]
# What a success adds to t. The paper's rule is "restart": t passes any t_max, which ends the iteration.
AFTER_SUCCESS: dict[Change, int] = {"restart": 10**6, "cyclic": 1, "stay": 0}


class Parts(NamedTuple):
    shake: Shake = tuned
    descent: Descent = "auto"
    change: Change = "restart"
    order: Order = "kerre"
    sweeps: bool = True


def algorithm_1(search: Search, parts: Parts, sweeps: Sweeps, max_iter: int) -> Floats:
    """The step numbers are the paper's. Its k is `run.iterations`, and x1 is the engine's working point.

    The paper has no budget and no sweep, and its test in 2.1.1 leaves out the last neighbourhood, t_max.
    """
    run = search.run
    x0 = search.incumbent  # 1
    while run.iterations < max_iter and not run.should_stop():  # 2
        run.iterations += 1  # 2.3, counted as the iteration begins
        t = 1  # 2.1
        while t <= search.t_max and not run.should_stop():  # 2.1.1
            run.evaluations += 1
            has_x1 = parts.shake(search, t)  # 2.1.2
            x2 = search.local_search(search.options) if has_x1 else None  # 2.1.3
            if x2 is None or not x0.loses_to(x2):  # 2.1.4
                t += 1
            else:
                x0.become(x2)  # 2.2
                t += AFTER_SUCCESS[parts.change]
            sweeps.last_if_due()
    return x0.x  # 3


def search(run: Context, parts: Parts, max_iter: int | None, t_max: int) -> Floats:
    """The convex short cut if it settles the problem, and otherwise Algorithm 1 on the engine that suits it."""
    objective = run.problem.objective
    is_yagers = parts.order in ("kerre", "yager") or len(objective.linear) == 1
    costs = yager_costs(objective) if is_yagers else ranked_costs(objective, parts.order)
    needs_sweeps = parts.sweeps and parts.order == "kerre" and objective.is_skewed

    advice = ask_libraries(run, costs) if is_yagers and parts.descent == "auto" else NO_ADVICE
    if advice.optimum is not None:
        if not needs_sweeps:
            run.stopped = "target" if run.is_on_target else "optimal"
        if not needs_sweeps or run.should_stop():
            return advice.optimum
        max_iter = 0  # only a sweep can beat Yager's optimum

    engine = run.new_engine(search_engine(run.problem))
    engine.aim(costs)
    if max_iter is None:
        max_iter = _default_iterations(run, engine, needs_sweeps)
    reserve = reserve_for_last_sweep(run) if needs_sweeps else 0.0
    options = Options(parts.descent, is_timed=run.time_limit is not None, reserve=reserve)
    state = Search(run, engine, costs, parts.order, options, t_max)
    sweeps = Sweeps(state, needs_sweeps)
    try:
        stand_in = _iterate(state, parts, sweeps, advice, max_iter)
    except EndlessDescentError:
        raise unbounded() if is_yagers else NoSolution("failed", "the ranking's crisp program is unbounded") from None

    has_searched = advice.optimum is None and stand_in is None
    if not run.should_stop():
        run.stopped = "iterations" if has_searched else "converged"
    run.has_descended = is_yagers and parts.descent != "none"
    run.is_bounded = engine.is_bounded
    if stand_in is not None:
        return stand_in
    if advice.optimum is not None:
        sweeps.sweep()
    return state.incumbent.x


def _default_iterations(run: Context, engine: Engine, needs_sweeps: bool) -> int:
    if run.has_budget:
        return UNLIMITED
    if run.is_convex and not run.problem.m:
        return int(needs_sweeps)  # one descent reaches the minimum, and a sweep follows an iteration
    return engine.default_iterations()


def _iterate(search: Search, parts: Parts, sweeps: Sweeps, advice: Advice, max_iter: int) -> Floats | None:
    """Find x0, and run Algorithm 1 from one sweep to the next. Returns what `Search.begin` does."""
    compiled = None
    if isinstance(search.engine, RunsRounds) and parts.shake in (tuned, restart) and parts.descent == "auto":
        compiled = CompiledRounds(search, search.engine, sweeps, parts.shake, AFTER_SUCCESS[parts.change])
    stages = sweeps.stages(max_iter)
    stand_in = compiled.begin(advice, stages[0]) if compiled else search.begin(advice)
    if stand_in is not None:
        return stand_in
    sweeps.last_if_due()
    for last_iteration in stages:
        if search.run.should_stop():
            break
        if compiled:
            compiled.iterate(last_iteration)  # as far as they go, which often leaves Python nothing to do
        algorithm_1(search, parts, sweeps, last_iteration)
        if last_iteration:
            sweeps.sweep()
    return None
