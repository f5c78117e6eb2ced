"""The bootstep that finds out whether any job is left that this worker could take, and ends a draining worker.

It has its own thread because finding out may import a user's method, which can take longer than the lease lasts.
"""

import time
from typing import Any

from fuzzyqp_db.queue import claims
from fuzzyqp_db.queue.racing import advance_races
from fuzzyqp_worker.supervision.routine import Routine

_SECONDS_BETWEEN_LOOKS = 2.0
_SECONDS_BETWEEN_GLANCES = 0.05  # at the pool, which take no query


class DrainCheck(Routine):
    def __init__(self, worker: Any, **options: object) -> None:
        super().__init__(worker, **options)
        self._next_look = 0.0
        self._last_look = 0.0

    def turn(self) -> float:
        began = time.monotonic()
        if not self.node.options.drain:
            self._look()
            return _SECONDS_BETWEEN_LOOKS
        if began >= self._next_look or self._has_just_run_dry():
            self._look()
            # Looking must not take the solving processes' time.
            self._next_look = began + min(max(0.1, 50 * (time.monotonic() - began)), 1.0)
        return _SECONDS_BETWEEN_GLANCES

    def _has_just_run_dry(self) -> bool:
        activities = [child.activity for child in self.node.children]
        is_idle = not any(activity.busy for activity in activities)
        return is_idle and any(activity.progress > self._last_look for activity in activities)

    def _look(self) -> None:
        node = self.node
        self._last_look = time.monotonic()
        advance_races(node.database)  # in case whoever ended a round has died
        if not node.catalogue.has_work():
            node.last_without_work = self._last_look
            refused = {study_id: study.refused for study_id, study in node.catalogue.studies.items()}
            if node.options.drain and claims.is_drained(node.database, node.options.study, refused):
                node.stop()
