"""`solve`: run one method on one problem, and check its answer."""

import json
import math
from collections.abc import Callable
from numbers import Real
from time import perf_counter, process_time
from typing import Any

import numpy as np

from fuzzyqp import kernels
from fuzzyqp.errors import InputError, shorten
from fuzzyqp.kernels import codes
from fuzzyqp.kernels.bridge import model_of
from fuzzyqp.limits import checked_seed
from fuzzyqp.methods import rays
from fuzzyqp.methods.region import repair
from fuzzyqp.methods.registry import Method, find_method
from fuzzyqp.methods.run import NoSolution, Run, unbounded
from fuzzyqp.methods.search import search
from fuzzyqp.model.inputs import crisp as crisp_array
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.result import Result
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Triangular

_GRACE_FOR_RAYS = 0.02


def solve(
    problem: Problem,
    method: str | Callable[..., Any] = "vns",
    seed: int = 0,
    time_limit: float | None = None,
    target: float | None = None,
    *,
    start: Any = None,
    **params: Any,
) -> Result:
    """Solve a problem with a method and that method's parameters.

    `time_limit` is a budget in wall seconds; without `max_iter`, the search uses all of it. `target` stops
    the search once Yager's index of the objective is that good. `start` replaces the random starting point,
    and is moved into the region if it is outside.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"a Problem is needed, not {shorten(problem)}; fuzzyqp.read reads one from a file")
    check_budget(time_limit, target)
    chosen = find_method(method)
    params = chosen.parameters.fill(params, lenient=True)
    if start is not None:
        params["start"] = start
    return run_method(problem, chosen, params, checked_seed(seed), time_limit, target)


def check_budget(time_limit: Any, target: Any) -> None:
    if time_limit is not None and not (_is_number(time_limit) and time_limit > 0):
        raise InputError(f"time_limit must be a positive number of seconds, not {shorten(time_limit)}")
    if target is not None and not _is_number(target):
        raise InputError(f"target must be a finite number, not {shorten(target)}")


def warm_up(problem: Problem, method: Method) -> None:
    """Compile what the method needs for this problem."""
    kernels.load()


def _is_number(value: Any) -> bool:
    return (type(value) in (float, int) or isinstance(value, Real)) and math.isfinite(value)


def run_method(
    problem: Problem,
    method: Method,
    params: dict[str, Any],
    seed: int,
    time_limit: float | None = None,
    target: float | None = None,
    cutoff: float | None = None,
    max_evaluations: int | None = None,
) -> Result:
    """`solve`, for arguments that are already checked. `params` may hold `start`.

    `cutoff` ends the run after so many seconds, without making it a budget that the method should spend.
    """
    assess = kernels.load().assess  # before the clock starts: compilation is not part of a method's time
    start = None
    arguments = params
    if "start" in params:
        start = crisp_array("start", params["start"], (problem.n,))
        arguments = {key: value for key, value in params.items() if key != "start"}
        params = params | {"start": start.tolist()}
    cpu_began = process_time()
    run = Run(problem, seed, time_limit, target, start)
    if cutoff is not None:
        run._deadline = min(run._deadline, run._began + cutoff)
    x = objective = violation = refusal = None
    try:
        x = _as_point(problem, method.function(problem, run, **arguments))
        violation, value = assess(model_of(problem), x)
        if violation:
            if (x := repair(problem, x)) is None:
                raise NoSolution("failed", f"the method's point is {violation:.2g} outside the region")
            _, value = assess(model_of(problem), x)
        objective = Triangular(*value)
    except NoSolution as ending:
        refusal = ending
    seconds, cpu_seconds = perf_counter() - run._began, process_time() - cpu_began

    if refusal is None and not run._bounded and run.stopped != "target":
        refusal = _diagnose(problem, run, x)
    elif refusal is not None and refusal.status == "failed":
        refusal = _diagnose(problem, run, None) or refusal
    trace = run._trace
    if refusal is not None:
        x, objective, trace = None, None, trace[:0]
    elif not len(trace) or trace[-1, 3] != value[1]:
        trace = np.vstack([trace[: codes.TRACE_LENGTH - 1], (seconds, run.iterations, *value)])
    return Result(
        status="solved" if refusal is None else refusal.status,
        x=x,
        objective=objective,
        method=method.name,
        seed=seed,
        seconds=seconds,
        cpu_seconds=cpu_seconds,
        stopped=run.stopped or "converged" if refusal is None else None,
        message=None if refusal is None else refusal.message,
        params=params,
        iterations=int(run.iterations),
        evaluations=int(run.evaluations),
        violation=violation if violation != math.inf else None,
        trace=trace,
        details=_plain(run.details) if run.details else {},
        problem=problem,
    )


def _plain(details: dict[str, Any]) -> dict[str, Any]:
    """A method's own notes as strict JSON values, so that they can never cost it its result."""
    text = json.dumps(details, skipkeys=True, default=lambda value: getattr(value, "tolist", value.__repr__)())
    return dict(json.loads(text, parse_constant=lambda _: None))


def _as_point(problem: Problem, answer: Any) -> Floats:
    try:
        x = np.array(answer, dtype=np.float64)
    except (TypeError, ValueError):
        x = np.empty(0)
    if x.shape != (problem.n,):
        raise NoSolution("failed", f"the method returned {shorten(answer)}, not {problem.n} numbers")
    return x


def _diagnose(problem: Problem, run: Run, x: Floats | None) -> NoSolution | None:
    """Whether the problem is infeasible or unbounded, whatever the method made of it."""
    try:
        x = run.start if x is None else x
    except NoSolution as ending:
        return None if ending.status == "failed" else ending
    if run._bounded or (np.isfinite(problem.lb).all() and np.isfinite(problem.ub).all()):
        return None
    deadline = max(run._deadline, perf_counter() + _GRACE_FOR_RAYS)
    if not run._descended:
        if search(problem, codes.START, x, deadline=deadline).bounded:
            return None
        if rays.search_meets_ray(problem, x, deadline):
            return unbounded()
    return unbounded() if rays.has_concave_ray(problem, deadline) else None
