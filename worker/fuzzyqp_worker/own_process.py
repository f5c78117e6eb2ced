"""Setting up a process of our own, and telling whether one still lives."""

import atexit
import contextlib
import ctypes
import gc
import os
import signal
import socket
import sys
import threading
import time
from pathlib import Path

_PR_SET_PDEATHSIG = 1


def prepare_process() -> None:
    """Set up a process that is all ours. Call it before NumPy loads."""
    # Collecting garbage while the libraries load, and again at the exit, takes a third of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Threads would fight over the cores, and change results in their last bits.
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"):
        os.environ[f"{library}_THREADS"] = "1"


def die_with(parent: int, by: signal.Signals) -> None:
    """Have this process signalled when its parent ends, however that happens."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os.kill(os.getpid(), by)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(by))
    else:
        threading.Thread(target=watch, daemon=True).start()
    if os.getppid() != parent:
        os.kill(os.getpid(), by)


def _process_space() -> str:
    """Equal for two processes only if they can see each other's ids."""
    with contextlib.suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip() + os.readlink("/proc/self/ns/pid")
    return socket.gethostname()


def own_identity() -> str:
    return f"{os.getpid()} {_process_space()}"


def is_known_dead(identity: str) -> bool:
    """False for a process on another machine, of which nothing can be known."""
    import psutil

    pid, _, space = identity.partition(" ")
    try:
        return space == _process_space() and psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
