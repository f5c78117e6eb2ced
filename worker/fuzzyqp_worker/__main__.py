"""The worker that `run` starts. Its options come on standard input, where no password can be seen."""

import json
import logging
import os
import signal
import sys

from fuzzyqp.errors import FuzzyQPError, UnreachableError
from fuzzyqp_worker.own_process import die_with, prepare_process


def main() -> int:
    prepare_process()
    settings = json.load(sys.stdin)
    die_with(settings.pop("parent"), signal.SIGTERM)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("fuzzyqp: %(message)s"))
    logging.getLogger("fuzzyqp").addHandler(handler)
    logging.getLogger("fuzzyqp").setLevel(logging.INFO)

    from fuzzyqp_worker.celery.own_command import work
    from fuzzyqp_worker.options import WorkerOptions

    with open(os.dup(1), "w", encoding="utf-8") as errors:
        os.dup2(2, 1)  # what a method prints must not mix with the error that the parent reads
        sys.stdout = sys.stderr
        try:
            work(WorkerOptions(**settings))
        except FuzzyQPError as error:
            errors.write(str(error))
            return 3 if isinstance(error, UnreachableError) else 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
