"""Where a database is, and how to name it without its password."""

import os
import re
from pathlib import Path

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from fuzzyqp.errors import InputError

DEFAULT = "fuzzyqp.sqlite"
ENCODING_ADVICE = "In a user name or password, write @ as %40, ? as %3F, / as %2F, # as %23 and % as %25"
_KEYWORDS = r"(?:host|hostaddr|port|dbname|user|username|password|passfile|service|options|application_name|ssl\w+)"


def without_password(address: str) -> str:
    address = re.sub(r"(?i)(password\s*=\s*)(?:'(?:\\.|[^'])*'|[^&\s]*)", r"\1***", address)
    return re.sub(r"(?s)^((?:[\w+]+:/+)?+[^:/@]*:).*@", r"\1***@", address)


def with_options_encoded(url: str) -> str:
    """Encode each @ in an option such as ?user=me@there, so that any other can only end a password."""
    return re.sub(rf"(?<=[?&]){_KEYWORDS}=[^&]*", lambda option: option[0].replace("@", "%40"), url)


def database_url(address: str | os.PathLike[str] | None) -> URL:
    """The URL for a path, URL or libpq string. By default it is FUZZYQP_DB, or else a file in the current folder."""
    address = os.fspath(address or os.environ.get("FUZZYQP_DB") or DEFAULT)
    shown = without_password(address)
    if re.match(rf"\s*(?:{_KEYWORDS}\s*=|\w+\s*=\S*\s.*\b{_KEYWORDS}\s*=)", address):
        url = _from_libpq(address)
    elif "://" not in address and shown == address:
        url = URL.create("sqlite", database=address)
    else:
        url = _from_url(address)
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise InputError(f"{shown}: the database must be a SQLite file or a postgresql:// URL")
    if url.database in (None, "", ":memory:"):
        raise InputError("the database must be a file, since several processes share it")
    return URL.create("sqlite", database=str(Path(os.path.expanduser(url.database)).resolve()))


def _from_url(address: str) -> URL:
    # The URL is not quoted back: where it cannot be parsed, nobody can tell which part of it is the password.
    refusal = InputError(f"the database's URL is not valid. {ENCODING_ADVICE}")
    address = with_options_encoded(address)
    try:
        url = make_url(address)
    except (ArgumentError, ValueError):
        raise refusal from None
    if url.get_backend_name() != "sqlite" and address.count("@") > (url.username is not None):
        raise refusal
    return url


def _from_libpq(address: str) -> URL:
    from psycopg import ProgrammingError
    from psycopg.conninfo import conninfo_to_dict

    if os.path.exists(address):
        raise InputError("the database is named like a Postgres connection string; for the file, put ./ before it")
    try:
        options = {key: str(value) for key, value in conninfo_to_dict(address).items()}
    except ProgrammingError:
        raise InputError(
            "the database's connection string is not valid. Write it as host=… dbname=… user=… password='…'"
        ) from None
    user, name = options.pop("user", None), options.pop("dbname", None)
    return URL.create("postgresql", user, database=name, query=options)
