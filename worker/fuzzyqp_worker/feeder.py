"""Keep a bounded window of messages in the queue, and free the jobs of workers that have died.

Every worker has a feeder, and they take turns through a key in the broker.
"""

import logging
import time
import uuid

from fuzzyqp.errors import UnreachableError
from fuzzyqp_db import claims, leases
from fuzzyqp_db.database import Database
from fuzzyqp_worker.board import Board
from fuzzyqp_worker.broker import Broker

log = logging.getLogger("fuzzyqp")
_SMALLEST_WINDOW = 8
_LARGEST_WINDOW = 5000
# After an outage every lease looks expired, and the workers need this long to renew theirs.
_GRACE_SECONDS = 7.0


def window(slots: int) -> int:
    return min(_SMALLEST_WINDOW + 2 * slots, _LARGEST_WINDOW)


def feed_forever(database: Database, broker: Broker, board: Board) -> None:
    name, slots = uuid.uuid4().hex, 0
    next_reaping, last_contact, in_contact_since = 0.0, 0.0, 0.0
    while True:
        board.since, pause = time.monotonic(), 1.0
        try:
            # Asked first, so that a feeder that has lost the database lets its turn lapse.
            waiting = claims.studies_with(database, "pending")
            if broker.lead(name):
                pause = 0.4
                if time.monotonic() >= next_reaping:
                    next_reaping, slots = time.monotonic() + 1, leases.live_slots(database)
                    now, freed = leases.reap(database, in_contact_since + _GRACE_SECONDS, last_contact + 3)
                    in_contact_since, last_contact = now if now > last_contact + 3 else in_contact_since, now
                    if freed:
                        log.warning("took back %d jobs from workers that stopped answering", freed)
                if waiting:
                    broker.fill(window(slots))
            board.trouble = b""
        except UnreachableError as error:
            board.report(error)
        time.sleep(pause)
