"""Connections and transactions, alike on SQLite and Postgres."""

import os
import sqlite3
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Double,
    Engine,
    Table,
    create_engine,
    event,
    func,
    literal_column,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, DBAPIError, InterfaceError, InternalError, OperationalError

from fuzzyqp.errors import InputError, UnreachableError, located
from fuzzyqp_db import schema, tables
from fuzzyqp_db.addresses import database_url, is_on_network_disk, without_password

Address = str | os.PathLike[str] | None


class NoDatabaseError(InputError):
    """Nothing has been stored at this address."""


class DiskError(UnreachableError):
    """The database's disk is full or failing."""


class Database:
    """One database. `impatient` suits workers, which would rather try again than wait long for a lock."""

    def __init__(self, address: Address = None, *, create: bool = False, impatient: bool = False) -> None:
        self.url = database_url(address)
        self.is_sqlite = self.url.drivername == "sqlite"
        self.path = Path(self.url.database or "") if self.is_sqlite else None
        self.address = self.url.render_as_string(hide_password=False) if self.path is None else str(self.path)
        self.name = without_password(self.address).replace("+psycopg", "") if self.path is None else self.address
        if self.path is not None and not self.path.parent.is_dir():
            raise UnreachableError(f"{self.name}: the folder {self.path.parent} does not exist")
        if self.path is not None and not create and not self.path.exists():
            raise NoDatabaseError(f"there is no database at {self.name}; --db names another")
        try:
            self._engine = (_sqlite_engine if self.is_sqlite else _postgres_engine)(self.url, impatient)
        except ArgumentError as error:
            raise InputError(f"{self.name} is not a valid URL: {error}") from None
        try:
            with located(self.name):
                version = self._check_schema(create)
            if version is None:
                raise NoDatabaseError(f"{self.name} holds no study yet")
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections, as must be done before a fork. They open again on the next use."""
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A transaction in which every query sees the same state."""
        with self._connection() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self, lock: str | None = None) -> Iterator[Connection]:
        """A transaction. Those that name the same `lock` take turns; on SQLite all do."""
        with self._connection() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            elif lock is not None:
                connection.execute(select(func.pg_advisory_xact_lock(zlib.crc32(lock.encode()))))
            yield connection
            connection.commit()

    @property
    def clock(self) -> ColumnElement[float]:
        """The database's own time in Unix seconds, so that the workers' clocks need not agree."""
        if self.is_sqlite:
            return literal_column("((julianday('now') - 2440587.5) * 86400.0)", Double)
        return literal_column("extract(epoch from statement_timestamp())::float8", Double)

    def insert_new(self, table: Table) -> Any:
        """An INSERT that passes over rows that exist."""
        return (sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)).on_conflict_do_nothing()

    def identity(self) -> str:
        """Differs between any two databases, even a file and its copy."""
        with self.reading() as connection:
            return f"{connection.execute(select(tables.identity.c.uuid)).scalar_one()} {self.url.database}"

    def _check_schema(self, create: bool) -> str | None:
        with self.reading() as connection:
            version = schema.stored_version(connection)
        if version == tables.SCHEMA_VERSION or (version is None and not create):
            return version
        if self.path is not None and not is_on_network_disk(self.path):
            self._switch_to_wal()
        with self.writing(lock="schema") as connection:
            schema.upgrade(connection)
        return tables.SCHEMA_VERSION

    def _switch_to_wal(self) -> None:
        # SQLite does not wait for its lock here, and many workers may start at once.
        for attempts_left in reversed(range(200)):
            try:
                with self._connection() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                break
            except UnreachableError as error:
                if not attempts_left or "locked" not in str(error):
                    raise
                time.sleep(0.05)
        self.close()

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except DBAPIError as error:
            cause = " ".join(str(error.orig).strip().split("\n")[0].split())
            code = getattr(error.orig, "sqlite_errorname", None) or getattr(error.orig, "sqlstate", None) or ""
            if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "53100")):
                raise DiskError(
                    f"{self.name}: the disk is full or failing ({cause}). What was stored is safe:"
                    " free some space, and the work resumes"
                ) from None
            if code.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT", "42501")) or "connection option" in cause:
                raise InputError(f"it cannot be used as a fuzzyqp database: {cause}") from None
            if isinstance(error, OperationalError | InterfaceError | InternalError) or error.connection_invalidated:
                raise UnreachableError(f"the database {self.name} is out of reach: {cause}") from None
            raise


def _sqlite_engine(url: URL, impatient: bool) -> Engine:
    # Transactions are begun by hand, since the driver would begin them late and never IMMEDIATE.
    engine = create_engine(url, connect_args={"timeout": 3 if impatient else 300, "isolation_level": None})

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        if connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal":
            # A power cut may then undo the last commits, whose jobs run again, but cannot corrupt the file.
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute("PRAGMA journal_size_limit = 67108864")

    return engine


def _postgres_engine(url: URL, impatient: bool) -> Engine:
    # Without these a cut network holds a worker for a quarter of an hour.
    settings: dict[str, Any] = {
        "connect_timeout": 5,
        "tcp_user_timeout": 8000,
        "keepalives_idle": 5,
        "keepalives_interval": 2,
        "application_name": "fuzzyqp",
        "client_encoding": "utf8",
    }
    arguments = {key: value for key, value in settings.items() if key not in url.query}
    # A plan prepared while the tables were small would go on scanning them once they are large.
    engine = create_engine(url, connect_args=arguments | {"prepare_threshold": None})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: object) -> None:
        connection.execute("SET jit = off")
        if impatient:
            # A frozen worker must not keep its row locks.
            connection.execute("SET idle_in_transaction_session_timeout = '10s'")
            connection.execute("SET lock_timeout = '3s'")
        connection.commit()

    return engine
