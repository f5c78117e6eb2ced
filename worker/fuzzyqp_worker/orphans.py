"""The processes that users' methods start, which must not outlive the process that started them."""

import contextlib
import ctypes
import os
import sys

import psutil

_PR_SET_CHILD_SUBREAPER = 36


def kill_family(process: psutil.Process) -> None:
    with contextlib.suppress(psutil.Error):
        for member in (process, *process.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                member.kill()


class Orphans:
    """On Linux, a descendant whose parent dies becomes this process's child, however it has detached itself."""

    def __init__(self) -> None:
        self.spared = {child.pid for child in psutil.Process().children()}
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)

    def sweep(self, kill: bool) -> None:
        """Clear away those that have ended, and with `kill` end the others."""
        for orphan in psutil.Process().children():
            if orphan.pid not in self.spared:
                if kill:
                    kill_family(orphan)
                with contextlib.suppress(ChildProcessError):
                    os.waitpid(orphan.pid, os.WNOHANG)
