"""Races of the methods in racers.py, and a way to work on them without starting a worker."""

import os
import shutil
from pathlib import Path

from fuzzyqp.methods.context import Budget
from fuzzyqp.methods.registry import find_method
from fuzzyqp.scoring.race_plan import read_race
from fuzzyqp.solving.solve import run_method
from fuzzyqp_db.codec.packing import unpack_problem
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.queue import claims, leases
from fuzzyqp_db.queue.racing import advance_races
from fuzzyqp_db.studies.definitions import packed_problem
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_study.running import submit_study
from lab import answers


def race_text(samples=32, count=40, race=True):
    return f"""
        name = "s"
        restarts = 1
        tuning = {{ samples = {samples}, race = {str(race).lower()} }}
        instances = [{{ generator = "racers:slope", count = {count} }}]
        methods = [
            {{ name = "racers:noisy", aim = {{ from = 0, to = 1 }}, mode = ["plain", "good"], idle = [0, 1] }},
            {{ name = "racers:control" }},
        ]
    """


def submit(lab, text=None, shard=(1, 1)):
    shutil.copy(Path(__file__).with_name("racers.py"), lab.folder)
    lab.environment["FUZZYQP_ALLOW"] = "racers"
    return submit_study(lab.write(text or race_text()), lab.db, lab.environment.get("FUZZYQP_BROKER"), shard)[2]


def stored_race(lab):
    with Database(lab.db) as database, open_study(database, "s") as reader:
        return read_race(reader.study.race)


def outcome(lab):
    return stored_race(lab), answers(lab.rows())


def solve_round(lab):
    """What a worker does that dies just after it has stored a round's last result."""
    with Database(lab.db) as database:
        worker = leases.register(database, os.urandom(8).hex(), {}, host="h", process="p", version="1", slots=1)
        (study_id,), holder = claims.studies_with(database, "pending"), claims.Holder(worker, 0)
        entries = {entry.id: entry for entry in claims.configurations_of(database, study_id)}
        methods = {name: find_method(name, lab.folder) for name in {entry.method for entry in entries.values()}}
        while batch := claims.claim(database, holder, study_id, 1000):
            problems = {i: unpack_problem(packed_problem(database, i)) for i in {job.instance_id for job in batch}}
            rows, failures = [], []
            for job in batch:
                entry = entries[job.configuration_id]
                try:
                    result = run_method(
                        problems[job.instance_id], methods[entry.method], entry.params, job.seed, Budget()
                    )
                    rows.append(claims.result_row(job.id, worker, result))
                except ValueError as error:
                    failures.append((job.id, "raised", str(error)))
            claims.settle(database, holder, rows, failures)
        leases.retire(database, worker)


def advance(lab):
    with Database(lab.db) as database:
        return advance_races(database)


def finish(lab):
    while not lab.status()["ended"]:
        if not advance(lab):
            solve_round(lab)
