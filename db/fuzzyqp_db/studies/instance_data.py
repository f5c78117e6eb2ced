"""Packed problems in the database, which holds each once for all of its studies."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from sqlalchemy import Connection, LargeBinary, func, select

from fuzzyqp.errors import InputError
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.lookups import ids_by_digest
from fuzzyqp_db.records import Instance, StageProgress
from fuzzyqp_db.tables import instance_parts, instances

# SQLite holds no value above 1 GB, and Postgres sends none above half of that.
PART_BYTES = 2**26
_BYTES_AT_ONCE = 2**24


def store_instances(
    database: Database, members: Sequence[Instance], packed: Callable[[Instance], bytes], progress: StageProgress
) -> None:
    """In short transactions of their own, so that workers are not kept waiting."""
    with database.reading() as connection:
        missing = missing_instances(connection, members)
    done = 0
    for batch in packed_batches(missing, packed):
        with database.writing(lock="instances") as connection:
            insert_packed(database, connection, batch)
        done += len(batch)
        progress("storing instances", done, len(missing))


def missing_instances(connection: Connection, members: Sequence[Instance]) -> list[Instance]:
    known = ids_by_digest(connection, instances, (member.digest for member in members))
    return [member for member in members if member.digest not in known]


def packed_batches(members: Sequence[Instance], packed: Callable[[Instance], bytes]) -> Iterator[dict[str, bytes]]:
    batch: dict[str, bytes] = {}
    size = 0
    for member in members:
        batch[member.digest] = packed(member)
        size += len(batch[member.digest]) + 2000
        if size > _BYTES_AT_ONCE or member is members[-1]:
            yield batch
            batch = {}
            size = 0


def insert_packed(database: Database, connection: Connection, by_digest: dict[str, bytes]) -> None:
    """Those that the database has already are passed over."""
    rows = [{"digest": digest, "data": data[:PART_BYTES]} for digest, data in by_digest.items()]
    added = connection.execute(database.insert_new(instances).returning(*instances.c["digest", "id"]), rows)
    for digest, instance_id in added.all():
        data = by_digest[digest]
        for number, start in enumerate(range(PART_BYTES, len(data), PART_BYTES), 1):
            part = {"instance_id": instance_id, "number": number, "data": data[start : start + PART_BYTES]}
            connection.execute(instance_parts.insert(), part)


def stored_instances(connection: Connection, members: Sequence[Instance]) -> list[Instance]:
    """The instances with the ids that they have in this database."""
    ids = ids_by_digest(connection, instances, (member.digest for member in members))
    if len(ids) < len(members):
        raise InputError("a study that shared instances with this one was deleted meanwhile; try again")
    return [replace(member, id=ids[member.digest]) for member in members]


def read_packed(connection: Connection, instance_id: int) -> bytes:
    return b"".join(read_pieces(connection, instance_id))


def read_pieces(connection: Connection, instance_id: int) -> list[bytes]:
    def piece(start: int) -> bytes:
        query = select(func.substr(instances.c.data, start + 1, PART_BYTES, type_=LargeBinary))
        return connection.execute(query.where(instances.c.id == instance_id)).scalar_one() or b""

    pieces = [piece(0)]
    if len(pieces[0]) < PART_BYTES:
        return pieces
    while len(pieces[-1]) == PART_BYTES:  # the first release stored an instance of any size as one value
        pieces.append(piece(len(pieces) * PART_BYTES))
    ours = instance_parts.c.instance_id == instance_id
    for number in sorted(connection.scalars(select(instance_parts.c.number).where(ours))):
        query = select(instance_parts.c.data).where(ours, instance_parts.c.number == number)
        pieces.append(connection.execute(query).scalar_one())
    return pieces
