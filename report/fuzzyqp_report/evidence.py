"""What a report is made from, whether it comes from the database or from a file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp_db.outcomes import Machine
from fuzzyqp_db.records import Counts, Instance


class Ending(IntEnum):
    """How a run ended. Of a configuration's runs on an instance, the highest but FAILED speaks for all."""

    SOLVED = 0
    FAILED = 1  # the method gave no point, raised, crashed or overran
    MISSING = 2  # unfinished, or lost to a machine's fault
    UNSUPPORTED = 3
    UNBOUNDED = 4
    INFEASIBLE = 5


@dataclass(frozen=True)
class Contender:
    label: str
    method: str
    settings: dict[str, Any] = field(default_factory=dict)


class Runs(NamedTuple):
    """All runs on some instances, ordered by instance, contender and restart. Values are as if minimising."""

    instance: Ints
    contender: Ints
    ending: Ints
    value: Floats  # (runs, 3), NaN unless solved
    cpu: Floats  # NaN where it is not known
    trace_run: Ints  # for each improvement, its run
    trace_cpu: Floats
    trace_value: Floats


@dataclass
class Evidence:
    name: str
    instances: list[Instance]
    contenders: list[Contender]
    # Takes the indices of instances and of contenders, and whether traces are wanted.
    runs: Callable[[Sequence[int], Sequence[int], bool], Iterator[Runs]]
    counts: Counts | None = None
    source: str | None = None
    seed: int | None = None
    notes: list[str] = field(default_factory=list)
    # These two are filled as the runs are read.
    machines: list[Machine] = field(default_factory=list)
    failures: dict[tuple[int, str], tuple[int, str]] = field(
        default_factory=dict
    )  # (contender, reason): count, example
