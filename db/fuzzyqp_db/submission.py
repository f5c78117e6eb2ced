"""Record a study and its jobs. Recording the same study again changes nothing."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import Connection, Table, delete, func, select, text, true, update
from sqlalchemy.exc import DBAPIError

from fuzzyqp.errors import InputError
from fuzzyqp_db.database import Database
from fuzzyqp_db.records import WHOLE, Instance, Study
from fuzzyqp_db.tables import configurations, instances, jobs, studies, study_configurations, study_instances

Item = TypeVar("Item")
# An instance's jobs, each as the index of its configuration, its restart and its seed.
Expansion = Callable[[int], Iterable[tuple[int, int, int]]]
_JOB_COLUMNS = "study_id, instance_id, configuration_id, seed, restart, position, listed, state, attempts"


def chunks(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def record_study(database: Database, study: Study, packed: Callable[[Instance], bytes], expand: Expansion) -> int:
    """Make the stored study what `study` says, all at once or not at all. Returns how many jobs are new."""
    instance_ids = _store_instances(database, study.instances, packed)
    with database.writing(lock="submit") as connection:
        study_id = _store_header(database, connection, study)
        configuration_ids = _store_configurations(database, connection, study, study_id)
        _replace_members(connection, study_instances, study_id, _instance_rows(study, instance_ids))
        study = replace(study, id=study_id)
        added = 0
        for rows in chunks(_new_jobs(connection, study, instance_ids, configuration_ids, expand), 20_000):
            _insert_jobs(database, connection, rows)
            added += len(rows)
        listed = select(func.count()).where(jobs.c.study_id == study_id, jobs.c.listed == true()).scalar_subquery()
        connection.execute(update(studies).where(studies.c.id == study_id).values(job_count=listed))
        if added > 1000 and not database.is_sqlite:
            connection.execute(text("ANALYZE jobs"))
    return added


def _ids_by_digest(connection: Connection, table: Table, digests: Iterable[str]) -> dict[str, int]:
    query = select(*table.c["digest", "id"])
    found = (connection.execute(query.where(table.c.digest.in_(some))) for some in chunks(digests, 5000))
    return {row.digest: row.id for rows in found for row in rows}


def _store_instances(database: Database, members: list[Instance], packed: Callable[[Instance], bytes]) -> list[int]:
    """In short transactions of their own, so that workers are not kept waiting."""
    with database.reading() as connection:
        known = _ids_by_digest(connection, instances, (member.digest for member in members))
    missing = [member for member in members if member.digest not in known]
    rows: list[dict[str, Any]] = []
    size = 0
    for member in missing:
        rows.append({"digest": member.digest, "data": packed(member)})
        size += len(rows[-1]["data"]) + 2000
        if size > 2**24 or member is missing[-1]:
            with database.writing(lock="instances") as connection:
                connection.execute(database.insert_new(instances), rows)
                known |= _ids_by_digest(connection, instances, (row["digest"] for row in rows))
            rows, size = [], 0
    return [known[member.digest] for member in members]


def _store_header(database: Database, connection: Connection, study: Study) -> int:
    values = {
        "source": study.source,
        "seed": study.seed,
        "restarts": study.restarts,
        "submitted_at": database.clock,
    }
    values |= dict(zip(("shard", "shards"), study.shard, strict=True))
    stored = connection.execute(select(studies.c.shard, studies.c.shards).where(studies.c.name == study.name)).first()
    if stored is not None and study.shard not in (WHOLE, tuple(stored)):
        raise InputError(f"{database.name} holds other jobs of {study.name!r}; each shard needs a database of its own")
    connection.execute(database.insert_new(studies).values(name=study.name, job_count=0, **values))
    changed = update(studies).where(studies.c.name == study.name).values(values).returning(studies.c.id)
    return int(connection.execute(changed).scalar_one())


def _store_configurations(database: Database, connection: Connection, study: Study, study_id: int) -> list[int]:
    rows = [
        {key: getattr(entry, key) for key in ("digest", "method", "revision", "time_limit", "random")}
        | {"params": json.dumps(entry.params)}
        for entry in study.configurations
    ]
    connection.execute(database.insert_new(configurations), rows)
    ids = _ids_by_digest(connection, configurations, (entry.digest for entry in study.configurations))
    members = (
        {key: getattr(entry, key) for key in ("label", "timeout", "memory_limit")}
        | {"configuration_id": ids[entry.digest]}
        for entry in study.configurations
    )
    _replace_members(connection, study_configurations, study_id, members)
    return [ids[entry.digest] for entry in study.configurations]


def _instance_rows(study: Study, ids: list[int]) -> Iterator[dict[str, Any]]:
    for member, instance_id in zip(study.instances, ids, strict=True):
        row = {key: getattr(member, key) for key in ("name", "base", "sense", "coefficient", "reference")}
        yield row | {"instance_id": instance_id, "attributes": json.dumps(member.attributes)}


def _replace_members(connection: Connection, table: Table, study_id: int, rows: Iterable[dict[str, Any]]) -> None:
    connection.execute(delete(table).where(table.c.study_id == study_id))
    numbered = (row | {"study_id": study_id, "position": position} for position, row in enumerate(rows))
    for chunk in chunks(numbered, 5000):
        connection.execute(table.insert(), chunk)


def _new_jobs(
    connection: Connection,
    study: Study,
    instance_ids: list[int],
    configuration_ids: list[int],
    expand: Expansion,
) -> Iterator[tuple[Any, ...]]:
    """The rows to insert. On the way, stored jobs are dropped from the study or restored to it."""
    ours = jobs.c.study_id == study.id
    stored_instances = set(connection.scalars(select(jobs.c.instance_id).where(ours).distinct()))
    for gone in chunks(stored_instances - set(instance_ids), 1000):
        connection.execute(update(jobs).where(ours, jobs.c.instance_id.in_(gone), jobs.c.listed).values(listed=False))
    stored_jobs = select(*jobs.c["id", "configuration_id", "seed", "listed"]).where(ours)
    position = 0
    for index, instance_id in enumerate(instance_ids):
        # A negative id marks a job that was dropped. One integer as the key keeps a million of these small.
        stored: dict[int, int] = {}
        if instance_id in stored_instances:
            query = stored_jobs.where(jobs.c.instance_id == instance_id).execution_options(yield_per=20_000)
            for job_id, configuration_id, seed, listed in connection.execute(query):
                stored[configuration_id << 64 | seed] = job_id if listed else -job_id
        restored = []
        for configuration, restart, seed in expand(index):
            position += 1
            configuration_id = configuration_ids[configuration]
            found = stored.pop(configuration_id << 64 | seed, 0)
            if found == 0:
                yield study.id, instance_id, configuration_id, seed, restart, position, True, "pending", 0
            elif found < 0:
                restored.append(-found)
        for listed, ids in ((True, restored), (False, [job_id for job_id in stored.values() if job_id > 0])):
            for some in chunks(ids, 5000):
                connection.execute(update(jobs).where(jobs.c.id.in_(some)).values(listed=listed))


def _insert_jobs(database: Database, connection: Connection, rows: Sequence[tuple[Any, ...]]) -> None:
    if database.is_sqlite:
        connection.exec_driver_sql(f"INSERT INTO jobs ({_JOB_COLUMNS}) VALUES (?,?,?,?,?,?,?,?,?)", list(rows))
        return
    import psycopg

    # COPY is ten times faster than INSERT, and only the driver offers it.
    statement, driver = f"COPY jobs ({_JOB_COLUMNS}) FROM STDIN", connection.connection.cursor()
    try:
        with driver.copy(statement) as copy:
            for row in rows:
                copy.write_row(row)
    except psycopg.Error as error:
        raise DBAPIError.instance(statement, None, error, psycopg.Error) from None
