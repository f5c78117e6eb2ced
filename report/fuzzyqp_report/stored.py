"""A stored study as evidence, read a few thousand runs at a time."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fuzzyqp.errors import InputError
from fuzzyqp_db.outcomes import StudyReader
from fuzzyqp_db.packing import unpack_floats
from fuzzyqp_db.records import WHOLE
from fuzzyqp_report.evidence import Contender, Ending, Evidence, Runs

_RUNS_AT_ONCE = 20_000
_MOST_REASONS = 200
_COLUMNS = ("status", "low", "mode", "high", "cpu_seconds", "seconds", "worker_id")
_ENDINGS = {ending.name.lower(): int(ending) for ending in Ending}


def stored_evidence(reader: StudyReader) -> Evidence:
    study = reader.study
    if study.shard != WHOLE:
        raise InputError("this database is only shard {} of {}; `fuzzyqp merge` comes first".format(*study.shard))
    instance_at = {member.id: index for index, member in enumerate(study.instances)}
    contender_at = {entry.id: index for index, entry in enumerate(study.configurations)}
    signs = np.array([1.0 if member.sense == "min" else -1.0 for member in study.instances])

    def ending_of(row: Any, instance: int, contender: int, tally: bool) -> int:
        if row.status in ("infeasible", "unbounded"):
            return _ENDINGS[row.status]
        if row.state not in ("done", "failed"):
            return Ending.MISSING
        if tally:
            key = contender, (row.message if row.state == "done" else row.error) or ""
            key = key if key in evidence.failures or len(evidence.failures) < _MOST_REASONS else (contender, "other")
            count, example = evidence.failures.get(key, (0, study.instances[instance].name))
            evidence.failures[key] = count + 1, example
        if row.status == "unsupported":
            return Ending.UNSUPPORTED
        return Ending.MISSING if row.state == "failed" and row.failure == "lost" else Ending.FAILED

    def runs(instances: Sequence[int], contenders: Sequence[int], traces: bool) -> Iterator[Runs]:
        columns = [*_COLUMNS, *["trace"] * traces, "state", "failure", "error", "message"]
        members, entries = (
            [study.instances[i] for i in instances],
            [study.configurations[c] for c in contenders],
        )
        workers: set[int] = set()
        pending: list[tuple[Any, ...]] = []
        for member, entry, rows in reader.rows(columns, members, entries):
            instance, contender = instance_at[member.id], contender_at[entry.id]
            if len(pending) >= _RUNS_AT_ONCE and pending[-1][0] != instance:
                yield _as_arrays(pending, signs, traces)
                pending = []
            for row in rows:
                ending = 0 if row[0] == "solved" else ending_of(row, instance, contender, not traces)
                pending.append((instance, contender, ending, *row[1:6], traces and row[7]))
                workers.add(row[6])
        if pending:
            yield _as_arrays(pending, signs, traces)
        if not traces:
            used = [machine for worker, machine in reader.machines.items() if worker in workers]
            evidence.machines = list({repr(machine): machine for machine in used}.values())

    contenders = [Contender(entry.label, entry.method, entry.settings) for entry in study.configurations]
    evidence = Evidence(study.name, study.instances, contenders, runs, reader.counts, study.source, study.seed)
    return evidence


def _as_arrays(rows: list[tuple[Any, ...]], signs: Any, traces: bool) -> Runs:
    *columns, blobs = zip(*rows, strict=True)
    instance, contender, ending = (np.array(column, dtype=np.int64) for column in columns[:3])
    low, mode, high, cpu, wall = (np.array(column, dtype=np.float64) for column in columns[3:])
    blobs = tuple(blob or b"" for blob in blobs) if traces else ()
    trace = unpack_floats(b"".join(blobs)).reshape(-1, 5)
    run = np.repeat(np.arange(len(blobs)), np.fromiter((len(blob) // 40 for blob in blobs), np.int64))

    def minimised(values: Any, of: Any) -> Any:
        return np.where(signs[of, None] > 0, values, -values[:, ::-1])

    # Traces are in wall time, which a busy machine stretches. Each is shrunk to its run's CPU time.
    trace_cpu = np.minimum(trace[:, 0] / np.maximum(wall[run], 1e-12), 1) * cpu[run]
    value = minimised(np.column_stack([low, mode, high]), instance)
    return Runs(instance, contender, ending, value, cpu, run, trace_cpu, minimised(trace[:, 2:], instance[run]))
