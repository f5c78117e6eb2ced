"""`solve`: run one method on one problem, and check its answer."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from fuzzyqp import clock
from fuzzyqp.errors import InputError, shorten
from fuzzyqp.limits import checked_seed
from fuzzyqp.methods.context import Budget, Context
from fuzzyqp.methods.endings import EvaluationsSpent, NoSolution
from fuzzyqp.methods.engines.choice import plain_engine, search_engine
from fuzzyqp.methods.lateness import is_late
from fuzzyqp.methods.registry import Method, find_method
from fuzzyqp.methods.repair import repair
from fuzzyqp.methods.run import Run
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.model.result import Result, Status
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import fuzzy_number
from fuzzyqp.reductions.crisp_rows import CrispRows
from fuzzyqp.reductions.sense import Minimised
from fuzzyqp.solving.diagnosis import diagnose
from fuzzyqp.solving.notes import plain_notes

_SEARCHES = ("vns", "multistart")
_SHORTEST_REPAIR = 0.5  # seconds; a late answer is better than none


class _Outcome(NamedTuple):
    status: Status
    x: Floats | None  # in the scaled variables, if the status is `solved`
    message: str | None
    violation: float | None = None  # of the method's point, before the repair

    @property
    def is_open(self) -> bool:
        """Whether it says nothing final of the problem or the method."""
        return self.status in ("solved", "failed")


def solve(
    problem: Problem,
    method: str | Callable[..., Any] = "vns",
    seed: int = 0,
    time_limit: float | None = None,
    target: float | None = None,
    *,
    start: Any = None,
    max_evaluations: Any = None,
    **params: Any,
) -> Result:
    """Solve a problem with a method and that method's parameters.

    `time_limit` is a budget in wall seconds, and `max_evaluations` one that does not depend on the machine. Without
    `max_iter`, the search uses all of its budget. `target` stops it once Yager's index of the objective is that good.
    `start` replaces the random starting point, and is moved into the region if it is outside.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"a Problem is needed, not {shorten(problem)}; fuzzyqp.read reads one from a file")
    check_budget(time_limit, target)
    chosen = find_method(method)
    if max_evaluations is not None and "max_evaluations" in chosen.parameters.names:
        params["max_evaluations"] = max_evaluations
        max_evaluations = None
    params = chosen.parameters.fill(params, lenient=True)
    if start is not None:
        params["start"] = start
    budget = Budget(time_limit, target, checked_evaluations(max_evaluations))
    return run_method(problem, chosen, params, checked_seed(seed), budget)


def check_budget(time_limit: Any, target: Any) -> None:
    if time_limit is not None and not (_is_number(time_limit) and time_limit > 0):
        raise InputError(f"time_limit must be a positive number of seconds, not {shorten(time_limit)}")
    if target is not None and not _is_number(target):
        raise InputError(f"target must be a finite number, not {shorten(target)}")


def checked_evaluations(most: Any) -> int | None:
    if most is not None and (isinstance(most, bool) or not (_is_number(most) and most >= 1 and most % 1 == 0)):
        raise InputError(f"max_evaluations must be a whole number from 1 up, not {shorten(most)}")
    return None if most is None else int(most)


def _is_number(value: Any) -> bool:
    return (type(value) in (float, int) or isinstance(value, Real)) and math.isfinite(value)


def warm_up(problem: Problem, method: Method) -> None:
    """Compile what the method is likely to need. Whatever else it needs is compiled with its clock stopped."""
    problem = CrispRows(problem).problem
    if method.name not in _SEARCHES:
        plain_engine(problem).compile()
    if method.name in _SEARCHES or not method.is_built_in:
        search_engine(problem).compile()


def run_method(problem: Problem, method: Method, params: dict[str, Any], seed: int, budget: Budget) -> Result:
    """`solve`, for arguments that are already checked. `params` may hold `start`."""
    rows = CrispRows(problem)
    start = None
    arguments = params
    if "start" in params:
        arguments = params.copy()
        start = problem.point(arguments.pop("start"), "start")
        start, params = rows.apply(start), params | {"start": start.tolist()}
    run = Context(rows.problem, seed, budget, start)
    outcome = _attempt(rows.problem, method, run, arguments)
    seconds = run.seconds
    cpu_seconds = run.cpu_seconds
    if run.stopped is None and seconds >= (run.time_limit or math.inf):
        run.stopped = "time"
    found_at = (seconds, run.iterations, run.evaluations)
    if run.is_strict and is_late(seconds, run.time_limit) and outcome.is_open:
        outcome = _judged_in_time(rows.problem, run, outcome, seconds)
        if (kept := run.best_in_time) is not None:
            found_at = (kept.seconds, kept.iterations, kept.evaluations)
    outcome = _diagnosed(run, outcome)

    x = None
    objective = None
    trace = np.empty((0, 2 + problem.objective.ends))
    if outcome.x is not None:
        x = rows.invert(_unscaled(rows.problem, run, outcome.x))
        value = problem.objective.value(x)
        objective = fuzzy_number(value, problem.objective.shape)
        trace = run.trace.end_at(*found_at, value)
        if budget.max_evaluations:
            run.details = {**run.details, "trace_evaluations": run.trace.evaluations}
    return Result(
        status=outcome.status,
        x=x,
        objective=objective,
        method=method.name,
        seed=seed,
        seconds=seconds,
        cpu_seconds=cpu_seconds,
        stopped=None if x is None else run.stopped or "converged",
        message=outcome.message,
        params=params,
        iterations=int(run.iterations),
        evaluations=int(run.evaluations),
        violation=outcome.violation,
        trace=trace,
        details=plain_notes(run.details) if run.details else {},
        problem=problem,
    )


def _attempt(problem: Problem, method: Method, run: Context, arguments: dict[str, Any]) -> _Outcome:
    """Run the method, and repair its point."""
    try:
        answer = _answer(problem, method, run, arguments)
    except NoSolution as ending:
        return _Outcome(ending.status, None, ending.message)
    violation = run.problem.region.violation(answer)
    is_exact = violation == 0 or (violation < 1e-12 and run.has_descended and run.problem is problem)
    x = answer if is_exact else _repaired(problem, run, answer)
    if x is None:
        return _Outcome("failed", None, f"the method's point is {violation:.2g} outside the region", violation)
    return _Outcome("solved", x, None, violation)


def _judged_in_time(problem: Problem, run: Context, late: _Outcome, seconds: float) -> _Outcome:
    """In place of a late outcome, the best point that was recorded in time."""
    run.stopped = "time"
    kept = run.best_in_time
    x = None if kept is None else _repaired(problem, run, kept.x)
    if kept is None or x is None:
        message = f"it ran past its time limit of {run.time_limit:g} s, and recorded no point in time"
        return _Outcome("failed", None, message, late.violation)
    run.trace.forget_after(kept.seconds)
    message = f"it took {seconds:.3g} s with a time limit of {run.time_limit:g} s"
    return _Outcome("solved", x, f"{message}, so its answer is the best point that it recorded in time", late.violation)


def _diagnosed(run: Context, outcome: _Outcome) -> _Outcome:
    """The same, unless the problem turns out to be infeasible or unbounded."""
    if not outcome.is_open or (outcome.status == "solved" and run.stopped == "target"):
        return outcome
    ending = diagnose(run, outcome.x)
    return outcome if ending is None else _Outcome(ending.status, None, ending.message, outcome.violation)


def _unscaled(problem: Problem, run: Context, x: Floats) -> Floats:
    # A bound that was taken for noise is still kept to the last digit.
    return x if run.problem is problem else problem.region.clipped(run.scaling.invert(x))


def _answer(problem: Problem, method: Method, run: Context, arguments: dict[str, Any]) -> Floats:
    """The method's point, in the scaled variables. A user's method sees the problem in its own units and sense."""
    method.accepts.check(method.name, run.problem)
    if method.is_built_in:
        if run.easy_point is not None:  # found first, since a library may use up the time and then fail
            run.keep_in_time(run.easy_point)
        given = run.problem if method.accepts.maxima else Minimised(run.problem).problem
        x: Floats = method.function(given, run, **arguments)
        return x
    try:
        answer = method.function(problem, Run(problem, run.seed, run.time_limit, None, None, run), **arguments)
    except EvaluationsSpent:
        run.stopped = "evaluations"
        if (best := run.best_evaluated if run.recorded is None else run.recorded) is None:
            raise NoSolution("failed", "the method went past max_evaluations before it had a feasible point") from None
        return best
    try:
        x = np.array(answer, dtype=np.float64)
    except (TypeError, ValueError):
        x = np.empty(0)
    if x.shape != (problem.n,) or not np.abs(x).max() < 1e50:
        raise NoSolution("failed", f"the method returned {shorten(answer)}, not {problem.n} finite numbers")
    return run.scaling.apply(x)


def _repaired(problem: Problem, run: Context, x: Floats) -> Floats | None:
    """Feasible in the scaled variables, and by the check that a user would make in the problem's own."""
    seconds = max(run.deadline - clock.now(), (run.time_limit or 0) / 10, _SHORTEST_REPAIR)
    repaired = repair(run.problem.region, x, seconds)
    if repaired is None or run.problem is problem:
        return repaired
    own = run.scaling.invert(repaired)
    if problem.region.violation(own) <= FEASIBLE:
        return repaired
    # In large units, the rounding error of a 0 is more than the user's check allows.
    own = np.where(np.abs(repaired) < FEASIBLE, 0.0, own)
    return None if (repaired := repair(problem.region, own, seconds)) is None else run.scaling.apply(repaired)
