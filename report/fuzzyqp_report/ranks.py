"""Ranks by Yager's index, for the tests and choices that need a number."""

import numpy as np
from scipy import stats

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp_report.cells import Cells
from fuzzyqp_report.ordering import tie_widths, yager


def ranks(cells: Cells) -> Floats:
    """By base and contender, 1 being the best. Only instances on which all have answered count.

    Values within the tolerance share a rank, and failures share the last.
    """
    values = cells.grids.value
    order = np.argsort(yager(values), axis=1)  # NaN goes last
    ordered = np.take_along_axis(values, order[..., None], axis=1)
    before, after = ordered[:, :-1], ordered[:, 1:]
    widths = tie_widths(before, after, cells.coefficient[:, None], cells.tolerance)
    steps = (2 * yager(after - before) > widths) | (np.isnan(after[..., 0]) & ~np.isnan(before[..., 0]))
    levels = np.zeros(order.shape)
    np.put_along_axis(levels, order[:, 1:], np.cumsum(steps, axis=1), axis=1)
    complete = np.asarray(cells.answered.all(axis=1) & ~np.isnan(values[..., 0]).all(axis=1))
    by_base = cells.by_base(np.where(complete[:, None], stats.rankdata(levels, axis=1), np.nan))
    by_base = by_base[~np.isnan(by_base[:, 0])]
    return np.asarray(stats.rankdata(by_base.round(9), axis=1)) if len(by_base) else by_base


def mean_cpu(cells: Cells) -> Floats:
    """For each contender, over the instances that it has answered. NaN if no time is known."""
    timed = cells.answered & ~np.isnan(cells.grids.cpu)
    counts = timed.sum(axis=0)
    return np.asarray(np.where(timed, cells.grids.cpu, 0).sum(axis=0) / np.where(counts > 0, counts, np.nan))


def best_contender(cells: Cells) -> int:
    """The one with the lowest mean rank. Among equals the faster is taken."""
    table = ranks(cells)
    mean = table.mean(axis=0) if len(table) else -cells.answered.sum(axis=0)
    return int(np.lexsort((np.nan_to_num(mean_cpu(cells)), mean))[0])


def by_method(cells: Cells) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for column, contender in enumerate(cells.contenders):
        columns.setdefault(contender.method, []).append(column)
    return columns
