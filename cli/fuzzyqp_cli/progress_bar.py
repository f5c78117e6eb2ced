"""Progress on standard error: a bar on a terminal, and an occasional line in a log."""

import time
from collections import deque
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from fuzzyqp_cli.terminal import printable, tell
from fuzzyqp_db.records import Counts
from fuzzyqp_report.units import duration


class ProgressBar:
    def __init__(self) -> None:
        console = Console(stderr=True)
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[state]}", markup=False),
            console=console,
            auto_refresh=False,
            disable=not console.is_terminal,
        )
        self._task = self._bar.add_task("preparing", total=None, state="")
        self._history: deque[tuple[float, int]] = deque(maxlen=2000)
        self._said = ""
        self._first: Counts | None = None
        self._next_line, self._pause = 0.0, 5.0

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()
        if kind is KeyboardInterrupt:
            tell("Interrupted. What is done is stored, and the same command finishes the rest.")

    def __call__(self, counts: Counts) -> None:
        now, ended = time.monotonic(), counts.total - counts.unfinished
        self._first = self._first or counts
        if not counts.running and counts.unfinished == self._first.unfinished:
            self._history.clear()  # the worker is still starting
        self._history.append((now, ended))
        then, ended_then = self._history[0]
        state = f"{ended:,}/{counts.total:,} jobs" + f", {counts.failed:,} failed" * bool(counts.failed)
        if counts.unfinished and ended > ended_then:
            state += f", {duration(max(1, round(counts.unfinished * (now - then) / (ended - ended_then))))} left"
        elif not self._first.unfinished:
            state += ", nothing to compute"
        self._bar.update(
            self._task,
            description=printable(counts.name),
            total=counts.total,
            completed=ended,
            state=state,
            refresh=True,
        )
        if self._bar.disable and state != self._said and (now >= self._next_line or not counts.unfinished):
            tell(f"{counts.name}: {state}")
            self._said = state
            self._next_line, self._pause = now + self._pause, min(1.5 * self._pause, 300)
