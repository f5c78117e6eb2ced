"""Bring a database to the present schema, or refuse it untouched."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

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


def upgrade(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
    command.upgrade(config, "head")
