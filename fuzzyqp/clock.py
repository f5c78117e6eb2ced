"""The clock by which runs are limited and timed: the wall's, unless a study has put its own in its place."""

import contextlib
import os
import time
from collections.abc import Iterator


class Clock:
    """Both readings are in seconds, and only their differences mean anything."""

    def now(self) -> float:
        return time.perf_counter()

    def cpu(self) -> float:
        """With that of the programs that this process has run."""
        times = os.times()
        return time.process_time() + times.children_user + times.children_system


_current = Clock()  # for the whole process, since a method may look at its time from a thread of its own


def now() -> float:
    """Every deadline is a reading of this."""
    return _current.now()


def current() -> Clock:
    return _current


@contextlib.contextmanager
def using(clock: Clock) -> Iterator[None]:
    global _current
    before = _current
    _current = clock
    try:
        yield
    finally:
        _current = before
