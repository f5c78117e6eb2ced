"""What we add to the part of Celery's worker that takes messages and hands them to the pool."""

import contextlib
import time
from typing import Any

from celery.worker import consumer, request, state
from redis.exceptions import NoPermissionError

from fuzzyqp_db.connection.driver_errors import RefusedError

_POLL_SECONDS = 0.02


class Consumer(consumer.Consumer):  # type: ignore[misc]
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # A malformed message raises one of these, and would end the worker. It costs a new connection instead.
        self.connection_errors += (ValueError, LookupError, TypeError, AttributeError)
        self._timers: list[Any] = []

    def ensure_connected(self, connection: Any) -> Any:
        """Try for ever, without Celery's pauses of up to half a minute. The feeder says what is wrong."""
        return connection.ensure_connection(interval_start=0.5, interval_step=0, callback=state.maybe_shutdown)

    def on_connection_error_after_connected(self, error: Exception) -> None:
        """Celery would connect again for ever, although no new connection has more rights."""
        if isinstance(error, NoPermissionError):
            self.app.node.stop(RefusedError(f"the broker {self.app.address.name} refuses this worker: {error}"))
        super().on_connection_error_after_connected(error)

    def register_with_event_loop(self, hub: Any) -> None:
        super().register_with_event_loop(hub)
        for timer in self._timers:
            timer.cancel()
        self._timers = [hub.call_repeatedly(0.1, self._look_around, time.monotonic())]
        if not self.connection.transport.implements.asynchronous:
            self._timers.append(hub.call_repeatedly(_POLL_SECONDS, self._poll))

    def _look_around(self, connected_at: float) -> None:
        self.pool.maintain_pool()  # which Celery may leave for five seconds
        # A consumer can look healthy while it consumes nothing, so only progress counts.
        node = self.app.node
        long_ago = time.monotonic() - node.timing.stall
        starved = any(not child.activity.busy and child.activity.since < long_ago for child in node.children)
        if starved and max(connected_at, node.last_without_work) < long_ago:
            raise self.connection_errors[0]("no message has come although jobs are waiting")

    def _poll(self) -> None:
        """The filesystem transport has no socket for the event loop to wait on."""
        with contextlib.suppress(TimeoutError):
            while True:
                self.connection.drain_events(timeout=0)


class Request(request.Request):  # type: ignore[misc]
    def on_failure(self, exc_info: Any, send_failed_event: bool = True, return_ok: bool = False) -> None:
        """Our task raises nothing, so its process has died. The watchdog blames the job, and logs that."""
        for child in self.app.node.children:
            if child.activity.pid == self.worker_pid:
                child.obituary = str(getattr(exc_info.exception, "exc", exc_info.exception))
        super().on_failure(exc_info, send_failed_event, return_ok=True)
