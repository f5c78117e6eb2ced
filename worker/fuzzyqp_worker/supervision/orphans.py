"""The processes that users' methods start, which must not outlive the process that started them."""

import contextlib
import os

import psutil

from fuzzyqp_worker.solving.process_tree import adopt_orphans, kill_family


class Orphans:
    def __init__(self) -> None:
        self.spared = {child.pid for child in psutil.Process().children()}
        adopt_orphans()

    def sweep(self, kill: bool) -> None:
        """Clear away those that have ended, and with `kill` end the others."""
        for orphan in psutil.Process().children():
            if orphan.pid not in self.spared:
                if kill:
                    kill_family(orphan)
                with contextlib.suppress(ChildProcessError):
                    os.waitpid(orphan.pid, os.WNOHANG)
