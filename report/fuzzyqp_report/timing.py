"""What the traces show: convergence, time to the target, and who is ahead at equal CPU time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp_report.cells import Cells, cell_starts, gaps, reach
from fuzzyqp_report.comparisons import Pair
from fuzzyqp_report.evidence import Evidence, Runs
from fuzzyqp_report.ordering import outcomes, yager

TIMES = np.logspace(-6, 6, 12 * 12 + 1)
TARGET_GAPS = np.array([1e-1, 1e-2, 1e-3, 1e-4, 1e-5])


@dataclass
class Timing:
    """Over the instances that every contender has answered. Each instance has the same weight."""

    cells: Cells
    gap: Floats  # by contender and TIMES: the mean gap, of at most 1, which is also that of no point yet
    reached: Floats  # likewise, the share of TARGET_GAPS that are met
    to_target: Floats  # by instance and contender: CPU spent for each hit, infinite without one
    ahead: dict[Pair, Floats]  # by instance: who leads at equal time, as `head_to_head` has it
    by_default: dict[Pair, Floats]  # where that is because the other had no point yet
    longest: Floats  # each contender's longest run


def read_timing(evidence: Evidence, cells: Cells, pairs: Sequence[Pair]) -> Timing:
    count, width = cells.grids.ending.shape
    timing = Timing(
        cells,
        np.zeros((width, len(TIMES) + 1)),
        np.zeros((width, len(TIMES) + 1)),
        np.full((count, width), np.inf),
        {pair: np.full(count, np.nan) for pair in pairs},
        {pair: np.zeros(count) for pair in pairs},
        np.zeros(width),
    )
    row_of, column_of = np.zeros(len(evidence.instances), np.int64), np.zeros(len(evidence.contenders), np.int64)
    row_of[cells.instance_ids], column_of[cells.contender_ids] = np.arange(count), np.arange(width)
    for runs in evidence.runs(cells.instance_ids.tolist(), cells.contender_ids.tolist(), True):
        # A job that crashed has no time on record.
        runs = runs._replace(
            instance=row_of[runs.instance], contender=column_of[runs.contender], cpu=np.nan_to_num(runs.cpu)
        )
        _add_curves(timing, runs)
        _add_leads(timing, runs)
    timing.gap = 1 + np.cumsum(timing.gap, axis=1)[:, :-1] / count
    timing.reached = np.cumsum(timing.reached, axis=1)[:, :-1] / count
    return timing


def _add_curves(timing: Timing, runs: Runs) -> None:
    cells, run, starts = timing.cells, runs.trace_run, cell_starts(runs)
    row, column, index = runs.instance[run], runs.contender[run], yager(runs.trace_value)
    gap = np.clip(gaps(index, cells.target[row], cells.coefficient[row]), 0, 1)
    weight, moment = 1 / cells.grids.runs[row, column], np.searchsorted(TIMES, runs.trace_cpu)
    first = np.diff(run, prepend=-1) != 0
    # Each improvement adds its change to the curve from its moment on.
    for curve, level, before in ((timing.gap, gap, 1), (timing.reached, (gap[:, None] <= TARGET_GAPS).mean(axis=1), 0)):
        np.add.at(curve, (column, moment), weight * (level - np.where(first, before, np.roll(level, 1))))
    hit = index <= reach(cells.target[row], cells.coefficient[row])
    hit_at = np.full(len(runs.cpu), np.inf)
    np.minimum.at(hit_at, run[hit], runs.trace_cpu[hit])
    spent = np.add.reduceat(np.minimum(hit_at, runs.cpu), starts)
    hits = np.add.reduceat(np.isfinite(hit_at).astype(np.int64), starts)
    timing.to_target[runs.instance[starts], runs.contender[starts]] = np.where(
        hits, spent / np.maximum(hits, 1), np.inf
    )
    np.maximum.at(timing.longest, runs.contender, runs.cpu)


def _add_leads(timing: Timing, runs: Runs) -> None:
    """Lay each contender's restarts end to end, and stop both at the total of the one that has less."""
    starts, run = cell_starts(runs), runs.trace_run
    rows, place = np.unique(runs.instance, return_inverse=True)
    before = np.cumsum(runs.cpu) - runs.cpu
    moment = (before - np.repeat(before[starts], np.diff(starts, append=len(before))))[run] + runs.trace_cpu
    total = np.zeros((len(rows), len(timing.longest)))
    np.add.at(total, (place, runs.contender), runs.cpu)
    order = np.lexsort((yager(runs.trace_value), place[run]))
    entries = [order[runs.contender[run[order]] == column] for column in range(len(timing.longest))]

    def best_within(candidates: Ints, budget: Floats) -> Floats:
        in_time = candidates[moment[candidates] <= budget[place[run[candidates]]] * (1 + 1e-6)]
        found, first = np.unique(place[run[in_time]], return_index=True)
        best = np.full((len(rows), 3), np.nan)
        best[found] = runs.trace_value[in_time[first]]
        return best

    for a, b in timing.ahead:
        m, n = (best_within(entries[side], np.minimum(total[:, a], total[:, b])) for side in (a, b))
        alone = np.isnan(n[:, 0]) * 1.0 - np.isnan(m[:, 0])
        result = outcomes(m, n, timing.cells.coefficient[rows], timing.cells.tolerance)
        timing.ahead[a, b][rows], timing.by_default[a, b][rows] = np.where(alone != 0, alone, result), alone
