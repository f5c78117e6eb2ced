import gzip
import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import psycopg
import pytest

from lab import Lab


class Release:
    """What a release wrote; see make_first_release.py and make_second_release.py."""

    def __init__(self, name):
        self.folder = Path(__file__).with_name(name)

    def text(self, name):
        return gzip.decompress((self.folder / f"{name}.gz").read_bytes()).decode()

    def json(self, name):
        return json.loads(self.text(f"{name}.json"))

    def rows(self, name):
        return [json.loads(line) for line in self.text(f"{name}.jsonl").splitlines()]

    def restore(self, name, db):
        script = self.text(f"{name}.sql")
        if str(db).startswith("postgresql:"):
            with psycopg.connect(db) as connection:
                connection.execute(script)
        else:
            with closing(sqlite3.connect(db)) as connection:
                connection.executescript(f"PRAGMA journal_mode = WAL; {script}")
        return db


@pytest.fixture(scope="session")
def release():
    return Release("first_release")


@pytest.fixture(scope="session")
def second_release():
    return Release("second_release")


@pytest.fixture
def inputs(release, tmp_path, monkeypatch):
    """A lab, which is the current folder, with the files that the release was given and their folder's name."""
    with Lab(shutil.copytree(release.folder / "inputs", tmp_path / "inputs")) as lab:
        monkeypatch.chdir(lab.folder)
        yield lab


@pytest.fixture
def kind(release, inputs, db):
    """Fills `db` as the release left it, and names its kind."""
    kind = "postgres" if db.startswith("postgresql:") else "sqlite"
    release.restore(kind, db)
    inputs.environment |= {"FUZZYQP_DB": db, "FUZZYQP_ALLOW": "own mine"}
    return kind
