"""Copy finished jobs from one database into the same study in another."""

from typing import Any

from sqlalchemy import bindparam, select, update

from fuzzyqp_db.database import Database
from fuzzyqp_db.definitions import load_study
from fuzzyqp_db.lookups import chunks
from fuzzyqp_db.outcomes import open_study
from fuzzyqp_db.tables import jobs, results, workers

_OF_RESULT = [column.name for column in results.c if column.name != "job_id"]
_OF_JOB = ["state", "attempts", "failure", "error"]


def copy_outcomes(source: Database, target: Database, name: str) -> int:
    """Returns how many jobs changed. A stored result is never replaced, so repeating this changes nothing."""
    worker_ids = _copy_workers(source, target)
    study = load_study(target, name)
    ids = {i.digest: i.id for i in study.instances} | {c.digest: c.id for c in study.configurations}
    changed = 0
    with open_study(source, name) as reader:
        finished = (
            ((ids[instance.digest], ids[configuration.digest], row.seed), row._asdict())
            for instance, configuration, rows in reader.rows(["seed", *_OF_JOB, *_OF_RESULT])
            for row in rows
            if row.state in ("done", "failed") and instance.digest in ids and configuration.digest in ids
        )
        for chunk in chunks(finished, 2000):
            changed += _store(target, study.id, dict(chunk), worker_ids)
    return changed


def _is_news(theirs: str, ours: str, failed_before: str | None) -> bool:
    """A failure is copied only once, or merging again would undo a retry."""
    return ours != "done" if theirs == "done" else ours == "pending" and failed_before is None


def _copy_workers(source: Database, target: Database) -> dict[int, int]:
    with source.reading() as connection:
        rows = [row._asdict() | {"lease_until": 0.0} for row in connection.execute(select(workers))]
    old_ids = {row["uuid"]: int(row.pop("id")) for row in rows}
    with target.writing() as connection:
        if rows:
            connection.execute(target.insert_new(workers), rows)
        stored = connection.execute(select(*workers.c["uuid", "id"]))
        return {old_ids[row.uuid]: row.id for row in stored if row.uuid in old_ids}


def _store(
    target: Database,
    study_id: int,
    outcomes: dict[tuple[int, int, int], dict[str, Any]],
    worker_ids: dict[int, int],
) -> int:
    instance_ids, configuration_ids, seeds = map(set, zip(*outcomes, strict=True))
    query = select(*jobs.c["instance_id", "configuration_id", "seed", "id", "state", "failure"]).where(
        jobs.c.study_id == study_id,
        jobs.c.instance_id.in_(instance_ids),
        (jobs.c.configuration_id + 0).in_(configuration_ids),  # "+ 0": probing every combination would be slow
        jobs.c.seed.in_(seeds),
    )
    with target.writing(lock="merge") as connection:
        changes = {
            row.id: outcome
            for row in connection.execute(query).all()
            if (outcome := outcomes.get(row[:3])) and _is_news(outcome["state"], row.state, row.failure)
        }
        answers = [
            {key: outcome[key] for key in _OF_RESULT}
            | {"job_id": job_id, "worker_id": worker_ids[outcome["worker_id"]]}
            for job_id, outcome in changes.items()
            if outcome["state"] == "done"
        ]
        if answers:
            connection.execute(target.insert_new(results), answers)
        if changes:
            states = [{key: outcome[key] for key in _OF_JOB} | {"job": job_id} for job_id, outcome in changes.items()]
            connection.execute(update(jobs).where(jobs.c.id == bindparam("job"), jobs.c.state != "done"), states)
    return len(changes)
