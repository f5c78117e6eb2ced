"""Make the fixtures in second_release/ from its inputs/. Run it with the Python of a clone at commit 95279a1:

    OLD_CLONE/.venv/bin/python tests/migration/make_second_release.py

It needs Postgres. The fixtures stand for what users have stored, so never make them with later code.
"""

import gzip
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

import numpy as np
from fixture_making import Maker, exported, forget_the_machine
from scipy import sparse

import fuzzyqp
import servers
from fuzzyqp.formats import CRISP_ONLY, FORMATS
from fuzzyqp_db import tables
from fuzzyqp_db.codec.digests import content_digest
from fuzzyqp_db.codec.packing import pack_problem
from fuzzyqp_study.status import read_status
from release_surface import all_values, command, commands

maker = Maker(Path(__file__).with_name("second_release").absolute())
WORKER = ("worker", "--drain", "--workers", "1", "--allow", "mine")


def run_half_the_race(db):
    def is_in_its_second_round():
        return any(study["name"] == "race" and study["done"] >= 70 for study in read_status(db)["studies"])

    maker.run("submit", "race.toml", "--db", db)
    slow = os.environ | {"MINE_PAUSE": "0.2"}
    with subprocess.Popen([maker.command, *WORKER, "--db", db], cwd=maker.inputs, env=slow) as worker:
        servers.wait_for(is_in_its_second_round)
        worker.terminate()


def make_database(kind, db, folder):
    for study in ("finished-before.toml", "finished.toml"):
        maker.run("submit", study, "--db", db)
        subprocess.run([maker.command, *WORKER, "--db", db], cwd=maker.inputs)  # some jobs are meant to fail
    run_half_the_race(db)
    maker.dump(kind, db)
    for study in ("finished", "race"):
        maker.save(f"{kind}-{study}.jsonl.gz", exported(db, study, "jsonl", "--all"))
        if kind == "sqlite":
            (maker.folder / f"{study}.zip").unlink(missing_ok=True)
            maker.run("archive", study, maker.folder / f"{study}.zip", "--db", db)
    maker.run(*WORKER, "--db", db)
    forget_the_machine(db)
    maker.save(f"{kind}-race-ended.jsonl.gz", exported(db, "race"))
    report = json.loads(command("report", "race", "--db", db, "--out", folder / kind, "--json"))
    maker.save(f"{kind}-race.json.gz", json.dumps(report["race"]))


def problems():
    yield "shop", fuzzyqp.read(maker.inputs / "shop.fqp")
    yield "soft", fuzzyqp.generate(n=3, m=3, skew=0.5, row_spread=0.1, tolerance=0.2, feasibility="possibility")
    yield "one", fuzzyqp.Problem(c=[(1, 2, 3, 5)], Q=[[(1, 2, 3)]], lb=[None])
    # What a reader that refuses guesses might take for a slip: unused variables, and limits below zero as rows.
    yield (
        "odd",
        fuzzyqp.Problem(
            sense="max",
            c=[1, 0, 0, -2.5],
            constant=7,
            A=[[-1, 0, 0, 0], [1, 1, 0, 1], [0, 0, 0, -2]],
            b=[5, 4, 3],
            Aeq=[[0, 0, 0, 1]],
            beq=[-1],
            lb=[0, 0, 0, -3],
            variables=["x", "hours", "unused", "integers"],
        ),
    )
    # It is large enough to be written by its nonzeros.
    Q = sparse.coo_array(([2.0, 1, 1, 4], ([0, 0, 5000, 5000], [0, 5000, 0, 5000])), shape=(5001, 5001))
    yield "sparse", fuzzyqp.Problem(Q=(Q, 2 * Q, 4 * Q), c=-np.ones(5001), A=sparse.eye_array(2, 5001), b=[1, 2], ub=3)


def compressed(path):
    smaller = path.with_name(f"{path.name}.gz")
    smaller.write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()
    return smaller


def make_problems():
    folder = maker.folder / "problems"
    shutil.rmtree(folder, ignore_errors=True)
    found = {}
    for name, problem in problems():
        is_crisp = problem.objective.is_crisp and problem.region.is_crisp
        suffixes = [kind for kind, entry in FORMATS.items() if entry.writer and (is_crisp or kind not in CRISP_ONLY)]
        for suffix in [".json", ".npz", ".mat"] if name == "sparse" else suffixes:
            fuzzyqp.write(problem, path := folder / f"{name}{suffix}")
            if path.stat().st_size > 10_000:
                path = compressed(path)
            read = fuzzyqp.read(path)
            stored = {"digest": content_digest(read), "packed": pack_problem(read).hex()}
            found[f"problems/{path.name}"] = stored | {"values": all_values(read)}
    maker.save("problems.json.gz", json.dumps(found))


def main():
    assert tables.SCHEMA_VERSION == "0002", "this is not the second release"
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    maker.save("commands.json.gz", json.dumps(sorted(set(commands()))))
    with tempfile.TemporaryDirectory() as temporary, servers.Postgres() as postgres:
        folder = Path(temporary)
        make_database("sqlite", str(folder / "study.sqlite"), folder)
        make_database("postgres", postgres.new_database(), folder)
    make_problems()


if __name__ == "__main__":
    main()
