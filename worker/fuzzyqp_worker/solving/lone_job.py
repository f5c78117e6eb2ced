"""One job outside a worker, for `plan` and `replay`: by the same runner, and under the same guards."""

import contextlib
import signal
import threading
from collections.abc import Iterator

import psutil

from fuzzyqp.clock import Clock
from fuzzyqp.errors import FuzzyQPError
from fuzzyqp.methods.context import Budget
from fuzzyqp.methods.kinds.base import Method
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.result import Result
from fuzzyqp_db.records import Configuration
from fuzzyqp_worker.solving.breaches import past_memory_limit, past_timeout
from fuzzyqp_worker.solving.process_tree import exceeds_memory, family
from fuzzyqp_worker.solving.runner import Runner

_SECONDS_BETWEEN_LOOKS = 0.25


class _Ended(BaseException):
    """Raised inside a method, whose own `except Exception` must not swallow it."""


def run_lone_job(problem: Problem, method: Method, configuration: Configuration, seed: int, budget: Budget) -> Result:
    """Call it in the main thread, after `warm_up`. Raises `FuzzyQPError` past the timeout or the memory limit."""
    with contextlib.closing(Runner()) as runner:
        try:
            with _guarded(configuration, runner.clock_for(method)):
                return runner.run(problem, method, configuration.params, seed, budget)
        except _Ended as ending:
            raise FuzzyQPError(str(ending)) from None


@contextlib.contextmanager
def _guarded(configuration: Configuration, clock: Clock) -> Iterator[None]:
    """A worker kills the job's process. This one is the user's own, so it is interrupted."""
    began = clock.now()
    is_over = threading.Event()
    breach = None

    def watch() -> None:
        nonlocal breach
        while breach is None and not is_over.wait(_SECONDS_BETWEEN_LOOKS):
            breach = _breach(configuration, clock.now() - began)
        if breach is not None:
            signal.pthread_kill(job_thread, signal.SIGUSR1)

    def interrupt(*_: object) -> None:
        if breach is not None and not is_over.is_set():
            raise _Ended(breach)

    job_thread = threading.get_ident()
    handler = signal.signal(signal.SIGUSR1, interrupt)
    watcher = threading.Thread(target=watch, name="fuzzyqp-guard", daemon=True)
    watcher.start()
    try:
        yield
    finally:
        is_over.set()
        watcher.join()
        signal.signal(signal.SIGUSR1, handler)


def _breach(configuration: Configuration, seconds: float) -> str | None:
    if seconds > configuration.timeout:
        return past_timeout(configuration.timeout)
    megabytes = configuration.memory_limit
    if megabytes and exceeds_memory(family(psutil.Process()), megabytes * 2**20):
        return past_memory_limit(megabytes)
    return None
