"""The queue. A message only says that a database has work waiting: the task claims the jobs there.

So a message that is lost, repeated or late costs time and nothing else, and any worker can use any message.
"""

import hashlib
import logging
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from celery import Celery
from kombu import Exchange, Queue
from kombu.exceptions import KombuError
from redis import RedisError

from fuzzyqp.errors import InputError, UnreachableError
from fuzzyqp_db.addresses import without_password

TASK = "fuzzyqp.work"
_LEAD_MILLISECONDS = 3000
_REDIS_OPTIONS = {
    "ack_emulation": False,
    "socket_timeout": 5,
    "socket_connect_timeout": 5,
    "socket_keepalive": True,
    "health_check_interval": 5,
    "max_retries": 0,
}


def broker_url(address: str | None) -> str | None:
    """The given Redis URL or else FUZZYQP_BROKER's, checked. None if there is neither."""
    if not (address := address or os.environ.get("FUZZYQP_BROKER")):
        return None
    address = address.replace("unix://", "redis+socket://", 1) if address.startswith("unix://") else address
    try:
        parts = urlsplit(address)
        if parts.scheme == "redis+socket" or (
            parts.scheme in ("redis", "rediss")
            and parts.hostname
            and parts.port != 0
            and (parts.path.strip("/") or "0").isdigit()
        ):
            return address
    except ValueError:
        pass
    raise InputError(f"the broker must be a URL such as redis://host:6379/0, not {without_password(address)}")


class Broker:
    """One database's queue. Each process makes its own, after any fork."""

    def __init__(self, url: str, database_identity: str = "") -> None:
        self.name = without_password(url)
        self._database = hashlib.sha256(database_identity.encode()).hexdigest()[:16]
        self.queue = f"fuzzyqp-{self._database}"
        self._folder = Path(url.removeprefix("filesystem://")) if url.startswith("filesystem://") else None
        self._connection: Any = None
        # Celery would prefer these to our settings, and they may be meant for another project.
        for variable in [name for name in os.environ if name.startswith("CELERY_")]:
            del os.environ[variable]
        for library in ("celery", "kombu"):
            logging.getLogger(library).setLevel(logging.CRITICAL + 1)
        self._app = Celery("fuzzyqp", set_as_current=False, fixups=[])
        self._app.conf.update(
            broker_url=url if self._folder is None else "filesystem://",
            broker_transport_options=_REDIS_OPTIONS if self._folder is None else _folder_options(self._folder),
            # A process that loses the broker ends and is replaced, which is surer than reconnecting.
            broker_connection_retry=False,
            broker_connection_retry_on_startup=False,
            task_publish_retry=False,
            task_queues=[Queue(self.queue, Exchange(""), self.queue)],
            task_default_queue=self.queue,
            task_ignore_result=True,
            accept_content=["json"],
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
        )

    def length(self) -> int:
        with self._channel() as channel:
            return int(channel.queue_declare(self.queue).message_count)

    def fill(self, window: int) -> None:
        """Publish messages until `window` of them wait."""
        missing = window - self.length()
        with self._channel():
            for _ in range(missing):
                self._app.send_task(TASK, [self._database], queue=self.queue, connection=self._connection)
        if self._folder is not None:
            # The transport creates a file and then fills it, so a reader could find it empty.
            for message in (self._folder / "out").iterdir():
                message.rename(self._folder / "in" / message.name)

    def lead(self, candidate: str) -> bool:
        """Take or keep the turn to feed this queue, which passes on if it is not kept."""
        if self._folder is not None:
            return True
        with self._channel() as channel:
            key = f"{self.queue}-feeder"
            if channel.client.set(key, candidate, nx=True, px=_LEAD_MILLISECONDS):
                return True
            ours = channel.client.get(key) == candidate.encode()
            return bool(ours and channel.client.pexpire(key, _LEAD_MILLISECONDS))

    def consume(self, work: Callable[[], None]) -> None:
        """Be a Celery worker that calls `work` for each message, until the broker is lost."""

        def task(database: str) -> None:
            if database == self._database:
                work()

        self._app.task(name=TASK, shared=False)(task)
        self._app.set_current()
        self._app.WorkController(
            pool_cls="solo", concurrency=1, without_mingle=True, without_gossip=True, without_heartbeat=True
        ).start()

    def close(self) -> None:
        if self._connection is not None:
            self._connection.collect()
            self._connection = None

    @contextmanager
    def _channel(self) -> Iterator[Any]:
        try:
            self._connection = self._connection or self._app.connection_for_write()
            yield self._connection.default_channel
        except (KombuError, RedisError, OSError) as error:
            self.close()
            raise UnreachableError(f"the broker {self.name} is out of reach: {error}") from None


def check_broker(url: str) -> None:
    with closing(Broker(url)) as broker:
        try:
            broker.length()
        except (TypeError, ValueError) as error:
            raise InputError(f"{broker.name} is not a valid URL: {error}") from None


def _folder_options(folder: Path) -> dict[str, Any]:
    places = {"data_folder_in": "in", "data_folder_out": "out", "control_folder": "control"}
    for name in places.values():
        (folder / name).mkdir(exist_ok=True)
    return {option: str(folder / name) for option, name in places.items()} | {"polling_interval": 0.02}
