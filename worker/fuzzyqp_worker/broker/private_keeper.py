"""Keep a private broker until SIGUSR1 or the end of its parent, then remove every trace of it.

This is a process of its own so that it can clean up after a `kill -9`. Arguments: PARENT FOLDER [SERVER ARGUMENTS…]
"""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from queue import Empty, SimpleQueue

from fuzzyqp_worker.own_process import die_with


def main(parent: int, folder: str, command: list[str]) -> None:
    # A scheduler signals every process of a job, and the workers need the broker until they have stopped.
    signal.signal(signal.SIGTERM, lambda *_: None)
    server = None
    keeper = os.getpid()
    finished = SimpleQueue[int]()  # which a signal handler may use
    signal.signal(signal.SIGUSR1, lambda number, _: finished.put(number))
    die_with(parent, signal.SIGUSR1)
    print(flush=True)  # ready to be signalled

    def tie_to_keeper() -> None:
        die_with(keeper, signal.SIGKILL)

    try:
        while True:
            if command and (server is None or server.poll() is not None):
                server = subprocess.Popen(
                    command,
                    stdout=subprocess.DEVNULL,
                    stdin=subprocess.DEVNULL,
                    preexec_fn=tie_to_keeper if sys.platform == "linux" else None,
                )
            with suppress(Empty):
                finished.get(timeout=0.1)
                return
    finally:
        if server is not None:
            server.kill()
            server.wait()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], sys.argv[3:])
