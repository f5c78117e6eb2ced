"""A worker's view of one child process: whether it lives, and whether it must be killed."""

import contextlib
import os
import signal
import time
from collections.abc import Callable

import psutil

from fuzzyqp_db.leases import LEASE_SECONDS
from fuzzyqp_worker.board import Board, shared_board
from fuzzyqp_worker.processes import describe_exit, fork


class Child:
    def __init__(self, number: int, work: Callable[[Board], None]) -> None:
        self.number = number
        self.board = shared_board()
        self.began = self.board.since = self._last_awake = time.monotonic()
        self._pid = fork(lambda: work(self.board))
        self._process = psutil.Process(self._pid)
        self._exit_code: int | None = None
        self._killed = False
        self._charge: tuple[int, str, str] | None = None

    def has_ended(self) -> bool:
        if self._exit_code is None:
            pid, status = os.waitpid(self._pid, os.WNOHANG)
            self._exit_code = os.waitstatus_to_exitcode(status) if pid else None
        return self._exit_code is not None

    def signal(self, number: signal.Signals) -> None:
        if not self.has_ended():
            self._killed = True
            descendants = []
            with contextlib.suppress(psutil.Error):
                descendants = self._process.children(recursive=True)
            os.kill(self._pid, number)
            # What a method has started would otherwise go on without it.
            for descendant in descendants:
                with contextlib.suppress(psutil.Error):
                    descendant.kill()

    def enforce_limits(self) -> None:
        board, now = self.board, time.monotonic()
        job, since = board.job, board.since
        with contextlib.suppress(psutil.Error):
            if self._process.status() != psutil.STATUS_STOPPED:
                self._last_awake = now
            if now > self._last_awake + LEASE_SECONDS:
                self.signal(signal.SIGKILL)
            elif job and now > since + board.timeout:
                self._kill_for(job, "timeout", f"it ran past its timeout of {board.timeout:g} s")
            elif job and board.memory_limit and self._process.memory_info().rss > board.memory_limit * 2**20:
                self._kill_for(job, "memory", f"it used more than its memory limit of {board.memory_limit:g} MB")

    def _kill_for(self, job: int, kind: str, reason: str) -> None:
        self._charge = job, kind, reason
        self.signal(signal.SIGKILL)

    def failures(self) -> list[tuple[int, str, str]]:
        """The job that is to blame for the child's end, if one is. The rest of its batch is not."""
        if self._charge is not None:
            return [self._charge] if self._charge[0] == self.board.job else []
        if self.board.job and not self._killed:
            return [(self.board.job, "crashed", describe_exit(self._exit_code or 0))]
        return []
