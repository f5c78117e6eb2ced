"""Workers and their leases. One lease covers all of a worker's jobs, so renewing it is one small write."""

import json
import os
from collections.abc import Callable, Sequence

from sqlalchemy import and_, select, update

from fuzzyqp.errors import InputError, shorten
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.lookups import RUNNING
from fuzzyqp_db.queue.claims import count_failure, hand_back_all
from fuzzyqp_db.queue.notes import Note
from fuzzyqp_db.tables import SCHEMA_VERSION, jobs, schema_version, workers

_SHORTEST_LEASE = 5
_LONGEST_LEASE = 3600


def lease_seconds() -> int:
    """How long a silent worker keeps its jobs. All the workers of a database should have the same."""
    text = os.environ.get("FUZZYQP_LEASE", "").strip() or "15"
    if not (text.isdecimal() and _SHORTEST_LEASE <= float(text) <= _LONGEST_LEASE):
        raise InputError(
            f"FUZZYQP_LEASE must be whole seconds from {_SHORTEST_LEASE} to {_LONGEST_LEASE}, not {shorten(text)}"
        )
    return int(text)


def register(
    database: Database, uuid: str, environment: dict[str, str], *, host: str, process: str, version: str, slots: int
) -> int:
    row = database.insert_new(workers).values(
        uuid=uuid,
        environment=json.dumps(environment),
        started_at=database.clock,
        lease_until=database.clock + lease_seconds(),
        done=0,
        rate=0.0,
        host=host,
        process=process,
        version=version,
        slots=slots,
    )
    with database.writing() as connection:
        connection.execute(row)
        return int(connection.execute(select(workers.c.id).where(workers.c.uuid == uuid)).scalar_one())


def pin(database: Database, uuid: str) -> None:
    """Write from now on only to a database that knows this worker, and that no newer release has upgraded."""
    current = select(schema_version).where(schema_version.c.version_num == SCHEMA_VERSION).exists()
    database.pin(select(workers.c.id).where(workers.c.uuid == uuid, current))


def renew(
    database: Database, worker_id: int, done: int, rate: float, idle: float | None, notes: Sequence[Note]
) -> None:
    """Extend the lease, with news. `idle` is the seconds since the worker last ended an attempt at a job."""
    renewed = update(workers).values(
        lease_until=database.clock + lease_seconds(),
        done=done,
        rate=rate,
        progress_at=None if idle is None else database.clock - idle,
        note=database.storable("\n".join(note.line for note in notes)) or None,
    )
    with database.writing() as connection:
        connection.execute(renewed.where(workers.c.id == worker_id))


def retire(database: Database, worker_id: int, charge: bool = False) -> None:
    """End a worker's lease and hand its jobs back, at no cost to their attempts unless `charge`."""
    with database.writing() as connection:
        if charge:
            count_failure(connection, and_(RUNNING, jobs.c.worker_id == worker_id), "lost", "its whole worker died")
        hand_back_all(connection, worker_id)
        connection.execute(update(workers).where(workers.c.id == worker_id).values(lease_until=0.0))


def retire_dead(database: Database, is_dead: Callable[[str], bool], charge: bool) -> None:
    """Retire the workers whose `process` is known to be dead, without waiting out their leases."""
    holding = workers.c.id.in_(select(jobs.c.worker_id).where(RUNNING))
    query = select(*workers.c["id", "process"]).where((workers.c.lease_until > database.clock) | holding)
    with database.reading() as connection:
        candidates = connection.execute(query).all()
    for worker in candidates:
        if is_dead(worker.process):
            retire(database, worker.id, charge)


def reap(database: Database, earliest: float, latest: float) -> tuple[float, int]:
    """Free the jobs whose leases have run out, if the database's time is within these limits.

    Returns that time, and how many jobs were freed.
    """
    holders = select(jobs.c.worker_id).where(RUNNING)
    expired = select(*workers.c["id", "host"]).where(workers.c.id.in_(holders), workers.c.lease_until < database.clock)
    freed = 0
    # Always a write, so that the caller learns of a lock that keeps the workers from renewing.
    with database.writing() as connection:
        now = connection.execute(select(database.clock)).scalar_one()
        for worker in connection.execute(expired).all() if earliest <= now <= latest else ():
            held = and_(RUNNING, jobs.c.worker_id == worker.id)
            freed += count_failure(connection, held, "lost", f"its worker on {worker.host} stopped answering")
    return now, freed


def live_slots(database: Database) -> int:
    with database.reading() as connection:
        return sum(connection.scalars(select(workers.c.slots).where(workers.c.lease_until > database.clock)))
