"""Where a database is, and how to name it without its password."""

import os
import re
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from fuzzyqp.errors import InputError

DEFAULT = "fuzzyqp.sqlite"
_NETWORK_DISKS = (
    "nfs",
    "cifs",
    "smb",
    "lustre",
    "gpfs",
    "beegfs",
    "ceph",
    "afs",
    "panfs",
    "9p",
    "sshfs",
    "gluster",
)


def without_password(address: str) -> str:
    address = re.sub(r"(?i)(password\s*=\s*)[^&\s]*", r"\1***", address)
    return re.sub(r"(?s)^((?:[\w+]+:/+)?+[^:/@]*:).*@", r"\1***@", address)


def database_url(address: str | os.PathLike[str] | None) -> URL:
    """The URL for a path or URL, which by default is FUZZYQP_DB or else a file in the current folder."""
    address = os.fspath(address or os.environ.get("FUZZYQP_DB") or DEFAULT)
    shown = without_password(address)
    if "://" not in address and shown == address:
        url = URL.create("sqlite", database=address)
    else:
        try:
            url = make_url(address)
            # An @ in the password would leave a part of it in the host, to be shown by the driver.
            if (
                "@" in (url.host or "")
                or address.partition("?")[0].count("@") > 1
                or (url.password is None and "***@" in shown)
            ):
                raise ValueError
        except (ArgumentError, ValueError):
            raise InputError(f"{shown} is not a valid URL; write an @ in a password as %40") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise InputError(f"{shown}: the database must be a SQLite file or a postgresql:// URL")
    if url.database in (None, "", ":memory:"):
        raise InputError("the database must be a file, since several processes share it")
    return URL.create("sqlite", database=str(Path(os.path.expanduser(url.database)).resolve()))


def is_on_network_disk(path: Path) -> bool:
    import psutil

    mounts = [disk for disk in psutil.disk_partitions(all=True) if path.is_relative_to(disk.mountpoint)]
    kind = max(reversed(mounts), key=lambda disk: len(disk.mountpoint)).fstype if mounts else ""
    return kind.removeprefix("fuse.").startswith(_NETWORK_DISKS)
