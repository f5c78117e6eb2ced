"""The worker of `fuzzyqp worker` and `fuzzyqp run`: Celery's, without its banner and its log."""

import logging
import os
import signal
import socket

from celery import signals
from celery.worker import state

from fuzzyqp.errors import FuzzyQPError
from fuzzyqp_worker.app import app
from fuzzyqp_worker.celery import startup
from fuzzyqp_worker.options import WorkerOptions


def work(options: WorkerOptions) -> None:
    received = []

    def on_signal(number: int, _: object) -> None:
        received.append(number)
        state.should_stop = 0

    _log_only_what_ends_celery()
    with startup.prepared(app, options) as node:
        signal.signal(signal.SIGTERM, on_signal)
        signal.signal(signal.SIGINT, on_signal)
        worker = app.WorkController(
            hostname=f"fuzzyqp-{os.getpid()}@{socket.gethostname()}",
            concurrency=options.workers,
            without_heartbeat=not app.conf.worker_send_task_events,
            **startup.CELERY_OPTIONS,
        )
        startup.run(node, worker.start)
    if signal.SIGINT in received:
        raise KeyboardInterrupt
    if worker.exitcode:
        raise FuzzyQPError("Celery's worker has failed; what is done is stored")


def _log_only_what_ends_celery() -> None:
    signals.setup_logging.connect(lambda **_: None, weak=False)  # so that Celery sets up no logging of its own
    logging.getLogger("multiprocessing").addHandler(logging.NullHandler())
    fatal = logging.StreamHandler()
    fatal.setLevel(logging.CRITICAL)
    logging.getLogger("celery.worker").addHandler(fatal)
