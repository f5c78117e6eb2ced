"""What the second release stored opens whole: its databases, its archives and its problem files."""

import json
import zipfile
from collections import Counter
from pathlib import Path

import pytest
from sqlalchemy import update

import fuzzyqp
from fuzzyqp_db.codec.digests import content_digest
from fuzzyqp_db.codec.packing import unpack_problem
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_db.tables import jobs
from fuzzyqp_worker.options import WorkerOptions
from fuzzyqp_worker.solving.catalogue import Catalogue
from release_surface import all_values, command

STUDIES = ("finished", "race")


@pytest.fixture(scope="module")
def release(second_release):
    return second_release


def exported(db, name, *options):
    lines = command("export", name, "--format", "jsonl", "--traces", "--db", db, *options).splitlines()
    return [json.loads(line) for line in lines]


def test_its_databases_export_the_same_rows(release, kind, db):
    for study in STUDIES:
        assert exported(db, study, "--all") == release.rows(f"{kind}-{study}")


def test_its_instances_give_its_stored_values(kind, db):
    with Database(db) as database, open_study(database, "finished") as reader:
        members = reader.study.instances
        problems = {member.name: reader.problem(member) for member in members}
        solved = [row for row in reader.records() if row["status"] == "solved"]
    assert [content_digest(problems[member.name]) for member in members] == [member.digest for member in members]
    assert {row["instance"] for row in solved} == set(problems)
    for row in solved:
        problem = problems[row["instance"]]
        assert list(problem.evaluate(row["x"])) == pytest.approx(row["objective"], abs=1e-9)
        assert problem.violation(row["x"]) <= 1e-8


def test_its_half_finished_race_ends_as_it_did_in_that_release(release, kind, db, inputs):
    before = release.rows(f"{kind}-race")
    ended = release.rows(f"{kind}-race-ended")
    assert len(before) < len(ended)  # SQLite's stands within a round, and Postgres's between two
    assert ", of which 0 are new" in command("submit", "race.toml", "--db", db)
    command("delete", "finished", "--yes", "--db", db)
    inputs("worker", "--drain", "--workers", 1)
    after = exported(db, "race")
    assert [(row["job"], row["status"]) for row in after] == [(row["job"], "solved") for row in ended]
    assert [row["x"] for row in after] == [pytest.approx(row["x"], abs=1e-12) for row in ended]
    everything = exported(db, "race", "--all")
    assert [row for row in before if row["state"] == "done" and row not in everything] == []
    race = json.loads(command("report", "race", "--db", db, "--json"))["race"]
    then = release.json(f"{kind}-race")
    for key in ("best", "best_params", "survivors", "rounds", "held_out", "jobs", "full_jobs"):
        assert race[key] == then[key]


def test_its_timed_results_are_reported_but_not_reused(release, inputs):
    release.restore("sqlite", inputs.db)
    stored = release.rows("sqlite-finished")
    report = json.loads(command("report", "finished", "--db", inputs.db, "--json"))
    assert {"vns with a clock", "late"} <= {entry["label"] for entry in report["configurations"]}

    command("submit", "finished.toml", "--db", inputs.db)
    rows = exported(inputs.db, "finished", "--all")
    own = Counter((row["label"], row["state"]) for row in rows if "mine" in row["method"] and not row["superseded"])
    assert own == {
        ("mine:flawed(flaw=raises)", "done"): 4,
        ("mine:flawed(flaw=raises)", "failed"): 1,
        ("mine:flawed(flaw=no point)", "done"): 5,
        ("late", "pending"): 5,
    }
    by_job = {row["job"]: row for row in rows}
    assert [by_job[row["job"]] | {"superseded": row["superseded"]} for row in stored] == stored


@pytest.mark.parametrize("study", STUDIES)
def test_its_archives_are_imported_whole(release, inputs, db, study):
    command("import", release.folder / f"{study}.zip", "--db", db)
    assert exported(db, study, "--all") == release.rows(f"sqlite-{study}")


@pytest.mark.parametrize("study", STUDIES)
def test_what_it_archived_is_archived_again_in_the_same_format(release, inputs, study):
    def content(path):
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read("archive.json")) | {"fuzzyqp": None}
            return manifest, [json.loads(line) for line in archive.read("jobs.jsonl").splitlines()]

    command("import", release.folder / f"{study}.zip", "--db", inputs.db)
    command("archive", study, "again.zip", "--keep-names", "--db", inputs.db)
    assert content("again.zip") == content(release.folder / f"{study}.zip")


def test_the_code_that_it_stored_is_archived(release, kind, db):
    code = {name: Path(name).read_bytes() for name in ("mine.py", "mine_points.py")}
    Path("mine.py").write_text("# edited since")
    command("archive", "finished", "again.zip", "--db", db)
    with zipfile.ZipFile("again.zip") as archive:
        kept = {Path(name).name: archive.read(name) for name in archive.namelist() if name.startswith("methods/")}
    assert kept == code


def test_its_problem_files_read_the_same_and_keep_their_digests(release):
    for name, then in release.json("problems").items():
        problem = fuzzyqp.read(release.folder / name)
        assert all_values(problem) == then["values"], name
        assert content_digest(problem) == then["digest"], name


def test_the_problems_that_it_packed_open_whole(release):
    for name, then in release.json("problems").items():
        problem = unpack_problem(bytes.fromhex(then["packed"]))
        assert all_values(problem) == then["values"] | {"name": None}, name
        assert content_digest(problem) == then["digest"], name


def test_a_worker_adds_no_result_to_those_that_it_timed_by_the_wall_clock(release, inputs):
    release.restore("sqlite", inputs.db)
    with Database(inputs.db) as database:
        with database.writing() as connection:
            connection.execute(update(jobs).values(state="pending"))
        catalogue = Catalogue(database, WorkerOptions(inputs.db, None, 1, allow=["mine"], study="finished"))
        catalogue.refresh()
    (study,) = catalogue.studies.values()
    assert [entry.params["flaw"] for entry, _ in study.runnable.values()] == ["raises", "no point"]
    assert any("limited by wall time" in note.text for note in catalogue.refusals())
