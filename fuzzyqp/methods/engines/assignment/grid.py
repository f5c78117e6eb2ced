"""Recognise an assignment in the rows, whatever their order, sign and scale."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Ints

_ROUNDING = 1e-10
# The engine's tables are square. Beyond a size that costs little, they must not dwarf the variables.
_FEW_CELLS, _CELLS_A_VARIABLE = 1_000_000, 16
_MOST_REPEATS = 8  # of a row, on average. It lets most other problems be told at once.


class Grid(NamedTuple):
    """A row for each item and a column for each place. Stand-ins, which take the spare places, make it square."""

    items: int  # without the stand-ins, which come last
    item: Ints  # of each variable
    place: Ints
    cells: Ints  # the variable of each cell, or n if it has none
    is_allowed: Flags  # of each cell


class _Lines(NamedTuple):
    """The different rows. Each allows one of its variables to be 1."""

    pairs: Ints  # (2, n), the two that each variable is in
    is_optional: Flags  # it also allows none


@lru_cache(maxsize=1)
def grid_of(region: Region) -> Grid | None:
    """The variables must be 0 or 1. None unless the rows are those of an assignment, and no others."""
    m, n = region.rows.shape
    largest = math.isqrt(max(_FEW_CELLS, _CELLS_A_VARIABLE * n))
    if m > 2 * largest * _MOST_REPEATS or not 2 * n <= region.rows.nonzeros <= 2 * n * _MOST_REPEATS:
        return None
    lines = _lines(region)
    is_item = None if lines is None else _item_lines(lines)
    if lines is None or is_item is None:
        return None
    items = int(is_item.sum())
    size = len(is_item) - items
    if not items <= size <= largest:
        return None
    numbers = np.where(is_item, np.cumsum(is_item), np.cumsum(~is_item)) - 1
    item, place = numbers[np.where(is_item[lines.pairs[0]], lines.pairs, lines.pairs[::-1])]
    cells = np.full((size, size), n)
    cells[item, place] = np.arange(n)
    if np.count_nonzero(cells < n) < n:
        return None
    bounds = region.choices
    assert bounds is not None
    # A variable that is fixed at 1 rules out the rest of its item's row.
    rivals = np.bincount(item, bounds.lb)[item] - bounds.lb
    is_allowed = np.zeros((size, size), bool)
    is_allowed[item, place] = (bounds.ub == 1) & (rivals == 0)
    is_allowed[items:] = lines.is_optional[~is_item]
    return Grid(items, item, place, cells, is_allowed)


def _lines(region: Region) -> _Lines | None:
    m, n = region.rows.shape
    if not region.row_sizes.all():
        return None
    rows, columns, (values,) = region.rows.entries()
    firsts = np.searchsorted(rows, np.arange(m))
    units = values[firsts]
    if (np.abs(values / units[rows] - 1) > _ROUNDING).any():
        return None
    # Rows over the same variables, such as the two halves of an equality, have the same sum of random marks.
    marks = np.add.reduceat(np.random.PCG64(0).random_raw(n)[columns], firsts)
    _, leaders, line = np.unique(marks, return_index=True, return_inverse=True)
    least, most = np.sort([region.floors / units, region.sides[0] / units], axis=0)
    if (least > 1 + _ROUNDING).any() or (most < 1 - _ROUNDING).any():
        return None
    is_led = leaders[line[rows]] == rows
    is_capped = np.bincount(line, most < 2 - 2 * _ROUNDING) > 0
    if not is_capped.all() or (np.bincount(columns[is_led], minlength=n) != 2).any():
        return None
    pairs = line[rows[is_led]][np.argsort(columns[is_led], kind="stable")].reshape(n, 2).T
    return _Lines(pairs, np.bincount(line, least > _ROUNDING) == 0)


def _item_lines(lines: _Lines) -> Flags | None:
    """Marks one line of each variable, and none that is optional, if that can be done."""
    from scipy.sparse import csgraph  # slow to import, and seldom needed

    # Each line has a node for being an item and one for being a place. A variable joins its lines' opposite nodes.
    m = len(lines.is_optional)
    ends = lines.pairs.ravel(), m + lines.pairs[::-1].ravel()
    graph = sparse.csr_array((np.ones(lines.pairs.size), ends), (2 * m, 2 * m))
    as_item, as_place = csgraph.connected_components(graph, directed=False)[1].reshape(2, m)
    is_ruled_out = np.zeros(2 * m, bool)
    is_ruled_out[as_item[lines.is_optional]] = True
    if ((as_item == as_place) | (is_ruled_out[as_item] & is_ruled_out[as_place])).any():
        return None
    return np.asarray(~is_ruled_out[as_item] & (is_ruled_out[as_place] | (as_item < as_place)))
