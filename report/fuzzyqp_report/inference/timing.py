"""What the traces show: convergence, the cost of a hit, and who is ahead at equal CPU time or equal evaluations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp_report.evidence.records import Evidence, Runs, Spending
from fuzzyqp_report.inference.cells import Cells
from fuzzyqp_report.inference.comparisons import Pair

TARGET_GAPS = np.array([1e-1, 1e-2, 1e-3, 1e-4, 1e-5])


@dataclass(frozen=True, eq=False)
class Resource:
    """What a run spends."""

    name: str
    key: str  # in CSV and JSON
    suffix: str  # of the names of its files
    levels: Floats  # at which the curves are sampled
    spent: Callable[[Runs], Spending]


CPU = Resource("CPU time", "cpu_seconds", "", np.logspace(-6, 6, 12 * 12 + 1), lambda runs: runs.cpu)
EVALUATIONS = Resource(
    "evaluations", "evaluations", "-evaluations", np.logspace(0, 12, 12 * 12 + 1), lambda runs: runs.evaluations
)


class Timing:
    """The curves are over the instances that every contender has answered, each with the same weight."""

    def __init__(self, cells: Cells, pairs: Sequence[Pair], resource: Resource) -> None:
        count, width = cells.grids.ending.shape
        self.cells = cells
        self.resource = resource
        self._changes = np.zeros((2, width, len(resource.levels) + 1))
        self.to_target = np.full((count, width), np.inf)  # what is spent for each hit
        self.ahead = {pair: np.full(count, np.nan) for pair in pairs}  # as `head_to_head` has it, at equal spending
        self.by_default = {pair: np.zeros(count) for pair in pairs}  # where that is since the other had no point yet
        self.longest = np.zeros(width)  # the most that a run of each contender spent

    @property
    def gap(self) -> Floats:
        """By contender and level: the mean gap, of at most 1, which is also that of no point yet."""
        return 1 + self._curve(0)

    @property
    def reached(self) -> Floats:
        """Likewise, the share of TARGET_GAPS that are met."""
        return self._curve(1)

    def _curve(self, which: int) -> Floats:
        return np.asarray(np.cumsum(self._changes[which], axis=1)[:, :-1] / max(1, self.cells.common.sum()))

    def add(self, runs: Runs) -> None:
        # A job that crashed has nothing on record.
        spent = Spending(*map(np.nan_to_num, self.resource.spent(runs)))
        self._add_curves(runs, spent)
        self._add_leads(runs, spent)

    def _add_curves(self, runs: Runs, spent: Spending) -> None:
        cells = self.cells
        run = runs.trace_run
        starts = runs.cell_starts()
        row = runs.instance[run]
        column = runs.contender[run]
        judge = self.cells.judge[runs.instance[run]]
        index = judge.index(runs.trace_value)
        gap = np.clip(judge.gap(index, cells.target[row]), 0, 1)
        weight = cells.common[row] / np.maximum(cells.grids.runs[row, column], 1)
        moment = np.searchsorted(self.resource.levels, spent.trace)
        first = np.diff(run, prepend=-1) != 0
        # Each improvement adds its change to the curve from its moment on.
        for curve, level, before in zip(
            self._changes, (gap, (gap[:, None] <= TARGET_GAPS).mean(axis=1)), (1, 0), strict=True
        ):
            np.add.at(curve, (column, moment), weight * (level - np.where(first, before, np.roll(level, 1))))
        hit_at = np.full(len(spent.total), np.inf)
        is_hit = judge.hits(index, cells.target[row])
        np.minimum.at(hit_at, run[is_hit], spent.trace[is_hit])
        total = np.add.reduceat(np.minimum(hit_at, spent.total), starts)
        hits = np.add.reduceat(np.isfinite(hit_at).astype(np.int64), starts)
        cost = np.where(hits, total / np.maximum(hits, 1), np.inf)
        self.to_target[runs.instance[starts], runs.contender[starts]] = cost
        np.maximum.at(self.longest, runs.contender, spent.total * cells.common[runs.instance])

    def _add_leads(self, runs: Runs, spent: Spending) -> None:
        """Lay each contender's restarts end to end, and stop both at the total of the one that has less."""
        starts = runs.cell_starts()
        run = runs.trace_run
        judge = self.cells.judge
        rows, place = np.unique(runs.instance, return_inverse=True)
        before = np.cumsum(spent.total) - spent.total
        moment = (before - np.repeat(before[starts], np.diff(starts, append=len(before))))[run] + spent.trace
        total = np.zeros((len(rows), len(self.longest)))
        np.add.at(total, (place, runs.contender), spent.total)
        order = np.lexsort((judge[runs.instance[run]].rank(runs.trace_value), place[run]))
        entries = [order[runs.contender[run[order]] == column] for column in range(len(self.longest))]

        def best_within(candidates: Ints, budget: Floats) -> Floats:
            in_time = candidates[moment[candidates] <= budget[place[run[candidates]]] * (1 + 1e-6)]
            found, first = np.unique(place[run[in_time]], return_index=True)
            best = np.full((4, len(rows)), np.nan)
            best[:, found] = runs.trace_value[:, in_time[first]]
            return best

        for a, b in self.ahead:
            m, n = (best_within(entries[side], np.minimum(total[:, a], total[:, b])) for side in (a, b))
            both = self.cells.answered[rows, a] & self.cells.answered[rows, b]
            alone = both * (np.isnan(n[0]) * 1.0 - np.isnan(m[0]))
            self.ahead[a, b][rows] = np.where(alone != 0, alone, np.where(both, judge[rows].outcome(m, n), np.nan))
            self.by_default[a, b][rows] = alone


def read_timings(evidence: Evidence, cells: Cells, pairs: Sequence[Pair], *resources: Resource) -> list[Timing]:
    timings = [Timing(cells, pairs, resource) for resource in resources]
    row_of = np.zeros(len(evidence.instances), np.int64)
    column_of = np.zeros(len(evidence.contenders), np.int64)
    row_of[cells.instance_ids], column_of[cells.contender_ids] = map(np.arange, cells.grids.ending.shape)
    for runs in evidence.runs(cells.instance_ids.tolist(), cells.contender_ids.tolist(), True):
        for timing in timings:
            timing.add(runs._replace(instance=row_of[runs.instance], contender=column_of[runs.contender]))
    return timings
