"""How far the studies are, and who is working on them."""

from dataclasses import dataclass

from sqlalchemy import Connection, func, select

from fuzzyqp_db.database import Database
from fuzzyqp_db.lookups import RUNNING, in_state, study_ids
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
_FAILURES_SHOWN = 10


@dataclass(frozen=True)
class WorkerStatus:
    host: str
    slots: int
    version: str
    alive: bool  # otherwise it has stopped answering, and still holds jobs
    running: int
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
    counts: Counts
    rate: float | None
    failures: list[Failure]


def count_jobs(database: Database, name: str) -> Counts:
    with database.reading() as connection:
        return read_counts(connection, name, study_ids(connection, name)[name])


def read_counts(connection: Connection, name: str, study_id: int) -> Counts:
    # The done ones are not counted: in a large study they are the slowest to count, and follow from the rest.
    # A count for each state takes Postgres half the time of GROUP BY.
    states = ("pending", "running", "failed", "cancelled")
    counts = (select(func.count()).where(in_state(study_id, state)).scalar_subquery() for state in states)
    total, *others = connection.execute(select(studies.c.job_count, *counts).where(studies.c.id == study_id)).one()
    return Counts(name, done=total - sum(others), **dict(zip(states, others, strict=True)))


def snapshot(database: Database, name: str | None) -> tuple[list[StudyStatus], list[WorkerStatus]]:
    with database.reading() as connection:
        now = connection.execute(select(database.clock)).scalar_one()
        rates, found = _rates(connection, now), []
        for study_name, study_id in study_ids(connection, name).items():
            counts = read_counts(connection, study_name, study_id)
            failures = _failures(connection, study_id) if counts.failed else []
            found.append(StudyStatus(counts, rates.get(study_id) if counts.unfinished else None, failures))
        return found, _workers(connection, now)


def _rates(connection: Connection, now: float) -> dict[int, float]:
    """Jobs a second for each study, over the latest results since the oldest live worker began."""
    since = connection.scalar(select(func.min(workers.c.started_at)).where(workers.c.lease_until > now))
    if since is None:
        return {}
    study = select(jobs.c.study_id).where(jobs.c.id == results.c.job_id).scalar_subquery()
    latest = select(results.c.finished_at, study).where(results.c.finished_at > since)
    rows = connection.execute(latest.order_by(results.c.finished_at.desc()).limit(_RESULTS_FOR_RATE)).all()
    span = max(now - (rows[-1][0] if len(rows) == _RESULTS_FOR_RATE else since), 0.1)
    rates: dict[int, float] = {}
    for _, study_id in rows:
        rates[study_id] = rates.get(study_id, 0.0) + 1 / span
    return rates


def _workers(connection: Connection, now: float) -> list[WorkerStatus]:
    holding = select(jobs.c.worker_id, func.count()).where(RUNNING).group_by(jobs.c.worker_id)
    running: dict[int, int] = dict(connection.execute(holding).all())
    query = select(workers).where((workers.c.lease_until > now) | workers.c.id.in_(running)).order_by(workers.c.id)
    return [
        WorkerStatus(
            host=row.host,
            slots=row.slots,
            version=row.version,
            alive=row.lease_until > now,
            running=running.get(row.id, 0),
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
