"""A stored job and its result, as all that stores, reads or copies them knows them."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

from fuzzyqp_db.codec.packing import unpack_floats


class ObjectiveColumns(NamedTuple):
    """A fuzzy value as the table of results holds it."""

    low: float | None = None
    mode: float | None = None
    high: float | None = None
    core_low: float | None = None  # only for a trapezoid, whose mode is the middle of its core
    core_high: float | None = None


def objective_columns(objective: Iterable[float] | None) -> ObjectiveColumns:
    if objective is None:
        return ObjectiveColumns()
    low, *core, high = map(float, objective)
    if len(core) == 1:
        return ObjectiveColumns(low=low, mode=core[0], high=high)
    return ObjectiveColumns(low=low, mode=sum(core) / 2, high=high, core_low=core[0], core_high=core[1])


class ResultRow(NamedTuple):
    """A row of the table `results`. Queries take their columns from these fields."""

    job_id: int
    worker_id: int
    finished_at: float
    status: str
    low: float | None
    mode: float | None
    high: float | None
    core_low: float | None
    core_high: float | None
    seconds: float
    cpu_seconds: float
    iterations: int
    evaluations: int
    violation: float | None
    stopped: str | None
    message: str | None
    frozen: bool | None
    details: str | None
    trace: bytes | None
    x: bytes | None

    def objective(self) -> list[float] | None:
        if self.low is None or self.mode is None or self.high is None:
            return None
        if self.core_low is None or self.core_high is None:
            return [self.low, self.mode, self.high]
        return [self.low, self.core_low, self.core_high, self.high]

    def point(self) -> list[float] | None:
        return None if self.x is None else unpack_floats(self.x).tolist()

    def improvements(self, ends: int) -> list[list[float]]:
        """The trace: rows of seconds, iteration and so many ends."""
        rows: list[list[float]] = unpack_floats(self.trace or b"").reshape(-1, 2 + ends).tolist()
        return rows

    def parsed_details(self) -> dict[str, Any] | None:
        return json.loads(self.details) if self.details else None


class JobRow(NamedTuple):
    """The columns of the table `jobs` that mean the same in every database, and the result if it is done."""

    restart: int
    seed: int
    state: str
    attempts: int
    failure: str | None
    error: str | None
    result: ResultRow | None
