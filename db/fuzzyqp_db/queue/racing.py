"""Open a race's next round once the last one has ended. Any process may ask for that, at any time."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from sqlalchemy import Connection, select, update

from fuzzyqp.numbers.order import tie_width, yager_index
from fuzzyqp.scoring.race_plan import Race, read_race
from fuzzyqp.scoring.race_rules import Scores, decided
from fuzzyqp_db.codec.identity import jobs_of, restart_seeds
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.lookups import chunks, in_state
from fuzzyqp_db.queue.race_progress import due_races
from fuzzyqp_db.records import Study
from fuzzyqp_db.studies.definitions import read_study
from fuzzyqp_db.studies.submission import Change, list_jobs
from fuzzyqp_db.tables import jobs, results, studies

_ENDS = ("low", "core_low", "core_high", "high")


def advance_races(database: Database) -> bool:
    """Take every decision that is due. Returns whether one was, so that there may be new jobs."""
    with database.reading() as connection:
        if connection.execute(due_races()).first() is None:
            return False
    # The decision and its jobs are one transaction, so a crash leaves it due, and whoever comes second finds it taken.
    with database.writing(lock="submit") as connection:
        for name in connection.scalars(due_races()).all():
            study = read_study(connection, name)
            race = read_race(study.race or "")
            study = replace(study, race=decided(race, _StoredResults(connection, study, race).scores).to_json())
            connection.execute(update(studies).where(studies.c.id == study.id).values(race=study.race))
            list_jobs(database, connection, study, partial(jobs_of, study), Change(None))
            # Some of the round's jobs may have been cancelled under an earlier version of the study.
            connection.execute(update(jobs).where(in_state(study.id, "cancelled")).values(state="pending", attempts=0))
    return True


class _StoredResults:
    """Reads each instance once, for those that are still in the race when its round comes."""

    def __init__(self, connection: Connection, study: Study, race: Race) -> None:
        self._connection = connection
        self._study = study
        self._race = race
        # By instance and configuration: index, tie width, evaluations and iterations. None while unfinished.
        self._cells: dict[tuple[int, int], tuple[float, float, int, int] | None] = {}
        self._unsolvable: set[int] = set()

    def scores(self, configurations: Sequence[int], stage: int) -> Scores | None:
        study = self._study
        instances = [i for i, own in enumerate(self._race.stages) if own <= stage]
        for i in instances:
            for some in chunks((k for k in configurations if (i, k) not in self._cells), 5000):
                self._read(i, some)
            if any(self._cells[i, k] is None for k in configurations):
                return None
        instances = [i for i in instances if i not in self._unsolvable]
        cells = np.array([self._cells[key] for key in itertools.product(instances, configurations)], dtype=float)
        cells = cells.reshape(len(instances), len(configurations), 4)
        limits = [study.configurations[k].time_limit or 0 for k in configurations]
        bases = np.unique([study.instances[i].base for i in instances], return_inverse=True)[1]
        return Scores(cells[..., 0], cells[..., 1], bases, np.column_stack([limits, cells[..., 2:].sum(axis=0)]))

    def _read(self, i: int, configurations: list[int]) -> None:
        """A job that failed, or gave no point, ranks last, as it does in the report."""
        study = self._study
        instance = self._study.instances[i]
        ids = {study.configurations[k].id: k for k in configurations}
        query = (
            select(*jobs.c["configuration_id", "seed", "state"])
            .add_columns(*results.c["status", "mode", "evaluations", "iterations", *_ENDS])
            .select_from(jobs.outerjoin(results, results.c.job_id == jobs.c.id))
            .where(jobs.c.study_id == study.id, jobs.c.instance_id == instance.id, jobs.c.configuration_id.in_(ids))
        )
        restart_of = {seed: restart for restart, seed in enumerate(restart_seeds(study, i))}
        runs: dict[int, list[tuple[float, float, int, int]]] = {k: [] for k in configurations}
        for row in self._connection.execute(query):
            k = ids[row.configuration_id]
            if row.state not in ("done", "failed") or restart_of.get(row.seed, study.restarts) >= self._race.runs[k]:
                continue
            if row.status in ("infeasible", "unbounded"):
                self._unsolvable.add(i)
            index = np.inf
            tie = 0.0
            if row.status == "solved":
                core = (row.mode, row.mode) if row.core_low is None else (row.core_low, row.core_high)
                ends = (row.low, *core, row.high)
                index = float(yager_index(ends, instance.shape)) * (1 if instance.sense == "min" else -1)
                # Kerre's margin between distant values is twice the difference of their indices.
                tie = float(tie_width(ends, ends, instance.coefficient)) / 2
            runs[k].append((index, tie, row.evaluations or 0, row.iterations or 0))
        for k, found in runs.items():
            # The worse of two middle restarts, as in the report.
            self._cells[i, k] = sorted(found)[len(found) // 2] if len(found) == self._race.runs[k] else None
