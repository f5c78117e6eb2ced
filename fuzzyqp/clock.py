"""The clock by which runs are limited and timed: the wall's, unless a study has put its own in its place."""

import contextlib
import time
from collections.abc import Iterator
from contextvars import ContextVar


class Clock:
    """Both readings are in seconds, and only their differences mean anything."""

    def now(self) -> float:
        return time.perf_counter()

    def cpu(self) -> float:
        return time.process_time()


_WALL = Clock()
_current = ContextVar("clock", default=_WALL)


def now() -> float:
    """Every deadline is a reading of this."""
    return _current.get().now()


def current() -> Clock:
    return _current.get()


@contextlib.contextmanager
def using(clock: Clock) -> Iterator[None]:
    token = _current.set(clock)
    try:
        yield
    finally:
        _current.reset(token)
