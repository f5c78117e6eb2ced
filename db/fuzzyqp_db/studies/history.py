"""What a study was before it was edited, so that the results that it no longer has keep their names."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from typing import Any

from sqlalchemy import Connection, Row, Table, delete, false, select

from fuzzyqp_db.codec.packing import unpack_problem
from fuzzyqp_db.lookups import chunks
from fuzzyqp_db.records import Configuration, Instance, Study
from fuzzyqp_db.studies.instance_data import read_packed
from fuzzyqp_db.tables import configurations, former_members, former_sources, instances, jobs


def remember(connection: Connection, before: Study, after: Study) -> None:
    kept = {member.digest for member in _members(after)}
    remember_members(connection, before.id, (member for member in _members(before) if member.digest not in kept))
    if before.source != after.source:
        remember_sources(connection, before.id, [before.source])


def _members(study: Study) -> list[Instance | Configuration]:
    return [*study.instances, *study.configurations]


def remember_members(connection: Connection, study_id: int, members: Iterable[Instance | Configuration]) -> None:
    for some in chunks(members, 5000):
        stale = former_members.c.digest.in_([member.digest for member in some])
        connection.execute(delete(former_members).where(former_members.c.study_id == study_id, stale))
        rows = [
            {"study_id": study_id, "digest": member.digest, "description": json.dumps(asdict(replace(member, id=0)))}
            for member in some
        ]
        connection.execute(former_members.insert(), rows)


def remember_sources(connection: Connection, study_id: int, sources: Sequence[str]) -> None:
    for number, source in enumerate(sources, len(earlier_sources(connection, study_id)) + 1):
        connection.execute(former_sources.insert().values(study_id=study_id, number=number, source=source))


def earlier_sources(connection: Connection, study_id: int) -> list[str]:
    """The study files that were replaced, from the oldest on."""
    query = select(former_sources.c.source).where(former_sources.c.study_id == study_id)
    return list(connection.scalars(query.order_by(former_sources.c.number)))


def former_study(connection: Connection, study: Study) -> Study:
    """The study, with the instances and configurations of the results that it no longer has in place of its own."""
    query = select(*former_members.c["digest", "description"]).where(former_members.c.study_id == study.id)
    described = {row.digest: json.loads(row.description) for row in connection.execute(query)}
    described |= {member.digest: asdict(member) for member in _members(study)}
    dropped = (jobs.c.study_id == study.id) & (jobs.c.listed == false())

    def used(table: Table, column: str, *names: str) -> Sequence[Row[*tuple[Any, ...]]]:
        query = select(*table.c[names]).where(table.c.id.in_(select(jobs.c[column]).where(dropped)))
        return connection.execute(query.order_by(table.c.id)).all()

    members = [
        Instance(**described[digest] | {"id": number}) if digest in described else _unnamed(connection, digest, number)
        for number, digest in used(instances, "instance_id", "id", "digest")
    ]
    entries = [
        Configuration(**described[row.digest] | {"id": row.id}) if row.digest in described else _unlabelled(row)
        for row in used(configurations, "configuration_id", *configurations.c.keys())
    ]
    return replace(study, instances=members, configurations=entries)


def _unnamed(connection: Connection, digest: str, instance_id: int) -> Instance:
    """The first release kept no names of what it dropped."""
    problem = unpack_problem(read_packed(connection, instance_id))
    name = digest[:12]
    sizes = {"n": problem.n, "m": problem.m}
    return Instance(digest, name, name, sizes, problem.sense, problem.coefficient, None, instance_id)


def _unlabelled(row: Row[*tuple[Any, ...]]) -> Configuration:
    label = f"{row.method}-{row.digest[:10]}"
    params = json.loads(row.params)
    return Configuration(
        row.digest, row.method, row.revision, params, row.time_limit, row.random, label, 3600, None, row.id
    )
