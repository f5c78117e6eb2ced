"""Read a study's jobs with their results, as a stream in the study's order."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from sqlalchemy import Connection, select

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.model.problem import Problem
from fuzzyqp_db.codec.packing import OBJECTIVE_COLUMNS, objective_ends, unpack_floats, unpack_problem
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.lookups import chunks, study_ids
from fuzzyqp_db.queue.progress import read_counts
from fuzzyqp_db.records import Configuration, Instance, Study, WorkerRecord, job_key
from fuzzyqp_db.studies.definitions import read_study
from fuzzyqp_db.studies.history import earlier_sources, former_study
from fuzzyqp_db.studies.instance_data import read_packed
from fuzzyqp_db.studies.method_files import Sources, read_sources
from fuzzyqp_db.tables import jobs, results, workers

_COLUMNS = {column.name: column for column in (*jobs.c, *results.c)}  # worker_id is the result's
_ROWS_AT_ONCE = 20_000
_COPIED = ("seconds", "cpu_seconds", "evaluations", "iterations", "stopped", "violation")
_RECORDED = [
    "restart",
    "seed",
    "state",
    "attempts",
    "error",
    "status",
    "x",
    "worker_id",
    "message",
    "details",
    "frozen",
]
_RECORDED += [*OBJECTIVE_COLUMNS, *_COPIED]
Record = dict[str, Any]  # a job, as JSON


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

    @cached_property
    def former(self) -> Study:
        """The study with the instances and configurations of the jobs that edits have dropped from it."""
        return former_study(self._connection, self.study)

    def earlier_sources(self) -> list[str]:
        return earlier_sources(self._connection, self.study.id)

    def method_sources(self) -> Sources:
        entries = [*self.study.configurations, *self.former.configurations]
        return read_sources(self._connection, (entry.revision for entry in entries))

    def workers(self) -> dict[int, WorkerRecord]:
        query = select(workers.c.id, *(workers.c[field.name] for field in fields(WorkerRecord)))
        return {row[0]: WorkerRecord(*row[1:]) for row in self._connection.execute(query)}

    def problem(self, instance: Instance) -> Problem:
        return unpack_problem(read_packed(self._connection, instance.id)).replace(name=instance.name)

    def rows(
        self,
        columns: Sequence[str],
        instances: Sequence[Instance] | None = None,
        configurations: Sequence[Configuration] | None = None,
        dropped: bool = False,
    ) -> Iterator[tuple[Instance, Configuration, list[Any]]]:
        """The jobs of each instance and configuration, by restart, with these columns first in each row.

        The restarts of one pair come in several lists if they are very many. `dropped` reads the jobs that the
        study no longer has, and no others.
        """
        study = self.former if dropped else self.study
        names = [
            *columns,
            *(key for key in ("instance_id", "configuration_id", "restart") if key not in columns),
        ]
        query = (
            select(*(_COLUMNS[name] for name in names))
            .select_from(jobs.outerjoin(results, results.c.job_id == jobs.c.id))
            # "IS NOT" keeps SQLite off the queue's index, which would make it read the whole study each time.
            .where(jobs.c.study_id == study.id, jobs.c.listed.is_not(dropped))
            .order_by(jobs.c.restart)
        )
        instances = study.instances if instances is None else instances
        if configurations is not None and len(configurations) < len(study.configurations):
            query = query.where(jobs.c.configuration_id.in_([entry.id for entry in configurations]))
        configurations = configurations or study.configurations
        # Rows hold points, so fewer are read at once for large problems.
        size = max((member.attributes["n"] for member in instances), default=0) if "x" in columns else 0
        at_once = max(1, _ROWS_AT_ONCE // (1 + size // 200))
        each = max(1, study.restarts * len(configurations))
        if each > at_once:
            for instance in instances:
                for entry in configurations:
                    one = query.where(jobs.c.instance_id == instance.id, jobs.c.configuration_id == entry.id)
                    found = self._connection.execute(one.execution_options(yield_per=min(at_once, 2000)))
                    yield from ((instance, entry, list(part)) for part in found.partitions())
            return
        for some in chunks(instances, min(500, at_once // each)):
            cells: dict[tuple[int, int], list[Any]] = {}
            at_instance = names.index("instance_id")
            at_configuration = names.index("configuration_id")
            for row in self._connection.execute(query.where(jobs.c.instance_id.in_([i.id for i in some]))).all():
                cells.setdefault((row[at_instance], row[at_configuration]), []).append(row)
            for instance in some:
                for entry in configurations:
                    yield instance, entry, cells.get((instance.id, entry.id), [])

    def records(self, traces: bool = False, instances: Sequence[Instance] | None = None) -> Iterator[Record]:
        """Every job as plain values: the rows of `export`."""
        for instance, configuration, rows in self.rows(_RECORDED + ["trace"] * traces, instances):
            yield from (self._record(instance, configuration, row, traces) for row in rows)

    def find(self, key: str) -> Iterator[tuple[Instance, Configuration, Record]]:
        """The job with this public name, if the study has it or had it."""
        for study, dropped in ((self.study, False), (self.former, True)):
            members = [member for member in study.instances if member.digest[:12] == key[:12]]
            entries = [entry for entry in study.configurations if entry.digest[:10] == key[13:23]]
            for instance, entry, rows in self.rows(_RECORDED, members, entries, dropped) if entries else ():
                named = (row for row in rows if job_key(instance.digest, entry.digest, row.seed) == key)
                yield from ((instance, entry, self._record(instance, entry, row, False)) for row in named)

    def all_records(self, traces: bool = False) -> Iterator[Record]:
        """The study's jobs, and then the results that it no longer has."""
        for dropped in (False, True):
            for instance, entry, rows in self.rows(_RECORDED + ["trace"] * traces, dropped=dropped):
                marks = {"revision": entry.revision, "superseded": dropped}
                kept = (row for row in rows if not dropped or row.state == "done")
                yield from (self._record(instance, entry, row, traces) | marks for row in kept)

    def _record(self, instance: Instance, configuration: Configuration, row: Any, traces: bool) -> Record:
        # Taking a row apart is many times quicker than asking it for names.
        restart, seed, state, attempts, error, status, x, worker, message, details, frozen = row[:11]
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
            "objective": objective_ends(*row[11:16]),
            **dict(zip(_COPIED, row[16:], strict=False)),
            "attempts": attempts,
            "host": machine and machine.host,
            "version": machine and machine.version,
            "message": message if state == "done" else error,
            "details": details and json.loads(details),
        }
        if traces:
            record["trace"] = (row.trace and unpack_floats(row.trace).reshape(-1, 2 + instance.ends).tolist()) or None
        if instance.shape != 1:
            record["shape"] = instance.shape
        if frozen:
            record["frozen"] = True
        return record


@contextmanager
def open_study(database: Database, name: str) -> Iterator[StudyReader]:
    with database.reading() as connection:
        yield StudyReader(connection, name)


def find_job(database: Database, key: str) -> tuple[Instance, Configuration, Record]:
    """The job with this public name and its record, from a study in which it is done if there is one."""
    with database.reading() as connection:
        found = [match for name in study_ids(connection) for match in StudyReader(connection, name).find(key)]
    if not found:
        raise InputError(f"no study has the job {shorten(key)}; `fuzzyqp export` lists the jobs")
    return max(found, key=lambda match: match[2]["state"] == "done")
