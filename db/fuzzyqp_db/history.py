"""What a study was before it was edited, so that the results that it no longer has keep their names."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

from sqlalchemy import Connection, delete, select

from fuzzyqp_db.lookups import chunks
from fuzzyqp_db.records import Configuration, Instance, Study
from fuzzyqp_db.tables import former_members, former_sources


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
