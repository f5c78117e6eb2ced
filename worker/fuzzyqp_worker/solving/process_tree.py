"""A process with all that it has started: what they use together, and their end."""

import contextlib
import ctypes
import os
import sys
import time
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import psutil

_PR_SET_CHILD_SUBREAPER = 36
_SHARE_FOR_A_CENSUS = 0.02  # of a processor


def adopt_orphans(adopting: bool = True) -> None:
    """On Linux, a descendant whose parent dies then becomes this process's child, however it has detached itself."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, int(adopting))


def may_have_children() -> bool:
    """It takes a microsecond to learn that there are none, and milliseconds to list them."""
    if sys.platform == "linux":
        try:
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        except ChildProcessError:
            return False
    return True


def own_children() -> list[psutil.Process]:
    return psutil.Process().children() if may_have_children() else []


def family(process: psutil.Process) -> list[psutil.Process]:
    """The process and its descendants, with each parent before its children."""
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


class Census:
    """The families of all our children, from one reading of the machine's processes, which can take long."""

    def __init__(self) -> None:
        self._children: defaultdict[int, list[psutil.Process]] = defaultdict(list)  # by the parent's id
        self._good_until = 0.0

    def family(self, process: psutil.Process) -> list[psutil.Process]:
        if time.monotonic() > self._good_until:
            self._take()
        members = [process]
        for member in members:
            members.extend(self._children[member.pid])
        return members

    def _take(self) -> None:
        began = time.thread_time()
        self._children.clear()
        for descendant in family(psutil.Process())[1:]:
            with contextlib.suppress(psutil.Error):
                self._children[descendant.ppid()].append(descendant)
        self._good_until = time.monotonic() + (time.thread_time() - began) / _SHARE_FOR_A_CENSUS


def is_alive(process: psutil.Process) -> bool:
    try:
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def kill_family(process: psutil.Process) -> None:
    for member in family(process):
        with contextlib.suppress(psutil.Error):
            member.kill()


def cpu_seconds(processes: Iterable[psutil.Process]) -> float:
    """Each one's own, and that of the children that it has waited for."""
    total = 0.0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            times = process.cpu_times()
            total += times.user + times.system + times.children_user + times.children_system
    return total


def exceeds_memory(members: list[psutil.Process], limit: float) -> bool:
    """Whether a family holds more than so many bytes. Pages that a fork shares count once."""
    if _memory(members, "rss") <= limit:
        return False
    # Finding out what is shared takes far longer, so it is done only when it matters.
    own = _memory(members[:1], "rss") + _memory(members[1:], "uss")
    return max(own, _memory(members, "pss")) > limit


def _memory(processes: Iterable[psutil.Process], kind: str) -> float:
    total = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            sizes = process.memory_info() if kind == "rss" else process.memory_full_info()
            total += getattr(sizes, kind, 0)
    return total


def is_runnable(processes: Iterable[psutil.Process], but_for: Iterable[int] = ()) -> bool:
    """Whether any of their threads, other than those named, has a processor or waits for one. Only Linux tells."""
    passed_over = set(map(str, but_for))
    for process in processes:
        with contextlib.suppress(OSError):
            for thread in Path(f"/proc/{process.pid}/task").iterdir():
                if thread.name not in passed_over and _state(thread) == b"R":
                    return True
    return False


def is_thread_runnable(process: psutil.Process, thread_id: int) -> bool:
    return _state(Path(f"/proc/{process.pid}/task/{thread_id}")) == b"R"


def _state(thread: Path) -> bytes:
    try:
        # The program's name comes first, in brackets, and may hold anything.
        return (thread / "stat").read_bytes().rpartition(b") ")[2][:1]
    except OSError:
        return b""
