"""What the drivers' errors mean to a user."""

from sqlalchemy.exc import DBAPIError, InterfaceError, InternalError, OperationalError

from fuzzyqp.errors import FuzzyQPError, InputError, UnreachableError

_REFUSALS = ("password", "authentication", "not exist", "no such database", "pg_hba.conf")


class DiskError(UnreachableError):
    """The database's disk is full or failing."""


class RefusedError(UnreachableError):
    """The address or the password is wrong, which waiting will not mend."""


class ReplacedError(UnreachableError):
    """The database that was opened has been deleted, or another has taken its place."""

    def __init__(self, name: str) -> None:
        super().__init__(f"the database {name} was deleted or replaced while in use")


def explained(error: DBAPIError, name: str) -> FuzzyQPError | None:
    """None for an error that is ours to mend and not the user's."""
    lines = str(error.orig).strip().split("\n")
    of_each_host = [line.removeprefix("- ") for line in lines if line.startswith("- host")]
    cause = " ".join("; ".join(of_each_host or lines[:1]).split())
    code = getattr(error.orig, "sqlite_errorname", None) or getattr(error.orig, "sqlstate", None) or ""
    if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "53100")):
        return DiskError(
            f"{name}: the disk is full or failing ({cause}). What was stored is safe:"
            " free some space, and the work resumes"
        )
    if code in ("42P01", "SQLITE_READONLY_DBMOVED") or cause.startswith("no such table"):
        return ReplacedError(name)
    if code == "22P05":
        return InputError(
            f"the database cannot store some of this text ({cause}). Use one that was made with"
            " `createdb --encoding UTF8 --template template0`"
        )
    if code == "3F000":
        return InputError(
            "its search_path names no schema in which tables can be made. Set one with"
            " `ALTER DATABASE … SET search_path = public`, or end the URL with ?options=-csearch_path=public"
        )
    has_bad_option = "connection option" in cause or cause.startswith("bad value for")
    if code.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_READONLY", "42501")) or has_bad_option:
        return InputError(f"it cannot be used as a fuzzyqp database: {cause}")
    if isinstance(error, OperationalError | InterfaceError | InternalError) or error.connection_invalidated:
        kind = RefusedError if any(words in cause.lower() for words in _REFUSALS) else UnreachableError
        return kind(f"the database {name} is out of reach: {cause}")
    return None
