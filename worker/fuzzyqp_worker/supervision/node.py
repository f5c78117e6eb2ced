"""What the parts of one running worker share."""

import itertools
import os
import socket
import threading
import time
import uuid
from importlib import metadata

from celery.worker import state

from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.queue import leases
from fuzzyqp_db.queue.claims import Holder
from fuzzyqp_worker import machine, own_process
from fuzzyqp_worker.broker.queue import Broker
from fuzzyqp_worker.options import WorkerOptions
from fuzzyqp_worker.solving.catalogue import Catalogue
from fuzzyqp_worker.solving.solver import Solver
from fuzzyqp_worker.supervision.pool_process import PoolProcess
from fuzzyqp_worker.supervision.timing import Timing

# In the order in which a fork takes their locks: the one that can least afford to wait comes last.
ROUTINES = ("DrainCheck", "Feeder", "JobLimits", "LeaseRenewal")


class Node:
    solver: Solver  # in a process of the pool

    def __init__(self, options: WorkerOptions, database: Database, catalogue: Catalogue, broker: Broker) -> None:
        self.options = options
        self.database = database
        self.catalogue = catalogue
        self.broker = broker
        self.timing = Timing.from_environment()
        name = uuid.uuid4().hex
        self.id = leases.register(
            database,
            name,
            machine.environment(),
            host=socket.gethostname(),
            process=own_process.own_identity(),
            version=metadata.version("fuzzyqp"),
            slots=options.workers,
        )
        leases.pin(database, name)
        self.children: list[PoolProcess] = []  # whose claims are not yet settled
        self.done_by_ended = 0
        self.last_without_work = time.monotonic()
        self.troubles = dict.fromkeys(ROUTINES, "")
        self.locks = {routine: threading.RLock() for routine in ROUTINES}  # each held during its routine's turn
        self.stopping = threading.Event()
        self.error: Exception | None = None
        self._numbers = itertools.count()

    def stop(self, error: Exception | None = None) -> None:
        """Ask Celery to shut down, as its own signal handlers do."""
        if not self.stopping.is_set():
            self.error = error
        self.stopping.set()
        state.should_stop = 0

    def expect_child(self, **_: object) -> None:
        self._newest = PoolProcess(next(self._numbers), self.timing.lease)
        with self.locks["JobLimits"]:
            self.children = [*self.children, self._newest]

    def become_child(self, **_: object) -> None:
        holder = Holder(self.id, self._newest.number)
        self.solver = Solver(self.database, self.catalogue, holder, self._newest.activity)

    def guard_forks(self) -> None:
        """Fork only between the routines' turns: no connection, and no half-imported module, may cross a fork."""

        def before() -> None:
            for lock in self.locks.values():
                lock.acquire()
            self.database.close()

        def after() -> None:
            for lock in self.locks.values():
                lock.release()

        os.register_at_fork(before=before, after_in_parent=after, after_in_child=after)
