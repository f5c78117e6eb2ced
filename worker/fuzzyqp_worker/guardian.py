"""Keep a private broker until standard input closes, then remove every trace of it.

This is a process of its own so that it can clean up after a `kill -9`. Arguments: FOLDER [SERVER ARGUMENTS…]
"""

import os
import select
import shutil
import signal
import subprocess
import sys

from fuzzyqp_worker.processes import die_with


def main(folder: str, command: list[str]) -> None:
    # A scheduler signals every process of a job, and the workers need the broker until they have stopped.
    signal.signal(signal.SIGTERM, lambda *_: None)
    server, guardian = None, os.getpid()

    def tie_to_guardian() -> None:
        die_with(guardian, signal.SIGKILL)

    try:
        while True:
            if command and (server is None or server.poll() is not None):
                server = subprocess.Popen(
                    command,
                    stdin=subprocess.DEVNULL,
                    preexec_fn=tie_to_guardian if sys.platform == "linux" else None,
                )
            if select.select([sys.stdin], [], [], 0.5)[0]:
                break
    finally:
        if server is not None:
            server.kill()
            server.wait()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
