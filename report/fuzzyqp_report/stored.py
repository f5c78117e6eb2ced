"""A stored study as evidence, read a few thousand runs at a time."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fuzzyqp.errors import InputError
from fuzzyqp.methods.lateness import is_late
from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp.numbers.ends import widened
from fuzzyqp_db.outcomes import StudyReader
from fuzzyqp_db.packing import unpack_floats
from fuzzyqp_db.race_plan import read_race
from fuzzyqp_db.records import WHOLE
from fuzzyqp_report.evidence import Contender, Ending, Evidence, Runs, Spending, minimised

_RUNS_AT_ONCE = 20_000
_MOST_REASONS = 200
_NUMBERS = ("low", "core_low", "mode", "core_high", "high", "cpu_seconds", "seconds", "evaluations", "worker_id")
_ENDINGS = {ending.name.lower(): int(ending) for ending in Ending}


def stored_evidence(reader: StudyReader) -> Evidence:
    if reader.study.shard != WHOLE:
        shard = reader.study.shard
        raise InputError("this database is only shard {} of {}; `fuzzyqp merge` comes first".format(*shard))
    return _StoredRuns(reader).evidence


class _StoredRuns:
    def __init__(self, reader: StudyReader) -> None:
        self._reader, study = reader, reader.study
        self._maximising = np.array([member.sense == "max" for member in study.instances])
        self._ends = np.array([member.ends for member in study.instances])
        self._counted = any(entry.max_evaluations for entry in study.configurations)
        self._workers: set[float] = set()
        contenders = [Contender(entry.label, entry.method, entry.settings) for entry in study.configurations]
        self.evidence = Evidence(
            study.name, study.instances, contenders, self._runs, reader.counts, study.source, study.seed
        )
        self.evidence.race = read_race(study.race) if study.race else None

    def _runs(self, instances: Sequence[int], contenders: Sequence[int], traces: bool) -> Iterator[Runs]:
        study = self._reader.study
        members, entries = [study.instances[i] for i in instances], [study.configurations[c] for c in contenders]
        instance_at = {member.id: index for index, member in zip(instances, members, strict=True)}
        contender_at = {entry.id: index for index, entry in zip(contenders, entries, strict=True)}
        wanted = [*_NUMBERS, *["trace"] * traces, *["details"] * (traces and self._counted)]
        count, pending = len(wanted), list[tuple[Any, ...]]()
        for member, entry, rows in self._reader.rows(
            [*wanted, "status", "state", "failure", "error", "message"], members, entries
        ):
            instance, contender = instance_at[member.id], contender_at[entry.id]
            if len(pending) >= _RUNS_AT_ONCE and pending[-1][0] != instance:
                yield self._as_arrays(pending)
                pending = []
            for row in rows:
                ending = 0 if row[count] == "solved" else self._ending(row, instance, contender, not traces)
                pending.append((instance, contender, ending, *row[:count]))
        if pending:
            yield self._as_arrays(pending)
        used = [machine for worker, machine in self._reader.machines.items() if worker in self._workers]
        self.evidence.machines = list({repr(machine): machine for machine in used}.values())

    def _ending(self, row: Any, instance: int, contender: int, tally: bool) -> int:
        if row.status in ("infeasible", "unbounded"):
            return _ENDINGS[row.status]
        if row.state not in ("done", "failed"):
            return Ending.MISSING
        if tally:
            failures, key = (
                self.evidence.failures,
                (contender, (row.message if row.state == "done" else row.error) or ""),
            )
            key = key if key in failures or len(failures) < _MOST_REASONS else (contender, "other")
            count, example = failures.get(key, (0, self.evidence.instances[instance].name))
            failures[key] = count + 1, example
        if row.status == "unsupported":
            return Ending.UNSUPPORTED
        return Ending.MISSING if row.state == "failed" and row.failure == "lost" else Ending.FAILED

    def _as_arrays(self, rows: list[tuple[Any, ...]]) -> Runs:
        columns = list(zip(*rows, strict=True))
        instance, contender, ending = np.array(columns[:3], dtype=np.int64)
        numbers, texts = np.array(columns[3 : 3 + len(_NUMBERS)], dtype=np.float64), columns[3 + len(_NUMBERS) :]
        low, core_low, mode, core_high, high, cpu, wall, evaluations, worker = numbers
        core = np.where(np.isnan(core_low), mode, [core_low, core_high])
        value = minimised(np.array([low, *core, high]), self._maximising[instance])
        if not texts:
            self._workers |= {*np.unique(worker).tolist()}
            self._note_overruns(contender, wall)
        run, seconds, course = _traces(texts[0] if texts else (), self._ends[instance])
        # Traces are in wall time, which a busy machine stretches. Each is shrunk to its run's CPU time.
        cpu_spent = Spending(cpu, np.minimum(seconds / np.maximum(wall[run], 1e-12), 1) * cpu[run])
        counted = Spending(evaluations, _counts(texts[1], run, evaluations) if texts[1:] else evaluations[run])
        course = minimised(course, self._maximising[instance[run]])
        return Runs(instance, contender, ending, value, cpu_spent, counted, run, course)

    def _note_overruns(self, contender: Ints, wall: Floats) -> None:
        for k in np.unique(contender).tolist():
            seconds = wall[contender == k]
            if len(late := seconds[is_late(seconds, self._reader.study.configurations[k].time_limit)]):
                self.evidence.overruns.setdefault(k, []).extend(late.tolist())


def _traces(packed: Sequence[bytes | None], ends: Ints) -> tuple[Ints, Floats, Floats]:
    """For each improvement of each run: the run, the seconds, and the four ends. Rows are as wide as their values."""
    lengths = np.fromiter((len(blob or b"") // 8 for blob in packed), np.int64) // (2 + ends[: len(packed)])
    run = np.repeat(np.arange(len(packed)), lengths)
    seconds, values = np.empty(len(run)), np.empty((4, len(run)))
    for count in np.unique(ends[run]).tolist():
        joined = b"".join(packed[k] or b"" for k in np.flatnonzero(ends == count).tolist())
        rows, at = unpack_floats(joined).reshape(-1, 2 + count).T, ends[run] == count
        seconds[at], values[:, at] = rows[0], widened(rows[2:], 4)
    return run, seconds, values


def _counts(details: Sequence[str | None], run: Ints, totals: Floats) -> Floats:
    """The evaluations at each improvement. Where a run does not give them, all are put at its end."""
    counts, first = totals[run], np.searchsorted(run, np.arange(len(details) + 1))
    for k, text in enumerate(details):
        given = json.loads(text).get("trace_evaluations") if text else None
        if isinstance(given, list) and len(given) == first[k + 1] - first[k]:
            counts[first[k] : first[k + 1]] = given
    return counts
