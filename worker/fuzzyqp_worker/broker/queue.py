"""The queue. A message only says that a database has work waiting: the task claims the jobs there.

So a message that is lost, repeated or late costs time and nothing else, and any worker can use any message.
"""

import hashlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from celery import Celery
from celery.loaders.base import BaseLoader
from kombu import Exchange, Queue
from kombu.exceptions import KombuError
from redis import RedisError
from redis.exceptions import LockError, ResponseError
from redis.lock import Lock

from fuzzyqp.errors import InputError, UnreachableError
from fuzzyqp_db.connection.driver_errors import RefusedError
from fuzzyqp_worker.broker.addresses import TLS_ADVICE, BrokerAddress, broker_address

TASK = "fuzzyqp.work"
_TURN_SECONDS = 3
_SECONDS_TO_ANSWER = 5
_SMALLEST_WINDOW = 8
_LARGEST_WINDOW = 5000


def window(slots: int) -> int:
    """How many messages should wait, for this many solving processes."""
    return min(_SMALLEST_WINDOW + 2 * slots, _LARGEST_WINDOW)


class _Loader(BaseLoader):  # type: ignore[misc]
    def read_configuration(self, env: str = "") -> None:
        """Nothing, whatever CELERY_CONFIG_MODULE names."""


class QueueApp(Celery):  # type: ignore[misc]
    """A Celery app that goes by its own address, since the CELERY_ variables may be meant for another project."""

    backend_cls = "disabled"
    address: BrokerAddress | None = None
    database_key = ""

    def __init__(self) -> None:
        super().__init__("fuzzyqp", loader=_Loader, set_as_current=False, fixups=[])
        self.conf.update(task_publish_retry=False, task_ignore_result=True, accept_content=["json"])
        # Under Celery's default names, all apps on a Redis database obey each other's `control` and `purge`.
        self.conf.update(
            control_exchange="fuzzyqp",
            event_exchange="fuzzyqp.events",
            event_queue_prefix="fuzzyqp.events",
            task_default_queue="fuzzyqp",
        )

    def use(self, address: BrokerAddress, database_identity: str) -> None:
        """Each database has a queue of its own."""
        self.address = address
        self.database_key = hashlib.sha256(database_identity.encode()).hexdigest()[:16]
        queue = f"fuzzyqp-{self.database_key}"
        self.conf.update(task_queues=[Queue(queue, Exchange(""), queue)], task_default_queue=queue)

    def connection_for_write(self, url: str | None = None, **options: Any) -> Any:
        address = self.address or broker_address(None) or broker_address(self.conf.broker_url)
        if address is None:
            raise InputError("set FUZZYQP_BROKER to the URL of the Redis that the workers use")
        options |= {"ssl": address.tls, "transport_options": address.transport}
        return super().connection_for_write(address.url, **options)

    connection_for_read = connection_for_write


class Broker:
    """The publishing side of one database's queue."""

    def __init__(self, address: BrokerAddress, database_identity: str = "") -> None:
        self._address = address
        self._app = QueueApp()
        self._app.use(address, database_identity)
        self._queue: str = self._app.conf.task_default_queue
        self._connection: Any = None
        self._turn: Lock | None = None

    def length(self) -> int:
        with self._channel() as channel:
            return int(channel.queue_declare(self._queue).message_count)

    def fill(self, window: int) -> None:
        """Publish messages until `window` of them wait."""
        missing = window - self.length()
        with self._channel():
            for _ in range(missing):
                self._app.send_task(TASK, [self._app.database_key], queue=self._queue, connection=self._connection)
        if (folder := self._address.folder) is not None:
            # The transport creates a file and then fills it, so a reader could find it empty.
            for message in (folder / "out").iterdir():
                message.rename(folder / "in" / message.name)

    def take_turn(self) -> bool:
        """Take or keep the turn to feed this queue, which passes on if it is not kept."""
        if self._address.folder is not None:
            return True
        with self._channel() as channel:
            self._turn = self._turn or Lock(channel.client, f"{self._queue}-feeder", _TURN_SECONDS, thread_local=False)
            with suppress(LockError):
                return bool(self._turn.reacquire())
            return bool(self._turn.acquire(blocking=False))

    def give_up_turn(self) -> None:
        if self._turn is not None:
            with suppress(RedisError):
                self._turn.release()

    def refusal_to_broadcast(self) -> str | None:
        """Why Redis would refuse Celery's commands and events. From Redis 7, a new user may use no channel."""
        commands = self._app.control.mailbox.exchange.name
        with self._channel() as channel, channel.client.pubsub() as listener:
            try:
                listener.psubscribe(channel.keyprefix_fanout + commands)
                listener.get_message(timeout=_SECONDS_TO_ANSWER)
                # Each event's channel has its type after this name, so nobody hears this.
                channel.client.publish(channel.keyprefix_fanout + self._app.conf.event_exchange, "")
            except ResponseError as error:
                return str(error)
        return None

    def close(self) -> None:
        if self._connection is not None:
            self._connection.collect()
            self._connection = self._turn = None

    @contextmanager
    def _channel(self) -> Iterator[Any]:
        try:
            self._connection = self._connection or self._app.connection_for_write()
            yield self._connection.default_channel
        except (KombuError, RedisError, OSError) as error:
            self.close()
            message = f"the broker {self._address.name} is out of reach: {error}"
            cause = str(error).lower()
            if "certificate verify failed" in cause:
                raise RefusedError(f"{message.rstrip('.')}. {TLS_ADVICE}") from None
            refused = any(words in cause for words in ("password", "authenticat", "no permissions"))
            raise (RefusedError if refused else UnreachableError)(message) from None


def check_broker(address: BrokerAddress) -> None:
    with closing(Broker(address)) as broker:
        try:
            broker.length()
        except (TypeError, ValueError) as error:
            raise InputError(f"{address.name} is not a valid URL: {error}") from None
