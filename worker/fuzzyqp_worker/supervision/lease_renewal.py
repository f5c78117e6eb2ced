"""The bootstep that keeps the worker's lease, and tells the database and the log how the worker is doing."""

import logging
import time
from collections import deque
from typing import Any

from fuzzyqp.errors import UnreachableError
from fuzzyqp_db.connection.driver_errors import ReplacedError
from fuzzyqp_db.queue import claims, leases
from fuzzyqp_db.queue.notes import Note
from fuzzyqp_worker.supervision.routine import Routine

log = logging.getLogger("fuzzyqp")


class LeaseRenewal(Routine):
    # So that the processes have stopped before the lease ends.
    requires = ("fuzzyqp_worker.supervision.job_limits:JobLimits",)

    def __init__(self, worker: Any, **options: object) -> None:
        super().__init__(worker, **options)
        self._history: deque[tuple[float, int]] = deque(maxlen=30)
        self._progress = 0.0
        self._numbers: set[int] = set()  # of the processes at the last turn
        self._said: set[str] = set()

    def turn(self) -> float:
        node = self.node
        now = time.monotonic()
        activities = [child.activity for child in node.children]
        done = node.done_by_ended + sum(activity.done for activity in activities)
        self._progress = max([self._progress, *(activity.progress for activity in activities)])
        numbers = {child.number for child in node.children}
        if self._numbers - numbers:  # an attempt that ends with its process cannot say so itself
            self._progress = now
        self._numbers = numbers
        self._history.append((now, done))
        then, done_then = self._history[0]
        rate = (done - done_then) / (now - then) if now > then else 0.0
        idle = now - self._progress if self._progress else None
        leases.renew(node.database, node.id, done, rate, idle, self._notes())
        self._end_unwanted_jobs()
        return node.timing.renewal

    def finish(self, worker: Any) -> None:
        if isinstance(self.node.error, ReplacedError):
            return
        with self.lock:
            self._notes()
            try:
                leases.retire(self.node.database, self.node.id)
            except ReplacedError as error:
                self.node.error = error
            except UnreachableError:
                log.warning("could not hand the jobs back; they are free again once the lease runs out")

    def _end_unwanted_jobs(self) -> None:
        long_ago = time.monotonic() - 1
        busy = {c.activity.job: c for c in self.node.children if c.activity.job and c.activity.since < long_ago}
        for job in claims.unwanted(self.node.database, busy) if busy else ():
            if busy[job].activity.job == job:
                busy[job].kill()

    def _notes(self) -> list[Note]:
        """What keeps this worker from working, each logged when it begins."""
        node = self.node
        troubles = {*node.troubles.values(), *(c.activity.trouble.decode(errors="replace") for c in node.children)}
        notes = node.catalogue.refusals() + [Note(f"waiting, since {each}") for each in sorted(troubles - {""})]
        for note in notes:
            if note.text not in self._said:
                log.warning("%s", note.text)
        self._said = {note.text for note in notes}
        return notes
