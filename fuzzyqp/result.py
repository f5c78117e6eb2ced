"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from fuzzyqp.arrays import Floats
from fuzzyqp.notebook import result_html
from fuzzyqp.problem import Problem
from fuzzyqp.triangular import Triangular

Status = Literal["solved", "infeasible", "unbounded", "unsupported", "failed"]


@dataclass(slots=True, eq=False, kw_only=True)
class Result:
    """A method's answer. `solved` means a checked feasible point, and is no claim of optimality."""

    status: Status
    x: Floats | None
    objective: Triangular | None
    method: str
    seed: int
    seconds: float
    cpu_seconds: float = field(repr=False)
    stopped: str | None  # iterations, time, target, converged or optimal
    message: str | None  # why there is no solution
    params: dict[str, Any] = field(repr=False)
    iterations: int = field(repr=False)
    evaluations: int = field(repr=False)
    violation: float | None = field(repr=False)  # of the method's own point, before its repair
    trace: Floats = field(repr=False)  # a row for each improvement: seconds, iteration, low, mode, high
    details: dict[str, Any] = field(repr=False)
    problem: Problem = field(repr=False)

    @property
    def binding(self) -> list[str]:
        """The names of the constraints that hold with equality."""
        if self.x is None:
            return []
        terms, sides = self.problem._model.rows * self.x, self.problem._model.upper[self.problem.n :]
        size = np.maximum(np.abs(terms).max(axis=1), 1e-3 * np.abs(self.problem._model.rows).max(axis=1))
        return [self.problem.constraints[i] for i in np.flatnonzero(sides - terms.sum(axis=1) <= 1e-7 * size)]

    @property
    def explanation(self) -> str:
        """Why it stopped, in words."""
        reasons = {
            "iterations": f"it stopped after its {self.iterations:,} iterations",
            "time": "it stopped when its time was spent",
            "target": "it stopped on reaching the target",
            "converged": "it stopped when it had nothing left to do",
            "optimal": "it stopped on proving that no point has a better Yager's index",
        }
        return self.message or reasons.get(self.stopped or "", f"it stopped: {self.stopped}")

    def _repr_html_(self) -> str:
        return result_html(self)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for `json.dumps`."""
        return {
            "status": self.status,
            "x": None if self.x is None else self.x.tolist(),
            "objective": None if self.objective is None else list(self.objective),
            "method": self.method,
            "seed": self.seed,
            "seconds": self.seconds,
            "cpu_seconds": self.cpu_seconds,
            "stopped": self.stopped,
            "message": self.message,
            "params": self.params,
            "iterations": self.iterations,
            "evaluations": self.evaluations,
            "violation": self.violation,
            "variables": list(self.problem.variables),
            "binding": self.binding,
            "details": self.details,
        }
