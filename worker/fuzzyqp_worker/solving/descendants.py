"""This process's descendants, for one who looks often. psutil would read all the machine's processes each time."""

import contextlib
import os
import threading
import time

import psutil

_SECONDS_TO_REMEMBER = 1.0  # an id may be given to another process in time


class Descendants:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._ours: dict[int, psutil.Process] = {}
        self._others: set[int] = set()
        self._good_until = 0.0

    def look(self) -> list[psutil.Process]:
        """With each parent before its children."""
        with self._lock:
            if time.monotonic() > self._good_until:
                self._ours = {}
                self._others = set()
                self._good_until = time.monotonic() + _SECONDS_TO_REMEMBER
            present = set(psutil.pids())
            self._ours = {pid: process for pid, process in self._ours.items() if pid in present}
            for pid in sorted(present - self._others - self._ours.keys()):
                with contextlib.suppress(psutil.Error):
                    self._place(psutil.Process(pid))
            return list(self._ours.values())

    def _place(self, process: psutil.Process) -> None:
        parent = process.ppid()
        if parent == os.getpid() or parent in self._ours:
            self._ours[process.pid] = process
        else:
            self._others.add(process.pid)
