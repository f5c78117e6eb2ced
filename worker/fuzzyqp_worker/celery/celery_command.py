"""The worker of `celery -A fuzzyqp_worker.app worker`, which takes its settings from the environment."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from celery.apps import worker
from celery.concurrency import get_implementation

from fuzzyqp.errors import FuzzyQPError, InputError, UnreachableError
from fuzzyqp_worker.machine import checked_workers
from fuzzyqp_worker.options import WorkerOptions
from fuzzyqp_worker.own_process import prepare_process

log = logging.getLogger("fuzzyqp")


class Worker(worker.Worker):  # type: ignore[misc]
    def __init__(self, concurrency: int | str | None = None, **options: Any) -> None:
        prepare_process()
        from fuzzyqp_worker.celery import startup  # which loads NumPy

        log.setLevel(logging.INFO)
        if get_implementation(options.get("pool_cls") or "prefork") is not get_implementation("prefork"):
            log.warning("the pool is prefork all the same, since no other can end a job that hangs")
        self._run = startup.run
        with _errors_as_exit_statuses(), ExitStack() as stack:
            asked = int(str(concurrency)) if str(concurrency).isdigit() else 0
            processes = checked_workers(asked or None)
            broker = os.environ.get("FUZZYQP_BROKER") or self.app.conf.broker_url  # the latter from --broker
            allowed = os.environ.get("FUZZYQP_ALLOW", "").split()
            self._node = stack.enter_context(
                startup.prepared(self.app, WorkerOptions(None, broker, processes, allow=allowed))
            )
            ours = startup.CELERY_OPTIONS | {"pool": None, "queues": None, "concurrency": processes}
            if not self.app.conf.worker_send_task_events:
                ours |= {"task_events": False, "without_heartbeat": True}
            super().__init__(**options | ours)
            self._prepared = stack.pop_all()

    def start(self) -> None:
        with _errors_as_exit_statuses(), self._prepared:
            self._run(self._node, super().start)


@contextmanager
def _errors_as_exit_statuses() -> Iterator[None]:
    try:
        yield
    except FuzzyQPError as error:
        print(f"fuzzyqp: error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3 if isinstance(error, UnreachableError) else 1)
