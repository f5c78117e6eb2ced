"""Reading a SQLite file that we may not write, while its owner may.

SQLite keeps the locks of a file with a write-ahead log beside that log, which only the owner may create. While there is
no log, the file can be read only as `immutable`, and gives wrong rows if it changes all the same.
"""

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from fuzzyqp.errors import UnreachableError


def connect_as_guest(path: Path, **arguments: Any) -> sqlite3.Connection:
    # Taken first: a writer that is at work by now still has its log, and a later one changes the stamp.
    stamp = _stamp(path)
    if Path(f"{path}-wal").exists() or not _needs_log(path):
        locking: sqlite3.Connection = sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True, **arguments)
        return locking
    connection = _UnlockedConnection(f"{path.as_uri()}?immutable=1", uri=True, **arguments)
    connection.path = path
    connection.stamp = stamp
    return connection


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return None
    return status.st_mtime_ns, status.st_size


def _needs_log(path: Path) -> bool:
    """SQLite refuses such a file under `nolock`. To open it ourselves would drop our other connections' locks."""
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro&nolock=1", uri=True)) as connection:
            connection.execute("PRAGMA schema_version")
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorname == "SQLITE_CANTOPEN"
    return False


def _checked(read: Callable[..., Any]) -> Callable[..., Any]:
    def checked(cursor: Any, *arguments: Any) -> Any:
        try:
            return read(cursor, *arguments)
        finally:  # also after an error, since a file that changes can look corrupt
            cursor.connection.check_unchanged()

    return checked


class _CheckedCursor(sqlite3.Cursor):
    """Hands over rows only if the file was still unchanged after they were read."""

    execute = _checked(sqlite3.Cursor.execute)
    fetchone = _checked(sqlite3.Cursor.fetchone)
    fetchmany = _checked(sqlite3.Cursor.fetchmany)
    fetchall = _checked(sqlite3.Cursor.fetchall)


class _UnlockedConnection(sqlite3.Connection):
    path: Path
    stamp: tuple[int, int] | None

    def cursor(self, factory: Any = _CheckedCursor) -> Any:
        return super().cursor(factory)

    def check_unchanged(self) -> None:
        if _stamp(self.path) != self.stamp:
            raise UnreachableError(
                f"{self.path} changed while it was being read, which only a reader with write access can prevent."
                " Run the command again"
            )
