"""Bring a database to the present schema, or refuse it untouched."""

import sqlite3
from pathlib import Path

from sqlalchemy import Connection, DefaultClause, inspect, text

from fuzzyqp.errors import InputError
from fuzzyqp_db.tables import SCHEMA_VERSION, VERSION_TABLE, metadata


def stored_version(connection: Connection) -> str | None:
    """None for a database that fuzzyqp has not used."""
    names = set(inspect(connection).get_table_names())
    if VERSION_TABLE not in names:
        if taken := names & set(metadata.tables):
            raise InputError(f"another program has a table named {min(taken)!r} there; use a new database")
        return None
    version: str = connection.execute(text(f"SELECT version_num FROM {VERSION_TABLE}")).scalar_one()
    if not (version.isdigit() and int(version) <= int(SCHEMA_VERSION)):
        raise InputError(
            f"a newer release of fuzzyqp wrote it (schema {version}; this one knows {SCHEMA_VERSION})."
            " Upgrade fuzzyqp; nothing was changed"
        )
    return version


def present_as_current(connection: sqlite3.Connection) -> None:
    """Let this connection read an older SQLite file as if it had been upgraded, and write nothing to the file.

    Migrations only add tables, and columns with defaults. A temporary view hides the table that has its name.
    """
    if not connection.execute(f"PRAGMA main.table_info({VERSION_TABLE})").fetchall():
        return
    connection.execute("PRAGMA temp_store = MEMORY")
    for table in metadata.tables.values():
        stored = [row[1] for row in connection.execute(f"PRAGMA main.table_info({table.name})")]
        added = [
            f"{column.server_default.arg if isinstance(column.server_default, DefaultClause) else 'NULL'} AS {name}"
            for name, column in table.c.items()
            if name not in stored
        ]
        if added:
            rest = f", * FROM main.{table.name}" if stored else " WHERE 0"
            connection.execute(f"CREATE TEMP VIEW {table.name} AS SELECT {', '.join(added)}{rest}")


def upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parents[1] / "migrations").replace("%", "%%"))
    command.upgrade(config, "head")
