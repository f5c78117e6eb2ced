"""The source of users' methods, which is kept for archives and never run from here."""

from collections.abc import Iterable

from sqlalchemy import Connection, select

from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.tables import method_files

Sources = dict[str, dict[str, bytes]]  # by revision, the files by their paths


def store_sources(database: Database, connection: Connection, sources: Sources) -> None:
    for revision, files in sources.items():
        for path, content in files.items():
            connection.execute(database.insert_new(method_files).values(revision=revision, path=path, content=content))


def read_sources(connection: Connection, revisions: Iterable[str]) -> Sources:
    sources: Sources = {}
    for row in connection.execute(select(method_files).where(method_files.c.revision.in_(set(revisions)))):
        sources.setdefault(row.revision, {})[row.path] = row.content
    return sources
