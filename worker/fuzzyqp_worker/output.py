"""Keep what a method prints from failing its job, or a remark from ending a run, once the terminal has gone."""

import io
import os
import select
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


def _discard(descriptor: int) -> None:
    """Send all that is written there from now on to nowhere."""
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), descriptor)


@contextmanager
def while_anyone_listens() -> Iterator[None]:
    """Around remarks on standard error, which are not worth ending the work for."""
    try:
        yield
    except OSError:
        _discard(2)


@contextmanager
def relayed(descriptor: int) -> Iterator[None]:
    """Put a pipe before this output. It serves compiled code and subprocesses too, and a write to it never fails."""
    stream = sys.stdout if descriptor == 1 else sys.stderr
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(line_buffering=True, errors="backslashreplace")  # the pool's processes end unflushed
    real = os.dup(descriptor)
    reader, writer = os.pipe()
    os.dup2(writer, descriptor)
    os.close(writer)
    relay = threading.Thread(target=_copy, args=(reader, real), daemon=True)
    relay.start()
    try:
        yield
    finally:
        _discard(descriptor)
        relay.join(1)
        os.dup2(real, descriptor)


def _copy(source: int, target: int) -> None:
    while data := os.read(source, 65536):
        while data:
            try:
                data = data[os.write(target, data) :]
            except BlockingIOError:
                select.select([], [target], [])
            except OSError:
                _discard(target)
