"""The bootstep that finds out whether any job is left that this worker could take, and ends a draining worker.

It has its own thread because finding out may import a user's method, which can take longer than the lease lasts.
"""

import time

from fuzzyqp_db.queue import claims
from fuzzyqp_db.queue.racing import advance_races
from fuzzyqp_worker.supervision.routine import Routine

_SECONDS_BETWEEN_LOOKS = 2.0


class DrainCheck(Routine):
    def turn(self) -> float:
        node = self.node
        began = time.monotonic()
        advance_races(node.database)  # in case whoever ended a round has died
        if not node.catalogue.has_work():
            node.last_without_work = began
            refused = {study_id: study.refused for study_id, study in node.catalogue.studies.items()}
            if node.options.drain and claims.is_drained(node.database, node.options.study, refused):
                node.stop()
        # Looking must not take the solving processes' time.
        return min(max(0.1, 50 * (time.monotonic() - began)), 1.0) if node.options.drain else _SECONDS_BETWEEN_LOOKS
