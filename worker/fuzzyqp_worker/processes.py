"""Starting processes that cannot outlive their parent, and telling whether one still lives."""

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
import traceback
from collections.abc import Callable
from pathlib import Path

_PR_SET_PDEATHSIG = 1
STOP_SIGNALS = {signal.SIGTERM, signal.SIGINT}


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


def fork(work: Callable[[], None]) -> int:
    """Run `work` in a child that leaves Ctrl-C to its parent, and return the child's id."""
    parent = os.getpid()
    # Until the child has its own handlers, it would run the parent's.
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        if pid := os.fork():
            return pid
    finally:
        if os.getpid() == parent:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        die_with(parent, signal.SIGKILL)
        work()
        status = 0
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"its process exited with status {code}"
    hint = ", perhaps for lack of memory" if -code == signal.SIGKILL else ""
    return f"its process was ended by signal {-code} ({signal.strsignal(-code)}){hint}"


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
