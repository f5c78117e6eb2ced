"""Start a worker: reach the database and the broker, compile, and hand over to the supervisor."""

import logging
import math
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import TypeVar

import psutil

from fuzzyqp import kernels
from fuzzyqp.errors import UnreachableError
from fuzzyqp_db.database import Database
from fuzzyqp_worker.broker import broker_url, check_broker
from fuzzyqp_worker.options import WorkerOptions
from fuzzyqp_worker.private_broker import private_broker
from fuzzyqp_worker.supervisor import Supervisor

Value = TypeVar("Value")
log = logging.getLogger("fuzzyqp")


def work(options: WorkerOptions) -> None:
    """Be a worker, in the main thread of a process that has limited its BLAS threads."""
    age = min(max(time.time() - psutil.Process().create_time(), 0.0), 5.0)
    deadline = time.monotonic() - age + (options.max_time or math.inf)
    patience = min(deadline, time.monotonic() + options.wait)
    with ExitStack() as stack:
        url = broker_url(options.broker)
        database = _once_reachable(lambda: Database(options.db, create=True, impatient=True), patience)
        stack.enter_context(database)
        if url is not None:
            _once_reachable(partial(check_broker, url), patience)
        kernels.load()  # before any fork, so that it is done once and in no job's time
        url = url or stack.enter_context(private_broker())
        supervisor = _once_reachable(
            lambda: Supervisor(options, database, url), deadline if not options.attended else 0
        )
        if not options.attended:
            log.info("working on %s with %d processes", database.name, options.workers)
        supervisor.run(deadline)
    if supervisor.stopped_by == signal.SIGINT:
        raise KeyboardInterrupt


def _once_reachable(connect: Callable[[], Value], deadline: float) -> Value:
    said = False
    while True:
        try:
            return connect()
        except UnreachableError as error:
            # Waiting mends neither a wrong password nor a wrong path.
            hopeless = any(word in str(error).lower() for word in ("password", "authentication", "not exist"))
            if hopeless or time.monotonic() >= deadline:
                raise
            if not said:
                log.warning("waiting, since %s", error)
            said = True
            time.sleep(0.5)
