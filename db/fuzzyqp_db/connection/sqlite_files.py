"""Opening a SQLite file in the way that its disk allows."""

import os
import sqlite3
from contextlib import suppress
from functools import partial
from pathlib import Path

from sqlalchemy import URL, Engine, NullPool, create_engine, event

from fuzzyqp.errors import InputError
from fuzzyqp_db.connection.sqlite_guests import connect_as_guest

_OLDEST = (3, 35)  # the first with RETURNING
_LOCAL_DISKS = {
    *("ext2", "ext3", "ext4", "xfs", "btrfs", "bcachefs", "zfs", "f2fs", "jfs", "reiserfs", "ufs", "ffs"),
    *("apfs", "hfs", "ntfs", "ntfs3", "exfat", "vfat", "tmpfs", "ramfs", "rootfs", "overlay"),
}


def is_on_local_disk(path: Path) -> bool:
    """False for any kind of disk that is not known to be local, since a write-ahead log is unsafe on a shared one."""
    import psutil

    mounts = [disk for disk in psutil.disk_partitions(all=True) if path.is_relative_to(disk.mountpoint)]
    return bool(mounts) and max(reversed(mounts), key=lambda disk: len(disk.mountpoint)).fstype in _LOCAL_DISKS


def is_read_only(path: Path) -> bool:
    return path.exists() and not (os.access(path, os.W_OK) and os.access(path.parent, os.W_OK))


def inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None


def create_file(path: Path) -> None:
    with suppress(sqlite3.Error):  # the first transaction then says what is wrong
        sqlite3.connect(path).close()


def sqlite_engine(path: Path, impatient: bool, read_only: bool) -> Engine:
    if sqlite3.sqlite_version_info < _OLDEST:
        raise InputError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and fuzzyqp needs 3.35 or later."
            " Use a newer Python, such as conda-forge's, or a Postgres database"
        )
    # Transactions are begun by hand, since the driver would begin them late and never IMMEDIATE.
    arguments = {"timeout": 3 if impatient else 300, "isolation_level": None}
    # No connection may create the file, or one that was deleted would come back empty.
    url = URL.create("sqlite", database=path.as_uri(), query={"uri": "true", "mode": "ro" if read_only else "rw"})
    if is_read_only(path):
        # Its owner may come and go, so each transaction connects anew.
        engine = create_engine(url, creator=partial(connect_as_guest, path, **arguments), poolclass=NullPool)
    else:
        engine = create_engine(url, connect_args=arguments)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        if not read_only and connection.execute("PRAGMA journal_mode").fetchone()[0] == "wal":
            # A power cut may then undo the last commits, whose jobs run again, but cannot corrupt the file.
            connection.execute("PRAGMA synchronous = NORMAL")
            connection.execute("PRAGMA journal_size_limit = 67108864")

    return engine
