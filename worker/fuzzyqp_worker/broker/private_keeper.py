"""Keep a private broker until SIGUSR1 or the end of its parent, then remove every trace of it.

This is a process of its own so that it can clean up after a `kill -9`. Arguments: PARENT FOLDER [SERVER ARGUMENTS…]
"""

import os
import shutil
import signal
import subprocess
import sys
import time

from fuzzyqp_worker.own_process import die_with


def main(parent: int, folder: str, command: list[str]) -> None:
    # A scheduler signals every process of a job, and the workers need the broker until they have stopped.
    signal.signal(signal.SIGTERM, lambda *_: None)
    server = None
    guardian = os.getpid()
    finished = list[int]()
    signal.signal(signal.SIGUSR1, lambda number, _: finished.append(number))
    die_with(parent, signal.SIGUSR1)
    print(flush=True)  # ready to be signalled

    def tie_to_guardian() -> None:
        die_with(guardian, signal.SIGKILL)

    try:
        while not finished:
            if command and (server is None or server.poll() is not None):
                server = subprocess.Popen(
                    command,
                    stdout=subprocess.DEVNULL,
                    stdin=subprocess.DEVNULL,
                    preexec_fn=tie_to_guardian if sys.platform == "linux" else None,
                )
            time.sleep(0.1)
    finally:
        if server is not None:
            server.kill()
            server.wait()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], sys.argv[3:])
