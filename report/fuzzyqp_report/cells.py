"""Reduce each configuration's restarts on each instance to one value. The instance is the unit of a test."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp_db.records import Instance
from fuzzyqp_report.evidence import Contender, Ending, Evidence, Runs
from fuzzyqp_report.options import ReportOptions
from fuzzyqp_report.ordering import outcomes, yager

REACHED = 1e-5  # a known optimum is reached within this × max(1, |value|)


@dataclass(frozen=True)
class Grids:
    """Arrays by instance and contender. Values are as if minimising."""

    ending: Ints
    value: Floats  # the aggregate, with the ends last; NaN unless solved
    best: Floats  # Yager's index of the best and of the median restart
    median: Floats
    cpu: Floats  # what the aggregate cost: the mean run, or all runs for the best of them
    runs: Ints  # that have ended
    failures: Ints
    hits: Ints  # runs that reach the instance's target


@dataclass(frozen=True)
class Cells:
    instances: list[Instance]
    contenders: list[Contender]
    grids: Grids
    target: Floats  # for each instance, its reference or else the best Yager's index found
    instance_ids: Ints  # places in the evidence
    contender_ids: Ints
    tolerance: float

    def select(self, rows: Sequence[int] | Ints | None = None, columns: Sequence[int] | None = None) -> "Cells":
        i = np.arange(len(self.instances)) if rows is None else np.asarray(rows, dtype=np.int64)
        c = np.arange(len(self.contenders)) if columns is None else np.asarray(columns, dtype=np.int64)
        return replace(
            self,
            instances=[self.instances[k] for k in i],
            contenders=[self.contenders[k] for k in c],
            grids=Grids(*(getattr(self.grids, field.name)[np.ix_(i, c)] for field in fields(Grids))),
            target=self.target[i],
            instance_ids=self.instance_ids[i],
            contender_ids=self.contender_ids[c],
        )

    @cached_property
    def labels(self) -> list[str]:
        return [contender.label for contender in self.contenders]

    @cached_property
    def coefficient(self) -> Floats:
        return np.array([instance.coefficient for instance in self.instances])

    @cached_property
    def base(self) -> Ints:
        """Each instance's base, numbered from 0 in order of appearance."""
        numbers: dict[str, int] = {}
        return np.array([numbers.setdefault(i.base, len(numbers)) for i in self.instances], dtype=np.int64)

    @property
    def base_count(self) -> int:
        return int(self.base.max(initial=-1)) + 1

    @cached_property
    def answered(self) -> NDArray[np.bool_]:
        """Where a contender has either solved or failed."""
        return self.grids.ending <= Ending.FAILED

    def by_base(self, values: Floats) -> Floats:
        """The mean over each base's instances, passing over NaN. The instances are on the first axis."""
        if self.base_count == len(values):
            return values
        sums, counts = np.zeros((2, self.base_count, *values.shape[1:]))
        np.add.at(sums, self.base, np.nan_to_num(values))
        np.add.at(counts, self.base, ~np.isnan(values))
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def _gap_unit(target: Floats, coefficient: Floats) -> Floats:
    """max(1, |target|), with the 1 shrunk for an objective that is tiny all over."""
    return np.asarray(np.maximum(np.where(coefficient > 0, np.minimum(1, coefficient), 1), np.abs(target)))


def gaps(index: Floats, target: Floats, coefficient: Floats) -> Floats:
    return (index - target) / _gap_unit(target, coefficient)


def reach(target: Floats, coefficient: Floats) -> Floats:
    """The worst value that counts as hitting a target."""
    return target + REACHED * _gap_unit(target, coefficient)


def reduce_runs(evidence: Evidence, instances: Sequence[int], options: ReportOptions) -> Cells:
    shape = len(evidence.instances), len(evidence.contenders)
    grids = Grids(
        np.full(shape, int(Ending.MISSING)),
        np.full((*shape, 3), np.nan),
        *(np.full(shape, np.nan) for _ in range(3)),
        *(np.zeros(shape, dtype=np.int64) for _ in range(3)),
    )
    signed = [
        np.nan if i.reference is None else i.reference * (1 if i.sense == "min" else -1) for i in evidence.instances
    ]
    ids = np.arange(shape[0]), np.arange(shape[1])
    cells = Cells(evidence.instances, evidence.contenders, grids, np.array(signed), *ids, options.tolerance)
    for runs in evidence.runs(instances, range(shape[1]), False):
        _reduce(runs, cells, options)
    return cells if len(instances) == shape[0] else cells.select(instances)


def cell_starts(runs: Runs) -> Ints:
    """Where each instance and contender's runs begin."""
    changes = (np.diff(runs.instance) != 0) | (np.diff(runs.contender) != 0)
    return np.flatnonzero(np.concatenate([[True], changes]))


def _reduce(runs: Runs, cells: Cells, options: ReportOptions) -> None:
    grids, starts = cells.grids, cell_starts(runs)
    sizes = np.diff(starts, append=len(runs.ending))
    at = runs.instance[starts], runs.contender[starts]
    solved = runs.ending == Ending.SOLVED
    index = np.where(solved, yager(runs.value), np.inf)  # a failed restart ranks worst
    order = np.lexsort((index, np.repeat(np.arange(len(starts)), sizes)))
    first, middle = order[starts], order[starts + sizes // 2]  # the worse of two middle ones

    def total(values: Floats | NDArray[np.bool_]) -> Floats:
        return np.asarray(np.add.reduceat(values.astype(np.float64), starts))

    chosen = middle
    if options.aggregate == "best":
        chosen = first.copy()
        solved_counts = total(solved).astype(np.int64)
        differing = solved & (runs.value != runs.value[np.repeat(first, sizes)]).any(axis=1)
        for k in np.flatnonzero(total(differing)):
            candidates, coefficient = (
                order[starts[k] : starts[k] + solved_counts[k]],
                cells.coefficient[at[0][k]],
            )
            chosen[k] = candidates[_kerre_winner(runs.value[candidates], coefficient, options.tolerance)]
    worst = np.maximum.reduceat(runs.ending, starts)
    ending = np.where(worst > Ending.FAILED, worst, runs.ending[chosen])
    grids.ending[at] = ending
    grids.value[at] = np.where((ending == Ending.SOLVED)[:, None], runs.value[chosen], np.nan)
    grids.best[at], grids.median[at] = (np.where(solved[k], index[k], np.nan) for k in (first, middle))
    timed = total(~np.isnan(runs.cpu))
    spent = np.where(timed > 0, total(np.nan_to_num(runs.cpu)), np.nan)
    grids.cpu[at] = spent if options.aggregate == "best" else spent / np.maximum(timed, 1)
    grids.runs[at], grids.failures[at] = (
        total(runs.ending <= Ending.FAILED),
        total(runs.ending == Ending.FAILED),
    )

    members = np.unique(runs.instance)
    found = np.fmin.reduce(grids.best[members], axis=1)
    cells.target[members] = np.where(np.isnan(cells.target[members]), found, cells.target[members])
    grids.hits[at] = total(index <= reach(cells.target[runs.instance], cells.coefficient[runs.instance]))


def _kerre_winner(values: Floats, coefficient: float, tolerance: float) -> int:
    """The place of the one with the most wins less losses. They come by Yager's index, which breaks ties."""
    distinct, first, copies = (values, np.arange(len(values)), np.ones(len(values)))
    if len(values) > 50:
        distinct, first, copies = np.unique(values, axis=0, return_index=True, return_counts=True)  # type: ignore[assignment]
    step = max(1, 200_000 // len(distinct))
    blocks = (distinct[start : start + step, None] for start in range(0, len(distinct), step))
    score = np.concatenate([outcomes(block, distinct[None], coefficient, tolerance) @ copies for block in blocks])
    return int(first[score == score.max()].min())
