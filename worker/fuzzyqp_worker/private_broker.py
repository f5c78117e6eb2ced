"""A broker for one worker's own use, where none is given."""

import logging
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

log = logging.getLogger("fuzzyqp")
_LONGEST_SOCKET_FOLDER = 60


@contextmanager
def private_broker() -> Iterator[str]:
    """The URL of a Redis on a Unix socket or, if none is installed, of Celery's filesystem transport."""
    root = tempfile.gettempdir()
    plain = len(root) <= _LONGEST_SOCKET_FOLDER and root.replace("/", "").replace("-", "").isalnum()
    folder = Path(tempfile.mkdtemp(prefix="fuzzyqp-", dir=root if plain else "/tmp"))
    address = folder / "redis.sock"
    command = []
    if server := shutil.which("redis-server") or shutil.which("valkey-server"):
        command = [server, "--port", "0", "--unixsocket", str(address), "--dir", str(folder), "--save", ""]
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "fuzzyqp_worker.guardian", str(os.getpid()), str(folder), *command],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as guardian:
        assert guardian.stdout is not None
        guardian.stdout.readline()
        try:
            if server and _comes_up(address):
                yield f"redis+socket://{address}"
            else:
                reason = f"{server} did not start" if server else "redis-server is not installed"
                log.info("%s, so jobs travel through Celery's filesystem transport", reason)
                yield f"filesystem://{folder}"
        finally:
            guardian.send_signal(signal.SIGUSR1)


def _comes_up(address: Path) -> bool:
    deadline = time.monotonic() + 5
    while time.monotonic() < deadline:
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(address)) == 0:
                return True
        time.sleep(0.01)
    return False
