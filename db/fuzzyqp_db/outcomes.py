"""Read a study's jobs with their results, as a stream in the study's order."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, select

from fuzzyqp.errors import InputError, shorten
from fuzzyqp_db.database import Database
from fuzzyqp_db.definitions import read_study
from fuzzyqp_db.lookups import chunks, study_ids
from fuzzyqp_db.packing import unpack_floats
from fuzzyqp_db.progress import read_counts
from fuzzyqp_db.records import Configuration, Instance, job_key
from fuzzyqp_db.tables import jobs, results, workers

_COLUMNS = {column.name: column for column in (*jobs.c, *results.c)}  # worker_id is the result's
_ROWS_AT_ONCE = 20_000
_COPIED = ("seconds", "cpu_seconds", "evaluations", "iterations", "stopped", "violation")


@dataclass(frozen=True)
class Machine:
    host: str
    version: str
    environment: dict[str, Any]


class StudyReader:
    """One consistent view of a study, however long the reading takes."""

    def __init__(self, connection: Connection, name: str) -> None:
        self._connection = connection
        self.study = read_study(connection, name)
        self.counts = read_counts(connection, name, self.study.id)
        self.machines = {
            row.id: Machine(row.host, row.version, json.loads(row.environment))
            for row in connection.execute(select(*workers.c["id", "host", "version", "environment"]))
        }

    def rows(
        self,
        columns: Sequence[str],
        instances: Sequence[Instance] | None = None,
        configurations: Sequence[Configuration] | None = None,
    ) -> Iterator[tuple[Instance, Configuration, list[Any]]]:
        """The jobs of each instance and configuration, by restart, with these columns first in each row.

        The restarts of one pair come in several lists if they are very many.
        """
        study = self.study
        names = [
            *columns,
            *(key for key in ("instance_id", "configuration_id", "restart") if key not in columns),
        ]
        query = (
            select(*(_COLUMNS[name] for name in names))
            .select_from(jobs.outerjoin(results, results.c.job_id == jobs.c.id))
            # "IS NOT false" keeps SQLite off the queue's index, which would make it read the whole study each time.
            .where(jobs.c.study_id == study.id, jobs.c.listed.is_not(False))
            .order_by(jobs.c.restart)
        )
        instances = study.instances if instances is None else instances
        if configurations is not None and len(configurations) < len(study.configurations):
            query = query.where(jobs.c.configuration_id.in_([entry.id for entry in configurations]))
        configurations = configurations or study.configurations
        each = study.restarts * len(configurations)
        if each > _ROWS_AT_ONCE:
            for instance in instances:
                for entry in configurations:
                    one = query.where(jobs.c.instance_id == instance.id, jobs.c.configuration_id == entry.id)
                    found = self._connection.execute(one.execution_options(yield_per=2000))
                    yield from ((instance, entry, list(part)) for part in found.partitions())
            return
        # Rows hold points, so fewer are read at once for large problems.
        size = max(member.attributes["n"] for member in study.instances) if "x" in columns else 1
        for some in chunks(instances, max(1, min(500, _ROWS_AT_ONCE // each // (1 + size // 200)))):
            cells: dict[tuple[int, int], list[Any]] = {}
            at_instance, at_configuration = names.index("instance_id"), names.index("configuration_id")
            for row in self._connection.execute(query.where(jobs.c.instance_id.in_([i.id for i in some]))).all():
                cells.setdefault((row[at_instance], row[at_configuration]), []).append(row)
            for instance in some:
                for entry in configurations:
                    yield instance, entry, cells.get((instance.id, entry.id), [])

    def records(self, traces: bool = False, instances: Sequence[Instance] | None = None) -> Iterator[dict[str, Any]]:
        """Every job as plain values: the rows of `export`."""
        columns = ["restart", "seed", "state", "attempts", "error", "status", "x", "low", "mode", "high"]
        columns += ["worker_id", "message", "details", *_COPIED] + ["trace"] * traces
        for instance, configuration, rows in self.rows(columns, instances):
            for row in rows:
                (
                    restart,
                    seed,
                    state,
                    attempts,
                    error,
                    status,
                    x,
                    low,
                    mode,
                    high,
                    worker,
                    message,
                    details,
                ) = row[:13]
                machine = self.machines.get(worker)
                record = {
                    "job": job_key(instance.digest, configuration.digest, seed),
                    "instance": instance.name,
                    "base": instance.base,
                    "attributes": instance.attributes,
                    "sense": instance.sense,
                    "method": configuration.method,
                    "label": configuration.label,
                    "params": configuration.settings,
                    "restart": restart,
                    "seed": seed,
                    "state": state,
                    "status": status,
                    "x": None if x is None else unpack_floats(x).tolist(),
                    "objective": None if mode is None else [low, mode, high],
                    **dict(zip(_COPIED, row[13:], strict=False)),
                    "attempts": attempts,
                    "host": machine and machine.host,
                    "version": machine and machine.version,
                    "message": message if state == "done" else error,
                    "details": details and json.loads(details),
                }
                if traces:
                    record["trace"] = (row.trace and unpack_floats(row.trace).reshape(-1, 5).tolist()) or None
                yield record


@contextmanager
def open_study(database: Database, name: str) -> Iterator[StudyReader]:
    with database.reading() as connection:
        yield StudyReader(connection, name)


def find_job(database: Database, key: str) -> tuple[Instance, Configuration, dict[str, Any]]:
    """The job with this public name and its record, from a study in which it is done if there is one."""
    found = []
    with database.reading() as connection:
        for name in study_ids(connection):
            reader = StudyReader(connection, name)
            members = [member for member in reader.study.instances if member.digest[:12] == key[:12]]
            by_label = {entry.label: entry for entry in reader.study.configurations}
            records = [record for record in reader.records(instances=members) if record["job"] == key]
            found += [(members[0], by_label[record["label"]], record) for record in records]
    if not found:
        raise InputError(f"no study has the job {shorten(key)}; `fuzzyqp export` lists the jobs")
    return max(found, key=lambda match: match[2]["state"] == "done")
