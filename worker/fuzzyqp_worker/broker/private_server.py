"""A broker for one worker's own use, where none is given."""

import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tenacity import retry, retry_if_not_result, stop_after_delay, wait_fixed

from fuzzyqp_worker.broker.addresses import BrokerAddress, folder_address, redis_address

log = logging.getLogger("fuzzyqp")
_LONGEST_SOCKET_FOLDER = 60


@contextmanager
def private_broker() -> Iterator[BrokerAddress]:
    """A Redis on a Unix socket or, if none is installed, Celery's filesystem transport."""
    root = tempfile.gettempdir()
    plain = len(root) <= _LONGEST_SOCKET_FOLDER and root.replace("/", "").replace("-", "").isalnum()
    folder = Path(tempfile.mkdtemp(prefix="fuzzyqp-", dir=root if plain else "/tmp"))
    address = folder / "redis.sock"
    command = []
    if server := shutil.which("redis-server") or shutil.which("valkey-server"):
        command = [server, "--port", "0", "--unixsocket", str(address), "--dir", str(folder), "--save", ""]
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "fuzzyqp_worker.broker.private_keeper", str(os.getpid()), str(folder), *command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as keeper:
        assert keeper.stdout is not None
        keeper.stdout.readline()
        try:
            if server and _comes_up(address):
                yield redis_address(f"unix://{address}")
            else:
                reason = f"{server} did not start" if server else "redis-server is not installed"
                log.info("%s, so jobs travel through Celery's filesystem transport", reason)
                yield folder_address(folder)
        finally:
            keeper.send_signal(signal.SIGUSR1)


@retry(
    retry=retry_if_not_result(bool),
    wait=wait_fixed(0.01),
    stop=stop_after_delay(5),
    retry_error_callback=lambda _: False,
)
def _comes_up(address: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(address)) == 0
