"""Submit a study, work on it with a local worker, and write its report."""

import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from fuzzyqp.errors import FuzzyQPError, InputError, UnreachableError
from fuzzyqp_db.connection.database import Address, Database
from fuzzyqp_db.queue.leases import retire_dead
from fuzzyqp_db.queue.progress import StudyStatus, count_jobs, snapshot
from fuzzyqp_db.records import MAX_ATTEMPTS, WHOLE, Counts, StageProgress, Study, unwatched
from fuzzyqp_producer.race_layout import check_shard
from fuzzyqp_producer.submitting import enqueue, expand, record
from fuzzyqp_report.content import Report
from fuzzyqp_study.status import read_status
from fuzzyqp_worker.broker.addresses import broker_address
from fuzzyqp_worker.broker.queue import check_broker
from fuzzyqp_worker.machine import checked_workers
from fuzzyqp_worker.options import WorkerOptions
from fuzzyqp_worker.own_process import is_known_dead

Progress = Callable[[StudyStatus], None]


@dataclass(frozen=True)
class StudyResult:
    name: str
    done: int
    failed: int
    total: int
    report: Report  # the content of report.json
    folder: Path  # which holds index.html
    unsolved: int  # of the jobs that are done, those whose answer has the status `failed`


def run_study(
    path: str | os.PathLike[str],
    *,
    db: Address = None,
    broker: str | None = None,
    workers: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> StudyResult:
    """Do what `fuzzyqp run` does: compute the jobs that are missing, and write the report."""
    from fuzzyqp_study.reporting import report_study

    counts = complete_study(Path(path), db, broker, workers)
    report, folder = report_study(counts.name, db, out)
    unsolved = read_status(db, counts.name)["studies"][0]["unsolved"]
    return StudyResult(counts.name, counts.done, counts.failed, counts.total, report, folder, unsolved)


def submit_study(
    path: Path,
    db: Address,
    broker: str | None,
    shard: tuple[int, int] = WHOLE,
    priority: int | None = None,
    stages: StageProgress = unwatched,
) -> tuple[Study, Counts, int]:
    """Record and enqueue a study, which keeps its priority unless one is given.

    Returns it, its counts, and how many jobs this made pending.
    """
    address = broker_address(broker)
    with expand(path, stages) as expanded:
        check_shard(expanded.study, shard)
        if address is not None:
            check_broker(address)
        with Database(db, create=True) as database:
            added = record(database, expanded, shard, priority, stages)
            if address is not None:
                enqueue(database, address)
            return expanded.study, count_jobs(database, expanded.study.name), added


def complete_study(
    path: Path,
    db: Address,
    broker: str | None,
    workers: int | None,
    shard: tuple[int, int] = WHOLE,
    progress: Progress = lambda _: None,
    stages: StageProgress = unwatched,
) -> Counts:
    workers = checked_workers(workers)
    study = submit_study(path, db, broker, shard, stages=stages)[0]
    name = study.name
    with Database(db) as database:
        # Whoever runs a study file trusts the code that it names.
        named = sorted({entry.method for entry in study.configurations})
        folder = str(path.absolute().parent)
        options = WorkerOptions(
            database.address, broker, workers, True, allow=named, folder=folder, study=name, attended=True
        )

        def look() -> Counts:
            (status,), _ = snapshot(database, name)
            progress(status)
            return status.counts

        starts: Counter[int] = Counter()  # by the jobs that were left
        while True:
            # What ended an earlier run was the user. What ends this run's worker may well be a job.
            retire_dead(database, is_known_dead, charge=bool(starts))
            counts = look()
            if not counts.unfinished:
                return counts
            starts[counts.unfinished] += 1
            if starts[counts.unfinished] > MAX_ATTEMPTS + 1:
                raise FuzzyQPError(
                    f"the worker keeps ending with {counts.unfinished:,} jobs left; what is done is stored"
                )
            _attend(replace(options, workers=min(workers, counts.unfinished)), look)


def _attend(options: WorkerOptions, look: Callable[[], object]) -> None:
    """Run a worker to its end, in a fresh process, so that the caller's threads and libraries do not matter."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "fuzzyqp_worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
    ) as worker:
        assert worker.stdin is not None
        assert worker.stdout is not None
        try:
            with worker.stdin:
                json.dump(asdict(options) | {"parent": os.getpid()}, worker.stdin)
            while worker.poll() is None:
                began = time.monotonic()
                with suppress(UnreachableError):  # the worker says so, and waits it out
                    look()
                # Counting a large study must not take the workers' time.
                with suppress(subprocess.TimeoutExpired):
                    worker.wait(min(max(0.2, 30 * (time.monotonic() - began)), 5))
        finally:
            worker.terminate()
            worker.wait()
            with suppress(OSError):  # if the worker was killed, what its methods started is still there
                os.killpg(worker.pid, signal.SIGKILL)
        if worker.returncode in (2, 3):
            raise (InputError if worker.returncode == 2 else UnreachableError)(worker.stdout.read())
