"""Put a whole study that was kept elsewhere into a database, in one transaction."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from sqlalchemy import Connection

from fuzzyqp.errors import InputError
from fuzzyqp_db.database import Database
from fuzzyqp_db.definitions import read_study
from fuzzyqp_db.history import remember_members, remember_sources
from fuzzyqp_db.identity import jobs_of
from fuzzyqp_db.instance_data import insert_packed, missing_instances, packed_batches, stored_instances
from fuzzyqp_db.lookups import chunks, study_ids
from fuzzyqp_db.merging import outcomes_at_once, store_outcomes, store_workers
from fuzzyqp_db.method_files import Sources, store_sources
from fuzzyqp_db.race_plan import further
from fuzzyqp_db.records import Configuration, Instance, StageProgress, Study, WorkerRecord
from fuzzyqp_db.submission import Change, list_jobs, store_configurations, store_definition
from fuzzyqp_db.tables import jobs


class EndedJob(NamedTuple):
    instance: int  # places among the study's own, and then the former ones
    configuration: int
    restart: int
    seed: int
    superseded: bool
    outcome: dict[str, Any]  # the columns of jobs and results. Its worker_id is a place among the workers.


@dataclass(frozen=True)
class KeptStudy:
    study: Study
    former_instances: Sequence[Instance]
    former_configurations: Sequence[Configuration]
    earlier_sources: Sequence[str]
    method_sources: Sources
    workers: Sequence[WorkerRecord]
    ended: Iterable[EndedJob]


def restore_study(
    database: Database, kept: KeptStudy, packed: Callable[[Instance], bytes], progress: StageProgress
) -> int:
    """Returns how many jobs changed. If the same study is there, it only gains what it lacks."""
    with database.writing(lock="submit") as connection:
        members = [*kept.study.instances, *kept.former_instances]
        for batch in packed_batches(missing_instances(connection, members), packed):
            insert_packed(database, connection, batch)
        study = _store_study(database, connection, kept)
        list_jobs(database, connection, study, partial(jobs_of, study), Change(None), progress)
        remember_members(connection, study.id, [*kept.former_instances, *kept.former_configurations])
        store_sources(database, connection, kept.method_sources)
        instances = [*study.instances, *stored_instances(connection, kept.former_instances)]
        entries = [*study.configurations, *store_configurations(database, connection, kept.former_configurations)]
        worker_ids = dict(enumerate(store_workers(database, connection, kept.workers)))
        changed = 0
        for some in chunks(kept.ended, outcomes_at_once(study)):
            keyed = {(instances[job.instance].id, entries[job.configuration].id, job.seed): job for job in some}
            _insert_superseded(database, connection, study.id, keyed)
            outcomes = {key: job.outcome for key, job in keyed.items()}
            changed += store_outcomes(database, connection, study.id, outcomes, worker_ids)
            progress("storing results", some[-1].instance + 1, len(instances))
        return changed


def _store_study(database: Database, connection: Connection, kept: KeptStudy) -> Study:
    study = kept.study
    if study.name not in study_ids(connection):
        study = store_definition(database, connection, study)
        remember_sources(connection, study.id, kept.earlier_sources)
        return study
    stored = read_study(connection, study.name)
    if (stored.content, stored.shard) != (study.content, study.shard):
        raise InputError(
            f"{database.name} has another study named {study.name!r}; import this one with --name, or rename that one"
        )
    return store_definition(database, connection, replace(stored, race=further(stored.race, study.race)))


def _insert_superseded(
    database: Database, connection: Connection, study_id: int, keyed: dict[tuple[int, int, int], EndedJob]
) -> None:
    rows = [
        {"instance_id": instance_id, "configuration_id": configuration_id, "seed": seed, "restart": job.restart}
        for (instance_id, configuration_id, seed), job in keyed.items()
        if job.superseded
    ]
    if rows:
        alike = {"study_id": study_id, "position": 0, "listed": False, "state": "pending", "attempts": 0}
        connection.execute(database.insert_new(jobs), [row | alike for row in rows])
