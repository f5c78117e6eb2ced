"""Ranks by Yager's index, or by the ranking that the report is under, for the tests and choices that need a number."""

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.scoring.ranks import instance_ranks
from fuzzyqp.scoring.tied_ranks import tied_ranks
from fuzzyqp_report.inference.cells import Cells, known_mean


def ranks(cells: Cells) -> Floats:
    """By base and contender, 1 being the best. Only instances on which all have answered count.

    Values within the tolerance share a rank, and failures share the last.
    """
    judge = cells.judge[:, None]
    numbers = judge.rank(cells.grids.value)
    by_instance = instance_ranks(numbers, cells.grids.value, judge)
    complete = np.asarray(cells.answered.all(axis=1) & ~np.isnan(numbers).all(axis=1))
    by_base = cells.by_base(np.where(complete[:, None], by_instance, np.nan))
    by_base = by_base[~np.isnan(by_base[:, 0])]
    return tied_ranks(by_base.round(9)) if len(by_base) else by_base


def mean_cpu(cells: Cells) -> Floats:
    """For each contender, over the instances that it has answered. NaN if no time is known."""
    return known_mean(np.where(cells.answered, cells.grids.cpu, np.nan))


def active(cells: Cells) -> list[int]:
    """The contenders that have answered anywhere. One that is unsupported throughout has no rank."""
    return [int(k) for k in np.flatnonzero(cells.answered.any(axis=0))]


def best_contender(cells: Cells) -> int:
    """The one with the lowest mean rank. Among equals the faster is taken."""
    columns = active(cells)
    if not columns:
        return 0
    cells = cells if len(columns) == len(cells.contenders) else cells.select(columns=columns)
    table = ranks(cells)
    mean = table.mean(axis=0) if len(table) else -cells.answered.sum(axis=0)
    return columns[int(np.lexsort((np.nan_to_num(mean_cpu(cells)), mean))[0])]


def by_method(cells: Cells) -> dict[str, list[int]]:
    columns: dict[str, list[int]] = {}
    for column, contender in enumerate(cells.contenders):
        columns.setdefault(contender.method, []).append(column)
    return columns
