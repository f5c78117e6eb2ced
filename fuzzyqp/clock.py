"""The clock by which runs are limited and timed: the wall's, unless a study has put its own in its place."""

import os
import time
from typing import NamedTuple


class Reading(NamedTuple):
    now: float
    cpu: float


class Clock:
    """Both readings are in seconds, and only their differences mean anything."""

    def now(self) -> float:
        return time.perf_counter()

    def cpu(self) -> float:
        """With that of the programs that this process has run."""
        times = os.times()
        return time.process_time() + times.children_user + times.children_system

    def reading(self) -> Reading:
        """Both at once, for which a clock may need fewer system calls."""
        return Reading(self.now(), self.cpu())


_current = Clock()  # for the whole process, since a method may look at its time from a thread of its own


def now() -> float:
    """Every deadline is a reading of this."""
    return _current.now()


def reading() -> Reading:
    return _current.reading()


class using:  # a class, since a generator would cost a trivial job several per cent
    """A `with` block in which this clock is the current one."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def __enter__(self) -> None:
        global _current
        self._before = _current
        _current = self._clock

    def __exit__(self, *_: object) -> None:
        global _current
        _current = self._before
