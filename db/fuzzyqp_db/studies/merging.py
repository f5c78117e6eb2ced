"""Copy jobs that have ended elsewhere into the same study here."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from sqlalchemy import Connection, bindparam, select, update

from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.lookups import chunks
from fuzzyqp_db.records import Study, WorkerRecord
from fuzzyqp_db.studies.definitions import load_study
from fuzzyqp_db.studies.method_files import store_sources
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_db.tables import jobs, results, workers

OF_RESULT = [column.name for column in results.c if column.name != "job_id"]
OF_JOB = ["state", "attempts", "failure", "error"]
# The values of those columns, by the ids of a job's instance and configuration, and its seed.
Outcomes = dict[tuple[int, int, int], dict[str, Any]]


def copy_outcomes(source: Database, target: Database, name: str) -> int:
    """Returns how many jobs changed. A stored result is never replaced, so repeating this changes nothing."""
    study = load_study(target, name)
    ids = {i.digest: i.id for i in study.instances} | {c.digest: c.id for c in study.configurations}
    changed = 0
    with open_study(source, name) as reader:
        with target.writing(lock="merge") as connection:
            theirs = reader.workers()
            worker_ids = dict(zip(theirs, store_workers(target, connection, theirs.values()), strict=True))
            store_sources(target, connection, reader.method_sources())
        finished = (
            ((ids[instance.digest], ids[configuration.digest], row.seed), row._asdict())
            for instance, configuration, rows in reader.rows(["seed", *OF_JOB, *OF_RESULT])
            for row in rows
            if row.state in ("done", "failed") and instance.digest in ids and configuration.digest in ids
        )
        for chunk in chunks(finished, outcomes_at_once(study)):
            with target.writing(lock="merge") as connection:
                changed += store_outcomes(target, connection, study.id, dict(chunk), worker_ids)
    return changed


def outcomes_at_once(study: Study) -> int:
    """Each holds a point, so they are fewer for large problems."""
    size: int = max(member.attributes["n"] for member in study.instances)
    return max(1, min(2000, 2_000_000 // size))


def store_workers(database: Database, connection: Connection, records: Iterable[WorkerRecord]) -> list[int]:
    """As workers that have ended. Returns their ids."""
    rows = [asdict(record) | {"process": "", "lease_until": 0.0, "rate": 0.0} for record in records]
    if rows:
        connection.execute(database.insert_new(workers), rows)
    ids = {row.uuid: row.id for row in connection.execute(select(*workers.c["uuid", "id"]))}
    return [ids[row["uuid"]] for row in rows]


def _is_news(theirs: str, ours: str, failed_before: str | None) -> bool:
    """A failure is copied only once, or merging again would undo a retry."""
    return ours != "done" if theirs == "done" else ours == "pending" and failed_before is None


def store_outcomes(
    database: Database, connection: Connection, study_id: int, outcomes: Outcomes, worker_ids: dict[int, int]
) -> int:
    instance_ids, configuration_ids, seeds = map(set, zip(*outcomes, strict=True))
    query = select(*jobs.c["instance_id", "configuration_id", "seed", "id", "state", "failure"]).where(
        jobs.c.study_id == study_id,
        jobs.c.instance_id.in_(instance_ids),
        (jobs.c.configuration_id + 0).in_(configuration_ids),  # "+ 0": probing every combination would be slow
        jobs.c.seed.in_(seeds),
    )
    changes = {
        row.id: outcome
        for row in connection.execute(query).all()
        if (outcome := outcomes.get(row[:3])) and _is_news(outcome["state"], row.state, row.failure)
    }
    answers = [
        {key: outcome[key] for key in OF_RESULT} | {"job_id": job_id, "worker_id": worker_ids[outcome["worker_id"]]}
        for job_id, outcome in changes.items()
        if outcome["state"] == "done"
    ]
    if answers:
        connection.execute(database.insert_new(results), answers)
    if changes:
        states = [{key: outcome[key] for key in OF_JOB} | {"job": job_id} for job_id, outcome in changes.items()]
        connection.execute(update(jobs).where(jobs.c.id == bindparam("job"), jobs.c.state != "done"), states)
    return len(changes)
