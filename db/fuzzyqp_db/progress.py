"""How far the studies are, and who is working on them."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from fuzzyqp_db.database import Database
from fuzzyqp_db.lookups import RUNNING, in_state, study_ids
from fuzzyqp_db.race_progress import RaceStatus, race_status, with_rounds_to_come
from fuzzyqp_db.records import Counts, job_key
from fuzzyqp_db.tables import (
    configurations,
    instances,
    jobs,
    results,
    studies,
    study_configurations,
    study_instances,
    workers,
)

_RESULTS_FOR_RATE = 5000
_IDLE_SECONDS = 5  # a longer time in which no job was being solved is a pause, and no part of a rate
_FAILURES_SHOWN = 10


@dataclass(frozen=True)
class WorkerStatus:
    host: str
    slots: int
    version: str
    alive: bool  # otherwise it has stopped answering, and still holds jobs
    running: int
    claimed: int  # the running jobs, and those that wait behind them in their batches
    done: int
    rate: float
    seconds_since_progress: float | None
    note: str | None


@dataclass(frozen=True)
class Failure:
    job: str
    instance: str
    label: str
    kind: str
    error: str
    count: int  # of jobs that failed alike


@dataclass(frozen=True)
class StudyStatus:
    counts: Counts  # in which every claimed job is `running`
    solving: int  # the claimed jobs that a live process is at work on
    rate: float | None
    failures: list[Failure]
    race: RaceStatus | None = None


class _Batch(NamedTuple):
    """The jobs that one process has claimed. It solves one of them at a time."""

    worker_id: int
    study_id: int
    size: int


def count_jobs(database: Database, name: str) -> Counts:
    with database.reading() as connection:
        return read_counts(connection, name, study_ids(connection, name)[name])


def read_counts(connection: Connection, name: str, study_id: int) -> Counts:
    # The done ones are not counted: in a large study they are the slowest to count, and follow from the rest.
    # A count for each state takes Postgres half the time of GROUP BY.
    states = ("pending", "running", "failed", "cancelled")
    counts = (select(func.count()).where(in_state(study_id, state)).scalar_subquery() for state in states)
    query = select(*studies.c["job_count", "race"], *counts).where(studies.c.id == study_id)
    total, race, *others = connection.execute(query).one()
    return with_rounds_to_come(Counts(name, done=total - sum(others), **dict(zip(states, others, strict=True))), race)


def snapshot(database: Database, name: str | None) -> tuple[list[StudyStatus], list[WorkerStatus]]:
    with database.reading() as connection:
        now = connection.execute(select(database.clock)).scalar_one()
        rates, batches, found = _rates(connection, now), _batches(connection), []
        alive = set(connection.scalars(select(workers.c.id).where(workers.c.lease_until > now)))
        for study_name, study_id in study_ids(connection, name).items():
            counts = read_counts(connection, study_name, study_id)
            failures = _failures(connection, study_id) if counts.failed else []
            solving = sum(batch.study_id == study_id and batch.worker_id in alive for batch in batches)
            rate = rates.get(study_id) if counts.unfinished else None
            race = race_status(connection, study_id)
            found.append(StudyStatus(counts, min(solving, counts.running), rate, failures, race))
        return found, _workers(connection, now, batches)


def _rates(connection: Connection, now: float) -> dict[int, float]:
    """Jobs a second for each study, over its latest results since the workers last stood idle."""
    since = connection.scalar(select(func.min(workers.c.started_at)).where(workers.c.lease_until > now))
    if since is None:
        return {}
    study = select(jobs.c.study_id).where(jobs.c.id == results.c.job_id).scalar_subquery()
    latest = select(results.c.finished_at, study, results.c.seconds).where(results.c.finished_at > since)
    submitted: dict[int, float] = dict(connection.execute(select(*studies.c["id", "submitted_at"])).all())
    done, spent = Counter[int](), dict[tuple[float, int], float]()
    began: dict[int, float] = {}
    for at, study_id, seconds in connection.execute(
        latest.order_by(results.c.finished_at.desc()).limit(_RESULTS_FOR_RATE)
    ):
        if at < min(began.values(), default=at) - _IDLE_SECONDS:
            break
        if at > submitted.get(study_id, now):
            # A batch's results are stored at one moment, so it began their total time before that.
            spent[at, study_id] = spent.get((at, study_id), 0.0) + seconds
            began[study_id] = min(began.get(study_id, at), at - spent[at, study_id])
            done[study_id] += 1
    return {study_id: count / max(now - began[study_id], 0.1) for study_id, count in done.items()}


def _batches(connection: Connection) -> list[_Batch]:
    held = select(jobs.c.worker_id, jobs.c.study_id, func.count()).where(RUNNING)
    return [_Batch(*row) for row in connection.execute(held.group_by(*jobs.c["worker_id", "slot", "study_id"]))]


def _workers(connection: Connection, now: float, batches: list[_Batch]) -> list[WorkerStatus]:
    running, claimed = Counter(batch.worker_id for batch in batches), Counter[int]()
    for batch in batches:
        claimed[batch.worker_id] += batch.size
    query = select(workers).where((workers.c.lease_until > now) | workers.c.id.in_(running)).order_by(workers.c.id)
    return [
        WorkerStatus(
            host=row.host,
            slots=row.slots,
            version=row.version,
            alive=row.lease_until > now,
            running=running[row.id] if row.lease_until > now else 0,
            claimed=claimed[row.id],
            done=row.done,
            rate=row.rate,
            seconds_since_progress=None if row.progress_at is None else max(0.0, now - row.progress_at),
            note=row.note,
        )
        for row in connection.execute(query)
    ]


def _failures(connection: Connection, study_id: int) -> list[Failure]:
    """The commonest ways in which jobs failed, each with an example."""
    alike = (
        select(func.min(jobs.c.id), func.count())
        .where(in_state(study_id, "failed"))
        .group_by(jobs.c.configuration_id, jobs.c.failure, jobs.c.error)
        .order_by(func.count().desc(), func.min(jobs.c.id))
        .limit(_FAILURES_SHOWN)
    )
    example = (
        select(
            instances.c.digest,
            configurations.c.digest,
            jobs.c.seed,
            study_instances.c.name,
            study_configurations.c.label,
            *jobs.c["failure", "error"],
        )
        .select_from(instances.join(study_instances).join(jobs, jobs.c.instance_id == instances.c.id))
        .join(configurations, configurations.c.id == jobs.c.configuration_id)
        .join(study_configurations, study_configurations.c.configuration_id == configurations.c.id)
        .where(study_instances.c.study_id == study_id, study_configurations.c.study_id == study_id)
    )
    failures = []
    for job_id, count in connection.execute(alike).all():
        row = connection.execute(example.where(jobs.c.id == job_id)).one()
        failures.append(Failure(job_key(*row[:3]), row.name, row.label, row.failure, row.error, count))
    return failures
