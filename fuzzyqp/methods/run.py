"""One run of one method: its starting point, its randomness, its budget and its record."""

import math
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from fuzzyqp import kernels
from fuzzyqp.kernels import codes
from fuzzyqp.kernels.bridge import model_of
from fuzzyqp.methods.region import FEASIBLE, feasible_point
from fuzzyqp.methods.search import Outcome, search
from fuzzyqp.model.inputs import crisp as crisp_array
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.result import Status
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Triangular

_NO_TRACE = np.empty((0, 5))


class NoSolution(Exception):
    """Ends a method with a status other than `solved`."""

    def __init__(self, status: Status, message: str) -> None:
        self.status, self.message = status, message


def unbounded() -> NoSolution:
    return NoSolution("unbounded", "Yager's index of the objective improves for ever along a feasible ray")


class Run:
    """What a method is given beside the problem."""

    iterations = 0
    evaluations = 0
    stopped: str | None = None
    _trace = _NO_TRACE
    _on_target = False
    _bounded = False  # the region is known to be bounded
    _descended = False  # the compiled descent has been over the answer, and met no ray

    def __init__(
        self,
        problem: Problem,
        seed: int,
        time_limit: float | None,
        target: float | None,
        start: Floats | None,
    ) -> None:
        self.time_limit = time_limit
        self.details: dict[str, Any] = {}
        self._problem = problem
        self._seed = seed
        self._given_start = start
        self._target = -math.inf if target is None else problem.objective.sign * target
        self._began = perf_counter()
        self._deadline = math.inf if time_limit is None else self._began + time_limit

    @cached_property
    def start(self) -> Floats:
        """A random feasible point, the same for every method that has this seed."""
        return self._search(codes.START).x

    @cached_property
    def rng(self) -> np.random.Generator:
        """The source of all of the method's randomness."""
        return np.random.default_rng(self._seed)

    def random_point(self) -> Floats:
        """Another random feasible point."""
        outcome = search(self._problem, codes.START, seed=int(self.rng.integers(2**63)), deadline=self._deadline)
        return outcome.x if outcome.found else self.start

    def evaluate(self, x: Any) -> Triangular:
        """The fuzzy objective at x, counted as an evaluation."""
        self.evaluations += 1
        return self._problem.evaluate(x)

    def record(self, x: Any) -> None:
        """Note x as the best point so far, for the trace and the target. An infeasible x is passed over."""
        model = model_of(self._problem)
        violation, value = kernels.load().assess(model, crisp_array("x", x, (self._problem.n,)))
        if violation <= FEASIBLE:
            kept = self._trace if len(self._trace) < codes.TRACE_LENGTH else self._trace[::2]
            self._trace = np.vstack([kept, (perf_counter() - self._began, self.iterations, *value)])
            self._on_target = model.sign * Triangular(*value).yager <= self._target

    def should_stop(self) -> bool:
        """Whether the time is spent or the target is reached."""
        if self._on_target:
            self.stopped = "target"
        elif perf_counter() >= self._deadline:
            self.stopped = "time"
        return self.stopped in ("target", "time")

    def _search(self, task: int, max_iter: int = 0, t_max: int = 0) -> Outcome:
        """Run the compiled search from this run's starting point. Returns only with a feasible point."""
        settings = self._seed, max_iter, t_max, self._began, self._deadline, self._target
        outcome = search(self._problem, task, self._given_start, *settings)
        if outcome.stop == codes.NO_FEASIBLE_POINT:
            # Only a linear programming library's word is taken for it that there is none.
            point = feasible_point(self._problem, self._deadline - perf_counter())
            if point is None:
                raise NoSolution("infeasible", "no point meets all the constraints")
            if len(point):
                outcome = search(self._problem, task, point, *settings)
                if not outcome.found and task == codes.START:
                    outcome = outcome._replace(found=True, x=point)
        if outcome.stop == codes.UNBOUNDED:
            raise unbounded()
        if not outcome.found:
            cause = "the time ran out" if self.should_stop() else "rounding errors took over"
            raise NoSolution("failed", f"{cause} before a feasible point was found")
        self._bounded = outcome.bounded
        return outcome
