"""How far the studies are, and who is working on them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import Connection, Row, func, select

from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.lookups import RUNNING, in_state, study_ids
from fuzzyqp_db.queue.failures import Failure, Unsolved, read_failures, read_unsolved
from fuzzyqp_db.queue.notes import read_notes
from fuzzyqp_db.queue.pace import Pace, PaceReader
from fuzzyqp_db.queue.race_progress import RaceStatus, race_status
from fuzzyqp_db.records import Counts
from fuzzyqp_db.studies.counts import read_counts
from fuzzyqp_db.tables import jobs, studies, workers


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


class Obstacle(NamedTuple):
    """What keeps a worker from some of a study's jobs, or from all."""

    host: str
    reason: str


@dataclass(frozen=True)
class StudyStatus:
    counts: Counts  # in which every claimed job is `running`
    solving: int  # the claimed jobs that a live process is at work on
    submitted_at: float
    pace: Pace | None
    failures: list[Failure]
    unsolved: Unsolved
    race: RaceStatus | None
    obstacle: Obstacle | None  # that of one live worker, if every one has some
    behind: str | None  # a study of a higher priority that the workers take first


class _Batch(NamedTuple):
    """The jobs that one process has claimed. It solves one of them at a time."""

    worker_id: int
    study_id: int
    size: int


def count_jobs(database: Database, name: str) -> Counts:
    with database.reading() as connection:
        return read_counts(connection, name, study_ids(connection, name)[name])


def snapshot(database: Database, name: str | None) -> tuple[list[StudyStatus], list[WorkerStatus]]:
    with database.reading() as connection:
        now = connection.execute(select(database.clock)).scalar_one()
        alive = connection.execute(select(workers).where(workers.c.lease_until > now).order_by(workers.c.id)).all()
        alive_ids = {worker.id for worker in alive}
        batches = _batches(connection)
        solving = Counter(batch.study_id for batch in batches if batch.worker_id in alive_ids)
        query = select(*studies.c["id", "name", "priority", "submitted_at"])
        rows = {study.id: study for study in connection.execute(query)}
        first = _first_in_line(connection, alive, solving)
        paces = PaceReader(connection, now, alive)
        found = []
        for study_id in study_ids(connection, name).values():
            study = rows[study_id]
            counts = read_counts(connection, study.name, study_id)
            status = StudyStatus(
                counts=counts,
                solving=min(solving[study_id], counts.running),
                submitted_at=study.submitted_at,
                pace=paces.pace(study, counts) if counts.unfinished else None,
                failures=read_failures(connection, study_id) if counts.failed else [],
                unsolved=read_unsolved(connection, study_id),
                race=race_status(connection, study_id),
                obstacle=_obstacle(alive, study_id),
                behind=first.name if first is not None and first.priority > study.priority else None,
            )
            found.append(status)
        return found, _workers(connection, now, batches)


def _obstacle(alive: Sequence[Row[Any]], study_id: int) -> Obstacle | None:
    reasons = [read_notes(worker.note, study_id) for worker in alive]
    return Obstacle(alive[0].host, reasons[0]) if alive and all(reasons) else None


def _first_in_line(connection: Connection, alive: Sequence[Row[Any]], solving: Counter[int]) -> Row[Any] | None:
    """The study of the highest priority among those whose pending jobs the workers take."""
    pending = select(jobs.c.id).where(in_state(studies.c.id, "pending")).order_by(jobs.c.position).limit(1)
    query = select(*studies.c["id", "name", "priority"]).where(pending.scalar_subquery().is_not(None))
    waiting = connection.execute(query.order_by(studies.c.priority.desc(), studies.c.id)).all()
    return next((study for study in waiting if solving[study.id] or not _obstacle(alive, study.id)), None)


def _batches(connection: Connection) -> list[_Batch]:
    held = select(jobs.c.worker_id, jobs.c.study_id, func.count()).where(RUNNING)
    return [_Batch(*row) for row in connection.execute(held.group_by(*jobs.c["worker_id", "slot", "study_id"]))]


def _workers(connection: Connection, now: float, batches: list[_Batch]) -> list[WorkerStatus]:
    running = Counter(batch.worker_id for batch in batches)
    claimed = Counter[int]()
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
            note=read_notes(row.note) or None,
        )
        for row in connection.execute(query)
    ]
