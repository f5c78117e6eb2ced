"""A bootstep that takes turns in a thread of its own.

Celery's timers would not do: they stand still for as long as the broker is out of reach.
"""

import threading
from typing import Any

from celery import bootsteps

from fuzzyqp.errors import UnreachableError
from fuzzyqp_db.connection.driver_errors import DiskError, ReplacedError
from fuzzyqp_worker.supervision.node import Node

_SECONDS_AFTER_TROUBLE = 0.5


class Routine(bootsteps.StartStopStep):  # type: ignore[misc]
    requires: tuple[str, ...] = ("celery.worker.components:Pool",)

    def __init__(self, worker: Any, **_: object) -> None:
        self.node: Node = worker.app.node
        self.lock = self.node.locks[type(self).__name__]

    def turn(self) -> float:
        """Do the work once, and return how many seconds to pause for."""
        raise NotImplementedError

    def finish(self, worker: Any) -> None:
        """What is left to do at a shutdown."""

    def start(self, worker: Any) -> None:
        threading.Thread(target=self._repeat, name=self.alias, daemon=True).start()

    def close(self, worker: Any) -> None:
        """The first thing that Celery calls at a shutdown, before it talks to a broker that may be gone."""
        self.node.stopping.set()
        self.finish(worker)

    def _repeat(self) -> None:
        node = self.node
        pause = 0.0
        while not node.stopping.wait(pause):
            with self.lock:
                try:
                    pause = 0.0 if node.stopping.is_set() else self.turn()
                    trouble = ""
                except UnreachableError as error:
                    pause = _SECONDS_AFTER_TROUBLE
                    trouble = str(error)
                    if isinstance(error, ReplacedError) or (isinstance(error, DiskError) and node.options.attended):
                        node.stop(error)
                except Exception as error:
                    node.stop(error)
            node.troubles[type(self).__name__] = trouble
