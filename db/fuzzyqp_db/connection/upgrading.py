"""Bring a database to the present schema, or refuse it untouched."""

import uuid
from pathlib import Path

from sqlalchemy import ColumnElement, Connection, inspect, select

from fuzzyqp.errors import InputError
from fuzzyqp_db.tables import SCHEMA_VERSION, VERSION_TABLE, identity, metadata, schema_version, workers


def stored_version(connection: Connection) -> str | None:
    """None for a database that fuzzyqp has not used."""
    names = set(inspect(connection).get_table_names())
    if VERSION_TABLE not in names:
        if taken := names & set(metadata.tables):
            raise InputError(f"another program has a table named {min(taken)!r} there; use a new database")
        return None
    version: str = connection.execute(select(schema_version)).scalar_one()
    if not (version.isdigit() and int(version) <= int(SCHEMA_VERSION)):
        raise InputError(
            f"a newer release of fuzzyqp wrote it (schema {version}; this one knows {SCHEMA_VERSION})."
            " Upgrade fuzzyqp; nothing was changed"
        )
    return version


def make_current(connection: Connection, clock: ColumnElement[float]) -> None:
    """The caller holds the lock "schema", for which it may have waited while another process did this."""
    version = stored_version(connection)
    if version is None:
        _create(connection)
    elif version != SCHEMA_VERSION:
        _check_no_workers(connection, clock)
        migrate(connection)


def _create(connection: Connection) -> None:
    """What the migrations would give, without the time that Alembic takes to import."""
    metadata.create_all(connection, checkfirst=False)
    schema_version.create(connection)
    connection.execute(schema_version.insert().values(version_num=SCHEMA_VERSION))
    connection.execute(identity.insert().values(uuid=uuid.uuid4().hex))


def _check_no_workers(connection: Connection, clock: ColumnElement[float]) -> None:
    hosts = sorted(set(connection.scalars(select(workers.c.host).where(workers.c.lease_until > clock))))
    if hosts:
        raise InputError(
            f"it needs an upgrade, but workers of an earlier release are running on {', '.join(hosts)}."
            " Stop them and try again; one that was killed counts as running for 15 seconds more. Nothing was changed"
        )


def migrate(connection: Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parents[1] / "migrations").replace("%", "%%"))
    command.upgrade(config, "head")
