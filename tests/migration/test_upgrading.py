"""What an upgrade does to the databases of each release, and what it leaves alone."""

import gc
import json
import os
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import create_engine, inspect, select, text

from fuzzyqp.errors import InputError
from fuzzyqp_db import tables
from fuzzyqp_db.connection import upgrading
from fuzzyqp_db.connection.addresses import database_url
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.connection.postgres_servers import postgres_engine
from fuzzyqp_db.studies.definitions import load_problem, load_study, study_names
from read_only_folders import read_only


@pytest.fixture(params=["release", "second_release"])
def any_release(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def old(any_release, db):
    return any_release.restore("postgres" if db.startswith("postgresql:") else "sqlite", db)


def engine_of(db):
    url = database_url(db)
    return create_engine(url) if url.drivername == "sqlite" else postgres_engine(url)


def execute(db, *statements):
    """Without opening it as fuzzyqp does. Returns the rows of the last statement."""
    engine = engine_of(db)
    with engine.begin() as connection:
        for statement in statements:
            found = connection.execute(text(statement))
        rows = found.all() if found.returns_rows else None
    engine.dispose()
    return rows


def test_it_keeps_every_result_and_no_row_or_suffix_that_was_there_for_old_workers(old):
    counts = "SELECT (SELECT count(*) FROM jobs), (SELECT count(*) FROM results), (SELECT count(*) FROM instances)"
    before = execute(old, counts)
    revisions = execute(old, "SELECT revision FROM configurations ORDER BY id")
    execute(
        old,
        "INSERT INTO instances (id, digest, data) VALUES (900, 'deleted 900', '')",
        "INSERT INTO jobs (id, study_id, instance_id, configuration_id, seed, restart, position, listed, state,"
        " attempts) VALUES (9000, 0, 900, 1, 1, 0, 1, false, 'cancelled', 0)",
        "INSERT INTO results (job_id, worker_id, finished_at, status, seconds, cpu_seconds, iterations, evaluations)"
        " VALUES (9000, 1, 0, 'failed', 0, 0, 0, 0), (8999, 1, 0, 'failed', 0, 0, 0, 0)",
    )
    Database(old).close()
    assert execute(old, counts) == before
    plain = [(revision.partition(" ")[0],) for (revision,) in revisions]
    assert execute(old, "SELECT revision FROM configurations ORDER BY id") == plain


def test_it_fills_in_the_constants_and_the_states_of_races(old):
    with Database(old) as database:
        members = [member for name in study_names(database) for member in load_study(database, name).instances]
        constants = [load_problem(database, member.id).constant.mode for member in members]
    assert [member.constant for member in members] == constants
    assert any(constants)
    for race, state in execute(old, "SELECT race, race_state FROM studies"):
        assert state == (race and json.loads(race)["state"])


def test_it_waits_until_the_old_workers_are_stopped(old):
    version = execute(old, "SELECT * FROM fuzzyqp_version")
    execute(old, f"UPDATE workers SET host = 'heron', lease_until = {time.time() + 600}")
    with pytest.raises(InputError, match="earlier release are running on heron"):
        Database(old)
    assert execute(old, "SELECT * FROM fuzzyqp_version") == version
    execute(old, "UPDATE workers SET lease_until = 0")
    Database(old).close()
    assert execute(old, "SELECT * FROM fuzzyqp_version") == [(tables.SCHEMA_VERSION,)]


def described(connection):
    schema = inspect(connection)
    found = {}
    for name in schema.get_table_names():
        columns = {c["name"]: (str(c["type"]), c["nullable"], c["default"]) for c in schema.get_columns(name)}
        indexes = {
            index["name"]: (
                index["column_names"],
                index["unique"],
                [*map(str, index.get("dialect_options", {}).values())],
            )
            for index in schema.get_indexes(name)
        }
        keys = sorted(schema.get_foreign_keys(name), key=lambda key: key["constrained_columns"])
        found[name] = (columns, indexes, keys, schema.get_pk_constraint(name), schema.get_unique_constraints(name))
    identities = connection.scalars(select(tables.identity)).all()
    return found, upgrading.stored_version(connection), [len(uuid) for uuid in identities]


def test_a_new_database_is_what_the_migrations_would_give(db):
    engine = engine_of(db)
    with engine.connect() as connection:
        connection.begin()
        if engine.name == "sqlite":
            connection.exec_driver_sql("BEGIN")
        upgrading.migrate(connection)
        migrated = described(connection)
        connection.rollback()
        assert inspect(connection).get_table_names() == []
    engine.dispose()
    with Database(db, create=True) as database, database.reading() as connection:
        assert described(connection) == migrated


def test_a_file_that_is_only_read_is_upgraded_as_a_copy_even_while_its_workers_run(any_release, tmp_path, monkeypatch):
    path = any_release.restore("sqlite", tmp_path / "old.sqlite")
    copies = tmp_path / "copies"
    copies.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(copies))
    with closing(sqlite3.connect(path)) as owner:
        # This stays in the file's log for as long as its owner is connected.
        owner.executescript(f"UPDATE workers SET lease_until = {time.time() + 600}; UPDATE studies SET seed = 77")
        content = path.read_bytes()
        with Database(path, read_only=True) as database:
            owner.executescript("UPDATE studies SET seed = 78")
            assert {load_study(database, name).seed for name in study_names(database)} == {77}
            with pytest.raises(InputError, match="read-only"), database.writing():
                pass
        assert path.read_bytes() == content
    del database
    gc.collect()
    assert list(copies.iterdir()) == []


def test_a_file_in_a_read_only_folder_is_read_and_left_as_it_is(any_release, tmp_path):
    with Database(any_release.restore("sqlite", tmp_path / "upgraded.sqlite")) as database:
        expected = [load_study(database, name) for name in study_names(database)]
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        path = any_release.restore("sqlite", Path(folder, "old.sqlite"))
        content = path.read_bytes()
        with read_only(path.parent), Database(path) as database:
            assert [load_study(database, name) for name in study_names(database)] == expected
        assert (os.listdir(folder), path.read_bytes()) == (["old.sqlite"], content)
