"""The Python face of the compiled search."""

import math
from time import perf_counter
from typing import NamedTuple

import numpy as np

from fuzzyqp import kernels
from fuzzyqp.kernels.bridge import model_of
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

_RANDOM_START = np.empty(0)
_CLOCK = id(perf_counter)


class Outcome(NamedTuple):
    stop: int  # one of `kernels.codes`
    found: bool  # whether x is a point of the region
    bounded: bool  # whether the region is known to be bounded
    iterations: int
    evaluations: int
    x: Floats
    trace: Floats


def search(
    problem: Problem,
    task: int,
    start: Floats | None = None,
    seed: int = 0,
    max_iter: int = 0,
    t_max: int = 0,
    began: float = 0.0,
    deadline: float = math.inf,
    target: float = -math.inf,
) -> Outcome:
    """Run a task on Yager's index of the problem. Times are on `perf_counter`'s clock."""
    # The machine code checks no types.
    start = _RANDOM_START if start is None else np.ascontiguousarray(start, dtype=np.float64)
    try:
        fields = kernels.load().search(
            model_of(problem), start, task, max_iter, t_max, seed, _CLOCK, began, deadline, target
        )
    except SystemError as error:
        # A signal handler raised inside the search. Python reports that as the cause of a SystemError.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if cause is None:
            raise
        raise cause from None
    return Outcome._make(fields)
