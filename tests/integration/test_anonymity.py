"""An archive tells a referee nothing of whose it is."""

import contextlib
import getpass
import json
import socket
import sqlite3
import zipfile

import pytest

from fuzzyqp_db.codec.rows import JobRow
from fuzzyqp_study.archives.anonymity import Disguise
from lab import Lab
from release_surface import command

MINE = """
import getpass, os, socket

def search(problem, run, weights=""):
    if problem.n == 1:
        open(weights)
    run.details["where"] = [os.getcwd(), f"{getpass.getuser()} on {socket.gethostname()}"]
    return run.start
"""
STUDY = """
name = "s"
[[instances]]
files = "{folder}/*/p.fqp"
[[methods]]
name = "placed:search"
weights = ["{folder}/{first}/w.bin", "{folder}/b/w.bin"]
"""


@pytest.fixture(scope="module")
def author(tmp_path_factory):
    """With a configuration that was superseded, and failures that name a path and a machine."""
    with Lab(tmp_path_factory.mktemp("kowalski")) as lab, contextlib.chdir(lab.folder):
        lab.write(MINE, "placed.py")
        data = tmp_path_factory.mktemp("kowalski data")
        for name, text in (("one", "max x\nx <= 1"), ("two", "max x + y\nx + y <= 1")):
            (data / name).mkdir()
            (data / name / "p.fqp").write_text(text)
        command("submit", lab.write(STUDY.format(folder=data, first="a")))
        lab.start("worker", "--drain", "--workers", 1, "--allow", "placed").wait()
        command("submit", lab.write(STUDY.format(folder=data, first="c")))
        with contextlib.closing(sqlite3.connect(lab.folder / "fuzzyqp.sqlite")) as connection, connection:
            connection.execute("UPDATE workers SET host = 'heron.cs.example.org'")
            connection.execute("UPDATE jobs SET error = error || ' on heron'")
        command("archive", "s", "s.zip")
        yield lab


def exported(db, name="s"):
    return [json.loads(line) for line in command("export", name, "--all", "--format", "jsonl", "--db", db).splitlines()]


def unpacked(path):
    with zipfile.ZipFile(path) as archive:
        assert {entry.date_time for entry in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}
        return "\n".join(f"{name}\n{archive.read(name).decode()}" for name in archive.namelist())


def test_no_machine_user_or_folder_is_named_unless_that_is_asked_for(author, tmp_path):
    command("archive", "s", tmp_path / "named.zip", "--keep-names", "--db", author.db)
    named, anonymous = unpacked(tmp_path / "named.zip"), unpacked(author.folder / "s.zip")
    for secret in ("kowalski", "heron", "example.org", f"{getpass.getuser()} on", f"on {socket.gethostname()}"):
        assert secret in named
        assert secret not in anonymous
    assert "No such file or directory: '<folder" in anonymous


def test_a_referee_gets_every_result_once(author, db, tmp_path):
    command("import", author.folder / "s.zip", "--db", db)
    assert "0 jobs copied" in command("import", author.folder / "s.zip", "--db", db)
    ours, theirs = exported(author.db), exported(db)
    for key in ("job", "state", "objective", "superseded"):
        assert [row[key] for row in theirs] == [row[key] for row in ours]
    assert [len({row[key] for row in theirs}) for key in ("instance", "label")] == [2, 3]
    command("archive", "s", tmp_path / "again.zip", "--db", db)
    assert unpacked(tmp_path / "again.zip") == unpacked(author.folder / "s.zip")


def test_the_authors_database_keeps_its_own_names(author):
    before = exported(author.db)
    assert "0 jobs copied" in command("import", author.folder / "s.zip", "--db", author.db)
    command("import", author.folder / "s.zip", "--name", "copy", "--db", author.db)
    assert exported(author.db) == before
    assert {str(row["params"]) for row in exported(author.db, "copy")} == {str(row["params"]) for row in before}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("cannot open /srv/lab/ann/w.bin (m.py, line 3)", "cannot open <folder 1>/w.bin (m.py, line 3)"),
        ("no such folder: '/Users/Ann O'Neil'", "no such folder: '<folder 1>'"),
        ("'/a/Ann (Uni X)/p.lp' or ~ann/q.lp", "'<folder 1>/p.lp' or <folder 2>/q.lp"),
        (r"C:\Users\ann\p.lp", "<folder 1>/p.lp"),
        ("m(a=/u/ann, b=../ann/x.y)", "m(a=<folder 1>, b=<folder 2>/x.y)"),
        ("ann@uni.edu, redis://db.uni.edu:6379/0, 10.1.2.3", "<address 1>, <address 2>, <address 3>"),
        ("Egret.uni.edu died, and so did egret", "machine 1 died, and so did machine 1"),
        ("1/2 of a / b in data/p.lp, **/*.lp, egrets", "1/2 of a / b in data/p.lp, **/*.lp, egrets"),
    ],
)
def test_what_is_taken_out_of_a_message(text, expected):
    row = JobRow(restart=0, seed=0, state="failed", attempts=3, failure="raised", error=text, result=None)
    assert Disguise(["egret.uni.edu"]).job(row).error == expected


def test_a_methods_own_file_is_searched_whatever_its_bytes():
    disguise = Disguise(["egret"])
    assert disguise.shows_in(b"\xff\x00built on egret\x00")
    assert disguise.shows_in(b"\xfe/home/ann/src")
    assert not disguise.shows_in(b"\xff\x00\x80")
