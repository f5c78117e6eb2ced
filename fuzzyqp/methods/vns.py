"""`vns`, the tuned search. Its loop is `kernels/vns.py`."""

from typing import Annotated

from annotated_types import Ge, Le

from fuzzyqp.kernels import codes
from fuzzyqp.methods.run import Run
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

UNLIMITED = 10**15
Iterations = Annotated[int, Ge(0), Le(UNLIMITED)]
Neighbourhoods = Annotated[int, Ge(1), Le(10**6)]
_REASONS = {codes.ITERATIONS: "iterations", codes.TIME: "time", codes.TARGET: "target"}


def vns(problem: Problem, run: Run, *, max_iter: Iterations | None = None, t_max: Neighbourhoods = 10) -> Floats:
    return compiled_search(problem, run, codes.VNS, max_iter, t_max)


def compiled_search(problem: Problem, run: Run, task: int, max_iter: int | None, t_max: int) -> Floats:
    if max_iter is None:
        max_iter = default_iterations(problem) if run.time_limit is None else UNLIMITED
    outcome = run._search(task, max_iter, t_max)
    run.stopped, run.iterations, run.evaluations = (
        _REASONS[outcome.stop],
        outcome.iterations,
        outcome.evaluations,
    )
    run._trace, run._descended = outcome.trace, True
    return outcome.x


def default_iterations(problem: Problem) -> int:
    """100, and fewer on a large problem with rows, where a pivot costs n (n + m) operations."""
    if problem.m == 0:
        return 100
    return max(3, min(100, 5 * 10**6 // (problem.n * (problem.n + problem.m))))
