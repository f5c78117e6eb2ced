"""The worker that `run` starts and waits for.

It starts before its study is submitted, and loads Celery and the commonest engine meanwhile. Its options then come
through a pipe, where no password can be seen, and the error that ends it goes back the same way.
"""

import atexit
import logging
import os
import signal
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Self

import psutil

from fuzzyqp.errors import FuzzyQPError, InputError, UnreachableError
from fuzzyqp_worker.options import WorkerOptions
from fuzzyqp_worker.own_process import die_with, prepare_process

_BAD_INPUT = 2
_UNREACHABLE = 3


class AttendedWorker:
    def __init__(self, fork: bool = False) -> None:
        """A fork need not load the libraries again, but it inherits the caller's locks and all its state.

        So only a process of our own may ask for one, before it opens a database or runs a user's code.
        """
        self._pipe, far_end = Pipe()
        with far_end:
            self._process = _forked(far_end) if fork else _fresh(far_end)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def begin(self, options: WorkerOptions) -> None:
        with suppress(ConnectionError):  # it has died, as `ends_within` will tell
            self._pipe.send(options)

    def ends_within(self, seconds: float) -> bool:
        """Raises the error that has ended it, if that is one for the user to mend."""
        try:
            status = self._process.wait(seconds)
        except psutil.TimeoutExpired:
            return False
        if status in (_BAD_INPUT, _UNREACHABLE):
            with suppress(EOFError):  # from a method's module that has ended the process with such a status
                raise (InputError if status == _BAD_INPUT else UnreachableError)(self._pipe.recv())
        return True

    def stop(self) -> None:
        """Have it hand its jobs back, and wait for its end."""
        if self._pipe.closed:
            return
        with suppress(psutil.NoSuchProcess):
            self._process.terminate()
        self._process.wait()
        self._pipe.close()
        with suppress(OSError):  # if the worker was killed, what its methods started is still there
            os.killpg(self._process.pid, signal.SIGKILL)


def _fresh(pipe: Connection) -> psutil.Process:
    command = [sys.executable, "-P", "-m", "fuzzyqp_worker", str(os.getpid()), str(pipe.fileno())]
    return psutil.Popen(command, pass_fds=[pipe.fileno()], start_new_session=True)


def _forked(pipe: Connection) -> psutil.Process:
    parent = os.getpid()
    pid = os.fork()
    if pid:
        return psutil.Process(pid)
    status = 1
    try:
        os.setsid()
        status = serve(parent, pipe)
        atexit._run_exitfuncs()  # a method's module may have left some
        sys.stderr.flush()
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(status)  # and never return into the parent's code


def serve(parent: int, pipe: Connection) -> int:
    """All that the worker's process does. Returns its exit status."""
    prepare_process()
    die_with(parent, signal.SIGTERM)
    os.set_inheritable(pipe.fileno(), False)
    _keep_to_standard_error()

    from fuzzyqp_worker.celery import own_command, startup  # which load NumPy

    startup.load_engine()
    try:
        own_command.work(pipe.recv())
    except FuzzyQPError as error:
        pipe.send(str(error))
        return _UNREACHABLE if isinstance(error, UnreachableError) else _BAD_INPUT
    return 0


def _keep_to_standard_error() -> None:
    """No method may read the parent's input, or print among its results."""
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr = sys.__stderr__  # and not the stand-in of the parent's progress bar
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("fuzzyqp: %(message)s"))
    log = logging.getLogger("fuzzyqp")
    log.handlers = [handler]
    log.setLevel(logging.INFO)
