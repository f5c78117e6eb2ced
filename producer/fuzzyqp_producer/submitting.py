"""Expand a study, record it, and tell the workers."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from fuzzyqp.errors import UnreachableError, located
from fuzzyqp_db import claims, leases
from fuzzyqp_db.database import Database
from fuzzyqp_db.identity import jobs_of
from fuzzyqp_db.packing import pack_problem
from fuzzyqp_db.records import WHOLE, Instance, StageProgress, Study, unwatched
from fuzzyqp_db.submission import record_study
from fuzzyqp_producer.changes import describe_change
from fuzzyqp_producer.configurations import expand_methods
from fuzzyqp_producer.instances import expand_instances, instance_sources
from fuzzyqp_producer.race_layout import check_shard, lay_out_race
from fuzzyqp_producer.study_file import MAX_JOBS, check_count, read_study_file
from fuzzyqp_worker.broker import Broker
from fuzzyqp_worker.feeder import window


@dataclass(frozen=True)
class Expanded:
    """A study that is wholly checked and not yet stored. Its problems wait on disk, however many they are."""

    study: Study
    _spool: IO[bytes]
    _extents: dict[str, tuple[int, int]]

    def packed(self, instance: Instance) -> bytes:
        offset, size = self._extents[instance.digest]
        # One read gives less than 2 GB.
        starts = range(0, size, 2**30)
        return b"".join(os.pread(self._spool.fileno(), min(size - start, 2**30), offset + start) for start in starts)


def jobs_per_instance(restarts: int, random: list[bool]) -> int:
    return sum(restarts if is_random else 1 for is_random in random)


@contextmanager
def expand(path: Path, progress: StageProgress = unwatched) -> Iterator[Expanded]:
    with tempfile.TemporaryFile(buffering=0) as spool:
        with located(path):
            file = read_study_file(path)
            (configurations, alone), sources = expand_methods(file), instance_sources(file)
            each = jobs_per_instance(file.restarts, [entry.random for entry in configurations])
            count = sum(source.count for source in sources)
            check_count(each * count, "jobs", MAX_JOBS)
            instances, extents = [], {}
            for instance, problem in expand_instances(sources):
                instances.append(replace(instance, shape=problem.shape, ends=problem.objective.ends))
                extents[instance.digest] = _append(spool, pack_problem(problem))
                progress("making instances", len(instances), count)
            study = Study(file.name, file.source, file.seed, file.restarts, instances, configurations)
            if file.tuning.race:
                study = replace(study, race=lay_out_race(study, alone).to_json())
        yield Expanded(study, spool, extents)


def _append(spool: IO[bytes], data: bytes) -> tuple[int, int]:
    offset, written = spool.tell(), 0
    try:
        while written < len(data):
            written += spool.write(memoryview(data)[written:])
    except OSError as error:
        raise UnreachableError(
            f"the disk of {tempfile.gettempdir()} is full or failing ({error.strerror}); TMPDIR names another"
        ) from None
    return offset, written


def record(
    database: Database,
    expanded: Expanded,
    shard: tuple[int, int] = WHOLE,
    priority: int | None = None,
    progress: StageProgress = unwatched,
) -> int:
    """Store the study, and return how many jobs this made pending: new ones, and any that were cancelled."""
    check_shard(expanded.study, shard)
    study = replace(expanded.study, shard=shard, priority=priority)
    change = record_study(database, study, expanded.packed, lambda index: jobs_of(study, index), progress)
    for sentence in describe_change(change, study):
        logging.getLogger("fuzzyqp").warning("%s", sentence)
    return change.added + claims.revive(database, study.name, "cancelled")


def enqueue(database: Database, broker_url: str) -> None:
    """Put the first window of messages in the queue. The workers' feeder keeps it filled from there."""
    if claims.studies_with(database, "pending"):
        broker = Broker(broker_url, database.identity())
        try:
            broker.fill(window(leases.live_slots(database)))
        finally:
            broker.close()
