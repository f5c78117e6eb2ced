"""The first release's databases open whole, and its results stay good."""

import csv
import io
import json
import zipfile
from collections import Counter
from operator import itemgetter
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import fuzzyqp
from fuzzyqp_db import tables
from fuzzyqp_db.codec.digests import content_digest
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_producer.shards import merge
from fuzzyqp_study.replaying import replay_job
from release_surface import command

# With their counts of results in the study `mixed`.
REVISED = {"vns": 24, "multistart": 12, "luozhong": 12, "nasseri": 12, "kheirfam": 12, "scip": 6, "vns-paper": 12}


def exported(db, name, *options):
    lines = command("export", name, "--format", "jsonl", "--traces", "--db", db, *options).splitlines()
    return [json.loads(line) for line in lines]


def only(keys, rows):
    return [{key: row[key] for key in keys} for row in rows]


def test_it_is_upgraded_to_the_present_schema_and_exports_the_same_rows(release, kind, db):
    assert exported(db, "mixed") == release.rows(f"{kind}-mixed")
    before = list(csv.reader(io.StringIO(release.text(f"{kind}-mixed.csv"))))
    now = csv.reader(io.StringIO(command("export", "mixed", "--traces", "--db", db)))
    assert [row[: len(before[0])] for row in now] == before
    with Database(db) as database, database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": tables.VERSION_TABLE})
        assert context.get_current_revision() == tables.SCHEMA_VERSION
        assert compare_metadata(context, tables.metadata) == []


def test_its_instances_give_its_stored_values(kind, db):
    with Database(db) as database, open_study(database, "mixed") as reader:
        problems = {member.name: reader.problem(member) for member in reader.study.instances}
        assert [content_digest(problems[m.name]) for m in reader.study.instances] == [
            member.digest for member in reader.study.instances
        ]
        solved = [row for row in reader.records() if row["status"] == "solved"]
    assert {row["instance"] for row in solved} == set(problems)
    for row in solved:
        assert list(problems[row["instance"]].evaluate(row["x"])) == pytest.approx(row["objective"], abs=1e-9)


def rename_the_parameter():
    """The upgrade step for a method that has its own `max_evaluations`, in the current folder's copy."""
    Path("own.py").write_text(Path("own.py").read_text().replace("max_evaluations", "most_draws"))


def test_a_new_revision_supersedes_its_results(release, kind, db, inputs):
    stored = release.rows(f"{kind}-mixed")
    assert "rename the parameter" in inputs("submit", "mixed.toml", status=2).stderr
    rename_the_parameter()
    said = inputs("submit", "mixed.toml")
    assert "114 jobs" in said.stdout
    assert "supersedes 114 stored results (24 of vns, 12 of multistart, 12 of luozhong," in said.stderr
    assert "replaces" not in said.stderr
    rows = exported(db, "mixed", "--all")
    assert Counter(row["method"] for row in rows if row["state"] == "pending") == REVISED | {"own:sample": 24}
    assert Counter(row["method"] for row in rows if row["superseded"] and row["revision"] == "1") == REVISED
    by_job = {row["job"]: row for row in rows}
    assert only(stored[0], (by_job[row["job"]] for row in stored)) == stored
    assert len(exported(db, "mixed")) == len(stored) == len(rows) - 114


def test_run_finishes_the_study_on_the_old_database(release, inputs):
    release.restore("sqlite", inputs.db)
    rename_the_parameter()
    assert "supersedes 114 stored results" in inputs("run", "mixed.toml", "--workers", 1).stderr
    assert Counter(row["state"] for row in exported(inputs.db, "mixed", "--all")) == {"done": 2 * 114}


def test_a_users_method_gives_the_answers_that_it_gave(release, inputs):
    release.restore("sqlite", inputs.db)
    rows = [row for row in release.rows("sqlite-mixed") if row["method"] not in REVISED and row["restart"] == 0]
    with pytest.raises(fuzzyqp.FuzzyQPError, match="rename the parameter"):
        replay_job(rows[0]["job"], inputs.db, ["own"])
    rename_the_parameter()
    with Database(inputs.db) as database, open_study(database, "mixed") as reader:
        problems = {member.name: reader.problem(member) for member in reader.study.instances}
    for row in rows:
        draws = row["params"]["draws"]
        again = fuzzyqp.solve(problems[row["instance"]], row["method"], row["seed"], draws=draws).to_dict()
        assert again["status"] == row["status"], row["label"]
        # Processors differ in the last bit, and a descent stops a little earlier or later for it.
        assert (again["objective"] or []) == pytest.approx(row["objective"] or [], rel=1e-4, abs=1e-6), row["label"]


def test_the_results_that_an_edit_dropped_in_that_release_are_exported(release, kind, db):
    before = {row["job"]: row for row in release.rows(f"{kind}-edited-before")}
    rows = exported(db, "edited", "--all")
    assert [row["superseded"] for row in rows] == [False] * 2 + [True] * 6
    keys = before[rows[0]["job"]].keys() - {"instance", "base", "attributes", "label"}  # which it did not keep
    assert only(keys, rows) == only(keys, (before[row["job"]] for row in rows))
    assert len({(row["instance"], row["label"]) for row in rows}) == 4


def test_its_study_is_archived_with_the_code_in_the_current_folder(release, kind, db):
    command("archive", "mixed", "mixed.zip", "--keep-names", "--db", db)
    command("import", "mixed.zip", "--db", "new.sqlite")
    assert exported("new.sqlite", "mixed") == release.rows(f"{kind}-mixed")
    with zipfile.ZipFile("mixed.zip") as archive:
        code = {Path(name).name: archive.read(name) for name in archive.namelist() if name.startswith("methods/")}
    assert code == {name: Path(name).read_bytes() for name in ("own.py", "own_order.py")}


def test_its_shards_are_merged_and_finished(release, inputs, db):
    shards = [release.restore(f"shard-{k}", inputs.folder / f"{k}.sqlite") for k in (1, 2)]
    done = {row["job"]: row for k in (1, 2) for row in release.rows(f"shard-{k}") if row["state"] == "done"}
    before = [shard.read_bytes() for shard in shards]
    assert merge(shards, db) == {"sharded": len(done)}
    assert [shard.read_bytes() for shard in shards] == before
    assert {row["job"]: row for row in exported(db, "sharded") if row["state"] == "done"} == done
    assert Counter(row["state"] for row in exported(db, "sharded")) == {"done": len(done), "pending": 18 - len(done)}


def test_its_half_finished_shard_is_resumed(release, inputs):
    shard = release.restore("shard-2", inputs.folder / "shard-2-of-2.sqlite")
    before = release.rows("shard-2")
    assert {row["state"] for row in before} == {"done", "running", "pending"}
    rename_the_parameter()
    inputs("run", "sharded.toml", "--shard", "2/2", "--workers", 1)
    after = exported(shard, "sharded")
    place = itemgetter("instance", "label", "seed")
    assert [(place(row), row["state"]) for row in after] == [(place(row), "done") for row in before]
    kept = only(before[0], exported(shard, "sharded", "--all"))
    assert [row for row in before if row["state"] == "done" and row not in kept] == []


def test_its_instances_are_exported_as_files(release, inputs):
    release.restore("sqlite", inputs.db)
    command("export", "mixed", "--instances", "out", "--db", inputs.db)
    assert content_digest(fuzzyqp.read("out/plant.json")) == release.json("problems")["inputs/plant.fqp"]["digest"]
    assert Path("out/study.toml").read_text() == Path("mixed.toml").read_text()
