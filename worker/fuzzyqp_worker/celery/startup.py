"""What surrounds Celery's worker, whichever command starts it: reach the servers, compile, and start again."""

import gc
import logging
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any, TypeVar

import billiard
import psutil
from celery import signals
from tenacity import RetryCallState, Retrying, retry_if_exception, wait_fixed

from fuzzyqp.errors import UnreachableError
from fuzzyqp.methods.engines.tableau.engine import TableauEngine
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.connection.driver_errors import RefusedError, ReplacedError
from fuzzyqp_worker.broker.addresses import BrokerAddress, broker_address
from fuzzyqp_worker.broker.private_server import private_broker
from fuzzyqp_worker.broker.queue import Broker, check_broker
from fuzzyqp_worker.options import WorkerOptions
from fuzzyqp_worker.output import relayed
from fuzzyqp_worker.solving.catalogue import Catalogue
from fuzzyqp_worker.supervision.node import Node

Value = TypeVar("Value")
log = logging.getLogger("fuzzyqp")
# Only this pool can end a job that hangs. Workers have nothing to tell each other, since the database knows it all.
CELERY_OPTIONS = {
    "pool_cls": "prefork",
    "pool_start_method": "fork",
    "use_eventloop": True,
    "without_mingle": True,
    "without_gossip": True,
}


@contextmanager
def prepared(app: Any, options: WorkerOptions) -> Iterator[Node]:
    """Make the app ready to be a worker, in the main thread of a process that has limited its BLAS threads."""
    age = min(max(time.time() - psutil.Process().create_time(), 0.0), 5.0)
    deadline = time.monotonic() - age + (options.max_time or math.inf)
    patience = min(deadline, time.monotonic() + options.wait)
    with ExitStack() as stack:
        address = broker_address(options.broker)
        database = _once_reachable(lambda: Database(options.db, create=True, impatient=True), patience)
        stack.enter_context(database)
        if address is None:
            address = stack.enter_context(private_broker())
            broadcasts = False  # nobody could listen
        else:
            _once_reachable(partial(check_broker, address), patience)
            broadcasts = _once_reachable(partial(_may_broadcast, address), patience)
        app.conf.update(worker_enable_remote_control=broadcasts, worker_send_task_events=broadcasts)
        patience = patience if options.attended else deadline
        # Before any fork, so that it is done once and in no job's time.
        catalogue = Catalogue(database, options)
        _once_reachable(catalogue.refresh, patience)
        load_engine()
        identity = _once_reachable(database.identity, patience)
        app.use(address, identity)
        broker = stack.enter_context(closing(Broker(address, identity)))
        node = app.node = _once_reachable(lambda: Node(options, database, catalogue, broker), patience)
        if options.max_time is not None:
            timer = threading.Timer(min(deadline - time.monotonic(), threading.TIMEOUT_MAX), node.stop)
            timer.start()
            stack.callback(timer.cancel)
        yield node
    if isinstance(node.error, ReplacedError) and not options.drain:
        _start_again(node, deadline)
    if node.error is not None:
        raise node.error


def load_engine() -> None:
    """The one that nearly every study needs. A process of the pool loads any other when it meets a problem for it."""
    TableauEngine.compile()


def run(node: Node, start: Callable[[], None]) -> None:
    """Run Celery's worker to its end."""
    # The pool's processes inherit the node and its shared memory, and on macOS the default is to spawn them.
    billiard.set_start_method("fork", force=True)
    signals.worker_before_create_process.connect(node.expect_child)
    signals.worker_process_init.connect(node.become_child)
    node.guard_forks()
    gc.freeze()  # the pool collects garbage before each fork
    if not node.options.attended:
        log.info("working on %s with %d processes", node.database.name, node.options.workers)
    with relayed(1), relayed(2):
        start()


def _may_broadcast(address: BrokerAddress) -> bool:
    with closing(Broker(address)) as broker:
        refusal = broker.refusal_to_broadcast()
    if refusal is not None:
        log.warning("Celery's commands and Flower will not see this worker, since Redis says: %s", refusal)
    return refusal is None


def _start_again(node: Node, deadline: float) -> None:
    """Become a new worker, if another database takes the place of the old: nothing that this one knows still holds."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    log.warning("%s; the results in hand are dropped, and the worker starts again if another is there", node.error)
    patience = min(deadline, time.monotonic() + node.options.wait)
    path = node.database.path
    while path is not None and not path.exists():
        if time.monotonic() > patience:
            return
        time.sleep(0.2)
    left = deadline - time.monotonic()
    if left > 1:
        limit = ["--max-time", f"{left:.0f}"] if left < math.inf else []
        os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:], *limit])


def _once_reachable(connect: Callable[[], Value], deadline: float) -> Value:
    def say_once(attempt: RetryCallState) -> None:
        if attempt.attempt_number == 1 and attempt.outcome is not None:
            log.warning("waiting, since %s", attempt.outcome.exception())

    def may_pass(error: BaseException) -> bool:
        hopeless = isinstance(error, RefusedError | ReplacedError) or time.monotonic() >= deadline
        return isinstance(error, UnreachableError) and not hopeless

    return Retrying(retry=retry_if_exception(may_pass), wait=wait_fixed(0.5), before_sleep=say_once)(connect)
