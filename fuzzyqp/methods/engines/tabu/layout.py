"""A region in whole numbers, laid out for the tabu engine's kernels."""

from typing import NamedTuple

import numpy as np

from fuzzyqp.methods.engines.tabu.kernels import state, tabu
from fuzzyqp.methods.engines.tabu.kernels.state import Walk
from fuzzyqp.methods.engines.tabu.kernels.tabu import Pools
from fuzzyqp.model.choices import Choices
from fuzzyqp.model.matrix import Indices
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE, Region
from fuzzyqp.numbers.arrays import Flags, Floats

_DENSE = np.empty(0, np.uint32)
_FARTHEST = 1e15  # whole numbers up to here, and their sums, are exact
_ROUNDING = 1e-15
_SHORTEST_PRICED = 32  # entries of an inequality
_MOST_SIDE_ROWS = 32


class _Rows(NamedTuple):
    """Entries row by row, and what each row says."""

    i: Indices
    j: Indices
    values: Floats
    sides: Floats
    is_equality: Flags
    tolerances: Floats


def walk_of(problem: Problem, choices: Choices) -> Walk:
    """It has no costs and no point yet."""
    n = problem.n
    rows = _movable_rows(problem.region, choices)
    m = len(rows.sides)
    quadratic = problem.objective.quadratic
    pattern = [_DENSE if part is None else part.astype(np.uint32) for part in (quadratic.starts, quadratic.columns)]
    walk = Walk(
        np.zeros(1, state.STATUS)[0],
        np.zeros(n, state.VARIABLE),
        np.zeros(m, state.ROW),
        np.empty(2 * len(rows.i), state.ENTRY),
        np.zeros(state.LONGEST_CHAIN, state.LINK),
        np.empty((3, max(n, m)), np.uint32),
        np.zeros(n),
        read_only(quadratic.values[0]),
        *pattern,
    )
    walk.status["first_count"] = problem.m
    variables = walk.variables
    variables["lb"] = np.maximum(choices.lb, np.minimum(choices.ub, -_FARTHEST))
    variables["ub"] = np.minimum(choices.ub, np.maximum(choices.lb, _FARTHEST))
    variables["least"] = choices.least_size
    _fill_rows(walk, rows, choices)
    return walk


def _movable_rows(region: Region, choices: Choices) -> _Rows:
    """The region's rows and those of its count, with the fixed variables taken to the sides."""
    i, j, (values,) = region.rows.entries()
    sides = region.sides[0]
    is_equality = np.arange(len(sides)) >= region.inequalities
    # Within what the check of an answer allows, however the sums are rounded.
    tolerances = FEASIBLE / 2 * np.minimum(region.row_sizes, 1) + _ROUNDING * np.abs(sides)
    amounts = choices.lb[j]
    counted = np.flatnonzero(choices.counted)
    is_exact = choices.fewest == choices.most
    for sign, limit, binds in (
        (1, choices.most, choices.most < len(counted) or is_exact),
        (-1, choices.fewest, choices.fewest > 0 and not is_exact),
    ):
        if binds and (len(counted) or limit):
            i = np.append(i, np.full(len(counted), len(sides)))
            j = np.append(j, counted)
            values = np.append(values, np.full(len(counted), sign))
            amounts = np.append(amounts, choices.lb[counted] != 0)
            sides = np.append(sides, sign * limit)
            is_equality = np.append(is_equality, is_exact)
            tolerances = np.append(tolerances, 0.0)
    is_free = (choices.lb < choices.ub)[j]
    if is_free.all():
        return _Rows(i, j, values, sides, is_equality, tolerances)
    sides = sides - np.bincount(i[~is_free], values[~is_free] * amounts[~is_free], len(sides))
    return _Rows(i[is_free], j[is_free], values[is_free], sides, is_equality, tolerances)


def _fill_rows(walk: Walk, rows: _Rows, choices: Choices) -> None:
    i, j, values, sides, is_equality, tolerances = rows
    m = len(sides)
    lengths = np.bincount(i, minlength=m)
    ends = lengths.cumsum()
    firsts = ends - lengths
    typical = np.bincount(i, np.abs(values), m) / np.maximum(lengths, 1)
    # A power of two changes no digit.
    factors = np.ldexp(1.0, -np.frexp(typical * 0.75)[1])
    is_uniform = np.bincount(i, (values != values[firsts[i]]) | ~choices.binary[j], m) == 0
    # At most 1 or 2 of many is a condition, and at most 20 is a resource, which has a price.
    is_resource = ~is_uniform | (np.abs(sides) > 2.5 * typical)
    table = walk.rows
    table["side"] = factors * sides
    table["tolerance"] = factors * tolerances
    table["first"] = firsts
    table["end"] = ends
    table["is_equality"] = is_equality
    table["is_priced"] = is_equality | (is_resource & (lengths >= _SHORTEST_PRICED))
    table["is_uniform"] = is_uniform

    scaled = factors[i] * values
    by_column = np.argsort(j, kind="stable")
    walk.entries["value"] = np.concatenate([scaled, scaled[by_column]])
    walk.entries["index"] = np.concatenate([j, i[by_column]])
    heights = np.bincount(j, minlength=len(walk.variables))
    column_ends = len(j) + heights.cumsum()
    walk.variables["first"] = column_ends - heights
    walk.variables["end"] = column_ends


def pools_of(walk: Walk, choices: Choices) -> Pools | None:
    """None if no variable is binary, or if too many rows would be left as side rows."""
    n = len(walk.variables)
    rows = walk.rows
    binary = np.flatnonzero(choices.binary)
    lengths = rows["end"] - rows["first"]
    # Equalities are the hardest to keep by a penalty, and more of the short rows fit side by side.
    order = np.lexsort((lengths, 1 - rows["is_equality"]))
    owners = np.zeros(n, np.uint32)
    tabu.assign_pools(walk, order[rows["is_uniform"][order] > 0].astype(np.uint32), owners)
    sizes = np.bincount(owners[binary], minlength=len(rows) + 1)
    side_rows = np.flatnonzero((sizes[1:] == 0) & (lengths > 0))
    if not len(binary) or len(side_rows) > _MOST_SIDE_ROWS:
        return None
    used = np.flatnonzero(sizes)
    ends = sizes.cumsum()
    pools = np.empty(len(used), tabu.POOL)
    pools["first"] = (ends - sizes)[used]
    pools["end"] = ends[used]
    pools["row"] = used - 1
    sides = np.zeros((len(side_rows), n + 1))
    for side, row in zip(sides, rows[side_rows], strict=True):
        entries = walk.entries[row["first"] : row["end"]]
        side[entries["index"]] = entries["value"]
    return Pools(
        pools,
        binary[np.argsort(owners[binary], kind="stable")].astype(np.uint32),
        side_rows.astype(np.uint32),
        sides,
        np.zeros((4, n + 1)),
        np.zeros((2, tabu.SMALL_POOL + 1), np.uint32),
        np.zeros((2, tabu.SMALL_POOL)),
    )


def read_only(values: Floats) -> Floats:
    """To Numba a writable array is of another type, for which it would compile anew."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view
