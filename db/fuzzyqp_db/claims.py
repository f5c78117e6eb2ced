"""A job's life: claimed, then stored, handed back or failed."""

import json
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, and_, case, select, update

from fuzzyqp.model.result import Result
from fuzzyqp_db.database import Database
from fuzzyqp_db.definitions import read_configurations
from fuzzyqp_db.lookups import RUNNING, in_state, study_ids
from fuzzyqp_db.packing import objective_columns, pack_floats
from fuzzyqp_db.race_progress import halt_race, resume_race
from fuzzyqp_db.records import Configuration, Job, storable
from fuzzyqp_db.tables import jobs, results, studies

MAX_ATTEMPTS = 3


class Holder(NamedTuple):
    """One solving process of one worker."""

    worker_id: int
    slot: int

    @property
    def holds(self) -> ColumnElement[bool]:
        return and_(RUNNING, jobs.c.worker_id == self.worker_id, jobs.c.slot == self.slot)


def _waiting(study_id: Any, state: str = "pending", skipped: Collection[int] = ()) -> Any:
    # The order makes both planners use the queue's index, however stale their statistics are.
    query = select(*jobs.c[*Job._fields]).where(in_state(study_id, state)).order_by(jobs.c.position)
    return query.where(jobs.c.configuration_id.not_in(skipped)) if skipped else query


def studies_with(database: Database, state: str, name: str | None = None) -> dict[int, float]:
    """The studies that have a job in this state, each with the time of its last submission."""
    first = _waiting(studies.c.id, state).with_only_columns(jobs.c.position).limit(1).scalar_subquery()
    query = select(*studies.c["id", "submitted_at"]).where(first.is_not(None))
    with database.reading() as connection:
        rows = connection.execute(query if name is None else query.where(studies.c.name == name))
        return {row.id: row.submitted_at for row in rows}


def configurations_of(database: Database, study_id: int) -> list[Configuration]:
    with database.reading() as connection:
        return read_configurations(connection, study_id)


def has_pending(database: Database, study_id: int, skipped: Collection[int]) -> bool:
    with database.reading() as connection:
        return connection.execute(_waiting(study_id, skipped=skipped).limit(1)).first() is not None


def claim(database: Database, holder: Holder, study_id: int, most: int, skipped: Collection[int] = ()) -> list[Job]:
    """Take the study's next jobs, but none of the `skipped` configurations. Each claim is an attempt."""
    query = _waiting(study_id, skipped=skipped).limit(most).with_for_update(skip_locked=True)
    with database.writing() as connection:
        if not database.is_sqlite:
            # A claim that a crash undoes costs nothing, so it need not wait for the disk.
            connection.exec_driver_sql("SET LOCAL synchronous_commit = off")
        # The holder has nothing in hand, though a claim whose answer was lost may say otherwise.
        _hand_back(connection, holder.holds)
        batch = [Job._make(row) for row in connection.execute(query)]
        # A job that has gone wrong before travels alone, so that it cannot take others down with it.
        suspect = next((index for index, job in enumerate(batch) if job.attempts), len(batch))
        if batch := batch[: max(suspect, 1)]:
            taken = update(jobs).where(jobs.c.id.in_([job.id for job in batch]))
            connection.execute(taken.values(state="running", attempts=jobs.c.attempts + 1, **holder._asdict()))
    return batch


def _count(value: int) -> int:
    """A user's method sets these, and one that the database refused would take its whole batch with it."""
    return max(0, min(value, 2**63 - 1))


def result_row(job_id: int, worker_id: int, result: Result) -> dict[str, Any]:
    return {
        "job_id": job_id,
        "worker_id": worker_id,
        "status": result.status,
        **objective_columns(result.objective),
        "seconds": result.seconds,
        "cpu_seconds": result.cpu_seconds,
        "iterations": _count(result.iterations),
        "evaluations": _count(result.evaluations),
        "violation": result.violation,
        "stopped": result.stopped and storable(str(result.stopped)),
        "message": result.message and storable(result.message),
        "details": json.dumps(result.details, allow_nan=False) if result.details else None,
        "trace": pack_floats(result.trace),
        "x": None if result.x is None else pack_floats(result.x),
    }


def settle(
    database: Database,
    holder: Holder,
    rows: Sequence[dict[str, Any]] = (),
    failures: Sequence[tuple[int, str, str]] = (),
) -> None:
    """End a claim: store results, count failures (job, kind, reason), and hand back the rest at no cost.

    The first result of a job wins, even if it comes after the claim has run out. Repeating this is harmless.
    """
    with database.writing() as connection:
        if rows:
            now = connection.scalar(select(database.clock))
            # With RETURNING, SQLAlchemy sends many rows in one statement; that only pays on a network.
            insert = database.insert_new(results)
            insert = insert if database.is_sqlite else insert.returning(results.c.job_id)
            connection.execute(insert, [row | {"finished_at": now} for row in rows])
            stored = update(jobs).where(jobs.c.id.in_([row["job_id"] for row in rows]))
            # A claim may have been undone or refunded meanwhile, but there was an attempt.
            attempts = case((jobs.c.attempts < 1, 1), else_=jobs.c.attempts)
            connection.execute(stored.values(state="done", attempts=attempts))
        for job_id, kind, reason in failures:
            count_failure(connection, and_(holder.holds, jobs.c.id == job_id), kind, reason)
        _hand_back(connection, holder.holds)


def count_failure(connection: Connection, which: ColumnElement[bool], kind: str, reason: str) -> int:
    state = case((jobs.c.attempts >= MAX_ATTEMPTS, "failed"), else_="pending")
    failed = update(jobs).where(which).values(state=state, failure=kind, error=storable(reason))
    return connection.execute(failed).rowcount


def _hand_back(connection: Connection, which: ColumnElement[bool]) -> None:
    connection.execute(update(jobs).where(which).values(state="pending", attempts=jobs.c.attempts - 1))


def hand_back_all(connection: Connection, worker_id: int) -> None:
    _hand_back(connection, and_(RUNNING, jobs.c.worker_id == worker_id))


def unwanted(database: Database, job_ids: Collection[int]) -> set[int]:
    """Those of the jobs that were cancelled, dropped from their study, or finished by another worker."""
    moot = jobs.c.state.in_(("cancelled", "done")) | ~jobs.c.listed
    with database.reading() as connection:
        return set(connection.scalars(select(jobs.c.id).where(jobs.c.id.in_(job_ids), moot)))


def cancel(database: Database, name: str) -> int:
    with database.writing(lock="submit") as connection:
        study_id = study_ids(connection, name)[name]
        _hand_back(connection, in_state(study_id, "running"))
        cancelled = update(jobs).where(in_state(study_id, "pending", "running")).values(state="cancelled")
        return connection.execute(cancelled).rowcount + halt_race(connection, study_id)


def revive(database: Database, name: str, *states: str) -> int:
    """Make the study's jobs in these states pending, with all their attempts ahead of them."""
    with database.writing(lock="submit") as connection:
        study_id = study_ids(connection, name)[name]
        revived = update(jobs).where(in_state(study_id, *states)).values(state="pending", attempts=0, error=None)
        count = connection.execute(revived).rowcount
        resume_race(connection, study_id, count > 0)
        return count
