"""A worker's main process. It solves nothing, so it can always renew the lease and enforce the limits."""

import contextlib
import functools
import itertools
import logging
import math
import signal
import socket
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable
from importlib import metadata

from fuzzyqp.errors import UnreachableError
from fuzzyqp_db import claims, leases
from fuzzyqp_db.claims import Holder
from fuzzyqp_db.database import Database, DiskError
from fuzzyqp_worker import machine, processes
from fuzzyqp_worker.board import Board
from fuzzyqp_worker.broker import Broker
from fuzzyqp_worker.catalogue import Catalogue
from fuzzyqp_worker.children import Child
from fuzzyqp_worker.feeder import feed_forever
from fuzzyqp_worker.options import WorkerOptions
from fuzzyqp_worker.slot import Slot

log = logging.getLogger("fuzzyqp")
_TICK_SECONDS = 0.1
_RENEWAL_SECONDS = 2.0
_STALL_SECONDS = 20.0
_SECONDS_TO_STOP = 2.0


class Supervisor:
    def __init__(self, options: WorkerOptions, database: Database, broker_url: str) -> None:
        self._options, self._database = options, database
        identity = database.identity()
        self._broker = functools.partial(Broker, broker_url, identity)
        self._catalogue = Catalogue(database, options)
        self._id = leases.register(
            database,
            uuid.uuid4().hex,
            machine.environment(),
            host=socket.gethostname(),
            process=processes.own_identity(),
            version=metadata.version("fuzzyqp"),
            slots=options.workers,
        )
        self._numbers = itertools.count()
        self._feeder: Child | None = None
        self._slots: list[Child] = []
        self._ended: list[Child] = []  # whose claims are not yet settled
        self._done_by_ended, self._progress = 0, 0.0
        self._history: deque[tuple[float, int]] = deque(maxlen=30)
        self._next_start = self._next_renewal = self._next_drain_check = 0.0
        self._without_work = time.monotonic()
        self._said: set[str] = set()
        self._trouble = ""
        self.stopped_by: int | None = None

    def run(self, deadline: float = math.inf) -> None:
        """Work until a signal, the deadline or, when draining, the end of the work."""
        for number in processes.STOP_SIGNALS:
            signal.signal(number, lambda received, _: setattr(self, "stopped_by", received))
        try:
            while self.stopped_by is None and time.monotonic() < deadline and not self._tick():
                time.sleep(_TICK_SECONDS)
        finally:
            self._stop()

    def _tick(self) -> bool:
        """Returns whether the work is drained."""
        for slot in self._slots:
            slot.enforce_limits()
        self._collect_ended()
        for slot in self._slots:
            if slot.board.disk_full and self._options.attended:
                raise DiskError(slot.board.trouble.decode(errors="replace"))
        drained = False
        try:
            self._settle_ended()
            if time.monotonic() >= self._next_renewal:
                self._next_renewal = time.monotonic() + _RENEWAL_SECONDS
                self._renew()
                self._trouble = ""
            drained = self._options.drain and self._is_drained()
        except UnreachableError as error:
            if isinstance(error, DiskError) and self._options.attended:
                raise
            self._trouble = str(error)
            self._notes()
            time.sleep(0.5)
        if not drained:
            self._start_missing()
        return drained

    def _start_missing(self) -> None:
        if time.monotonic() < self._next_start:
            return
        try:
            if self._feeder is None:
                self._feeder = self._fork(lambda _, board: feed_forever(self._database, self._broker(), board))
            while len(self._slots) < self._options.workers:
                self._slots.append(self._fork(self._serve))
        except OSError as error:
            log.warning("cannot start a process (%s); trying again", error.strerror)
            self._next_start = time.monotonic() + 5

    def _serve(self, number: int, board: Board) -> None:
        Slot(self._database, self._catalogue, Holder(self._id, number), board).serve(self._broker())

    def _fork(self, work: Callable[[int, Board], None]) -> Child:
        self._database.close()  # a connection must not cross a fork
        number = next(self._numbers)
        return Child(number, lambda board: work(number, board))

    def _collect_ended(self) -> None:
        if self._feeder is not None and self._feeder.has_ended():
            self._feeder, self._next_start = None, time.monotonic() + 0.5
        for slot in [slot for slot in self._slots if slot.has_ended()]:
            self._slots.remove(slot)
            self._done_by_ended += slot.board.done
            if slot.board.busy:
                self._ended.append(slot)
            elif time.monotonic() < slot.began + 1:
                self._next_start = time.monotonic() + 0.5  # it could not reach the broker
            for _, _, reason in slot.failures():
                log.warning("an attempt at a job failed: %s", reason)

    def _settle_ended(self) -> None:
        while self._ended:
            slot = self._ended[-1]
            claims.settle(self._database, Holder(self._id, slot.number), failures=slot.failures())
            self._ended.pop()

    def _renew(self) -> None:
        now, boards = time.monotonic(), [slot.board for slot in self._slots]
        done = self._done_by_ended + sum(board.done for board in boards)
        self._progress = max([self._progress, *(board.progress for board in boards)])
        self._history.append((now, done))
        then, done_then = self._history[0]
        rate = (done - done_then) / (now - then) if now > then else 0.0
        if not self._has_work():
            self._without_work = now
        idle = now - self._progress if self._progress else None
        leases.renew(self._database, self._id, done, rate, idle, "; ".join(self._notes()))

        long_jobs = {slot.board.job: slot for slot in self._slots if slot.board.job and slot.board.since < now - 1}
        for job in claims.unwanted(self._database, long_jobs) if long_jobs else ():
            if long_jobs[job].board.job == job:
                long_jobs[job].signal(signal.SIGKILL)
        # A Celery worker can look healthy while it consumes nothing, so only progress counts.
        for child in [*self._slots, *filter(None, [self._feeder])]:
            if not child.board.busy and now > max(child.board.since, self._without_work) + _STALL_SECONDS:
                child.signal(signal.SIGKILL)

    def _has_work(self) -> bool:
        """Finding out may import a user's method, which can take longer than the lease lasts."""
        answered = threading.Event()

        def keep_lease() -> None:
            while not answered.wait(_RENEWAL_SECONDS):
                with contextlib.suppress(UnreachableError):
                    leases.extend(self._database, self._id)

        keeper = threading.Thread(target=keep_lease)
        keeper.start()
        try:
            return self._catalogue.has_work()
        finally:
            answered.set()
            keeper.join()

    def _notes(self) -> list[str]:
        """What keeps this worker from working, each logged when it begins."""
        children = [*self._slots, *filter(None, [self._feeder])]
        troubles = {child.board.trouble.decode(errors="replace") for child in children} | {self._trouble}
        notes = self._catalogue.refusals() + [f"waiting, since {trouble}" for trouble in sorted(troubles - {""})]
        for note in notes:
            if note not in self._said:
                log.warning("%s", note)
        self._said = set(notes)
        return notes

    def _is_drained(self) -> bool:
        now = time.monotonic()
        if now < self._next_drain_check or any(slot.board.job for slot in self._slots):
            return False
        # A job that is handed back between two of these queries must still be seen.
        drained = not (
            self._has_work() or claims.studies_with(self._database, "running", self._options.study) or self._has_work()
        )
        self._next_drain_check = now + max(0.1, 30 * (time.monotonic() - now))
        if drained:
            self._notes()
        return drained

    def _stop(self) -> None:
        """Let the children store what they have finished, and hand back the rest."""
        children = [*self._slots, *filter(None, [self._feeder])]
        for number, patience in ((signal.SIGTERM, _SECONDS_TO_STOP), (signal.SIGKILL, 10.0)):
            for child in children:
                child.signal(number)
            deadline = time.monotonic() + patience
            while not all(child.has_ended() for child in children) and time.monotonic() < deadline:
                time.sleep(0.01)
        try:
            self._settle_ended()
            leases.retire(self._database, self._id)
        except UnreachableError:
            log.warning("could not hand the jobs back; they are free again once the lease runs out")
