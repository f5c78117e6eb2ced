"""Make the fixtures in first_release/ from its inputs/. Run it with the Python of a clone at commit 9ec3487:

    OLD_CLONE/.venv/bin/python tests/migration/make_first_release.py

It needs Postgres. The fixtures stand for what users have stored, so never make them with later code.
"""

import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1]))

import numpy as np
import scipy.io
from fixture_making import Maker, exported, forget_the_machine
from fuzzyqp_producer.identity import jobs_of

import fuzzyqp
import release_surface as surface
import servers
from fuzzyqp_db import tables
from fuzzyqp_db.codec.packing import content_digest, pack_problem
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.queue import claims, leases
from fuzzyqp_producer.submitting import expand
from fuzzyqp_study.running import submit_study

maker = Maker(Path(__file__).with_name("first_release").absolute())
OUT = maker.folder
INPUTS = maker.inputs


def save_json(name, value):
    maker.save(name, json.dumps(value, indent=1, ensure_ascii=False) + "\n")


def make_database(kind, db):
    for study in ("edited-before.toml", "mixed.toml"):
        maker.run("submit", study, "--db", db)
    maker.run("worker", "--drain", "--workers", "1", "--allow", "own", "--db", db)
    forget_the_machine(db)
    maker.save(f"{kind}-edited-before.jsonl.gz", exported(db, "edited"))
    maker.run("submit", "edited.toml", "--db", db)
    maker.dump(kind, db)
    for format in ("jsonl", "csv"):
        maker.save(f"{kind}-mixed.{format}.gz", exported(db, "mixed", format))


def make_shards(folder):
    """The second is half finished, and one of its jobs is with a worker that has died."""
    for number, allowed in ((1, "own"), (2, "nothing")):
        db = str(folder / f"{number}.sqlite")
        submit_study(INPUTS / "sharded.toml", db, None, (number, 2))
        maker.run("worker", "--drain", "--workers", "1", "--allow", allowed, "--db", db)
        with Database(db) as database:
            worker = leases.register(database, f"dead-{number}", {}, host="", process="", version="0.1.0", slots=1)
            claims.claim(database, claims.Holder(worker, 0), 1, 1)
        maker.dump(f"shard-{number}", db)
        maker.save(f"shard-{number}.jsonl.gz", exported(db, "sharded"))


def make_problems():
    folder = OUT / "problems"
    shutil.rmtree(folder, ignore_errors=True)
    problems = {"plant": fuzzyqp.read(INPUTS / "plant.fqp"), "crisp": fuzzyqp.read(INPUTS / "crisp.json")}
    # With three variables, an array's shape is hardest to tell from a triangle's.
    problems["three"] = fuzzyqp.generate(n=3, m=3, skew=0.5)
    problems["one"] = fuzzyqp.Problem(c=[(1, 2, 4)], Q=[[(1, 2, 3)]], lb=[None], name="one")
    problems["offset"] = fuzzyqp.Problem(c=[1, 2, 3, 4], constant=(0, 1, 3), ub=1)
    for name, problem in problems.items():
        for suffix in [".json", ".fqp", ".csv"] + [".xlsx"] * (name == "plant") + [".mps", ".lp"] * (name == "crisp"):
            fuzzyqp.write(problem, folder / f"{name}{suffix}")
    arrays = {key: np.array(getattr(problems["three"], key)) for key in ("Q", "c", "A", "b")}
    np.savez_compressed(folder / "three.npz", **arrays)
    scipy.io.savemat(folder / "quadprog.mat", {"H": [[2.0, 1], [1, 4]], "f": [[1.0], [-1]], "A": [[1.0, 1]], "b": 2})
    found = {}
    for path in [*sorted(folder.iterdir()), *(INPUTS / name for name in ("plant.fqp", "box.in", "small.qplib"))]:
        problem = fuzzyqp.read(path)
        stored = {"digest": content_digest(problem), "packed": pack_problem(problem).hex()}
        found[path.relative_to(OUT).as_posix()] = stored | {"values": surface.problem_values(problem)}
    maker.save("problems.json.gz", json.dumps(found))


def make_identities(folder):
    """Of the examples' instances and jobs, with one instance of each kind."""
    found = {}
    for name in ("quickstart", "paper", "tuning"):
        source = (Path(fuzzyqp.__file__).parents[1] / "examples" / f"{name}.toml").read_text()
        source = re.sub(r"count = \d+", "count = 1", re.sub(r"(?m)^#.*\n", "", source))
        (path := folder / f"{name}.toml").write_text(source)
        with expand(path) as expanded:
            study = expanded.study
        jobs = [list(jobs_of(study, index)) for index in range(len(study.instances))]
        found[name] = {
            "source": source,
            "instances": [[member.name, member.base, member.digest, member.attributes] for member in study.instances],
            "configurations": [[entry.label, entry.method, entry.digest] for entry in study.configurations],
            "jobs": hashlib.sha256(json.dumps(jobs).encode()).hexdigest(),
        }
    maker.save("examples.json.gz", json.dumps(found))


def main():
    assert tables.SCHEMA_VERSION == "0001", "this is not the first release"
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    with tempfile.TemporaryDirectory() as temporary, servers.Postgres() as postgres:
        folder = Path(temporary)
        make_database("sqlite", db := str(folder / "study.sqlite"))
        make_database("postgres", postgres.new_database())
        make_shards(folder)
        make_problems()
        make_identities(folder)
        parts = {name: getattr(surface, name)() for name in ("commands", "routes")}
        parts["outputs"] = surface.outputs(INPUTS, db)
        save_json("surface.json", {name: sorted(set(lines)) for name, lines in parts.items()})


if __name__ == "__main__":
    main()
