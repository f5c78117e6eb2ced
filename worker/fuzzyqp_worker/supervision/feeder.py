"""The bootstep that keeps a bounded window of messages in the queue, and frees the jobs of workers that have died.

Every worker has a feeder, and they take turns through a lock in the broker.
"""

import logging
import time
from typing import Any

from fuzzyqp_db.queue import claims, leases
from fuzzyqp_worker.broker.queue import window
from fuzzyqp_worker.supervision.routine import Routine

log = logging.getLogger("fuzzyqp")


class Feeder(Routine):
    # So that a broker that is gone cannot delay handing the jobs back.
    requires = ("fuzzyqp_worker.supervision.lease_renewal:LeaseRenewal",)

    def __init__(self, worker: Any, **options: object) -> None:
        super().__init__(worker, **options)
        self._slots = 0
        self._next_reaping = self._last_contact = self._in_contact_since = 0.0

    def turn(self) -> float:
        database = self.node.database
        broker = self.node.broker
        # Asked first, so that a feeder that has lost the database lets its turn lapse.
        waiting = claims.studies_with(database, "pending")
        if not broker.take_turn():
            return 1.0
        if time.monotonic() >= self._next_reaping:
            self._next_reaping = time.monotonic() + self.node.timing.reaping
            self._slots = leases.live_slots(database)
            self._reap()
        if waiting:
            broker.fill(window(self._slots))
        return 0.4

    def finish(self, worker: Any) -> None:
        if self.lock.acquire(timeout=0.2):
            self.node.broker.give_up_turn()
            self.lock.release()

    def _reap(self) -> None:
        earliest = self._in_contact_since + self.node.timing.grace
        latest = self._last_contact + self.node.timing.outage
        self._last_contact, freed = leases.reap(self.node.database, earliest, latest)
        if self._last_contact > latest:
            self._in_contact_since = self._last_contact
        if freed:
            log.warning("took back %d jobs from workers that stopped answering", freed)
