"""The tabu engine's working point, and how it is changed: steps are tried as a chain, which is then made or undone."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.kernels.compiler import Status, entry_point, inlined, kernel, record
from fuzzyqp.numbers.arrays import Floats

Places = NDArray[np.uint32]  # unsigned, so that no index is tested for counting from the end
Records = NDArray[Any]
signed: Any = np.int64  # in compiled code, `int` leaves an unsigned number unsigned

STATUS = record(
    random="u8",
    factor="f8",  # of the costs, and 0 while the search is for a feasible point alone
    level="f8",
    noise="f8",  # the rounding error of the level
    best="f8",  # the level of the best feasible point that the operation in hand has met
    shunned="f8",  # a level at which no point counts as met
    work="i8",  # done by the operation in hand, in about nanoseconds
    turn="i8",  # where it goes on after a pause
    last_gain="i8",  # the turn at which it last improved
    slope="f8",  # a typical entry of the gradient, which is the scale of the weights
    first_count="u4",  # the rows from here on count nonzeros
    broken="u4",  # this and the next two are the lengths of the lists
    touched="u4",
    changed="u4",
    length="u4",  # of the chain
    rise="f8",  # of the level along the chain
    last_length="u8",  # of the chain that became very long
    steepest="f8",  # the rise of the best chain of a sweep, which is built again from the next three
    steepest_index="i8",
    steepest_step="f8",
    steepest_random="u8",
)
VARIABLE = record(
    x="f8",
    lb="f8",
    ub="f8",
    least="f8",  # size that is not 0
    bend="f8",  # half of its entry on the diagonal
    best="f8",
    first="u4",  # with `end`, its column among the entries
    end="u4",
    links="u4",  # how often it is in the chain
    is_changed="u4",  # since the best point
)
ROW = record(
    excess="f8",  # over its side
    before="f8",  # the excess without the chain
    tolerance="f8",
    weight="f8",
    price="f8",
    side="f8",
    first="u4",
    end="u4",
    place="u4",  # in the list of broken rows, counted from 1
    is_touched="u1",
    is_equality="u1",
    is_priced="u1",
    is_uniform="u1",  # its entries are all alike, and on binary variables
)
ENTRY = record(value="f8", index="u8")
LINK = record(step="f8", index="u8")
LONGEST_CHAIN = 64
_HEAVIEST = 1e6  # of the weights, in slopes
# Rows of `lists`: the rows that are broken, those that the chain touches, and the variables with `is_changed`.
BROKEN, TOUCHED, CHANGED = range(3)


class Walk(NamedTuple):
    status: Status
    variables: Records
    rows: Records  # scaled so that a typical entry is about 1
    entries: Records  # row by row, and then column by column
    chain: Records
    lists: Places
    gradient: Floats
    values: Floats  # Q's entries, row by row
    starts: Places  # with `columns`, their CSR pattern; both are empty if Q is dense
    columns: Places


@kernel
def coupling(values: Floats, starts: Places, columns: Places, n: int, i: Any, j: Any) -> float:
    """Q[i, j]."""
    if not len(starts):
        return float(values[np.uint64(i) * np.uint64(n) + np.uint64(j)])
    low = signed(starts[i])
    count = signed(starts[i + 1]) - low
    while count > 1:
        half = count >> 1
        low += half * (columns[np.uint64(low + half)] <= j)
        count -= half
    return float(values[low]) if count and columns[low] == j else 0.0


@kernel
def _add_row(gradient: Floats, scale: float, values: Floats, starts: Places, columns: Places, j: int) -> int:
    """Add a multiple of Q's row j, and return the work."""
    if len(starts):
        for entry in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            gradient[columns[entry]] += scale * values[entry]
        return int(starts[j + 1] - starts[j])
    row = values[j * len(gradient) :]
    for k in range(len(gradient)):
        gradient[k] += scale * row[k]
    return len(gradient) // 4


@kernel
def breach(row: Any, excess: float) -> float:
    """How far the row is broken at this excess, which is not positive if it holds."""
    return float((abs(excess) if row.is_equality else excess) - row.tolerance)


@kernel
def penalty(row: Any, excess: float) -> float:
    """An augmented Lagrangian's term, with a kink at the side so that a slight excess has a cost too."""
    if excess > 0 or row.is_equality:
        return float(row.price * excess + row.weight * (excess * excess + abs(excess)))
    if not row.price:
        return 0.0
    excess = max(excess, -row.price / (2 * row.weight))
    return float(excess * (row.price + row.weight * excess))


@kernel
def adapt(status: Status, row: Any, rate: float, band: float, lightest: float, is_strict: bool) -> None:
    """Weights fall while the point is feasible and rise while it is not, so the search swings across the boundary.

    An inequality with a price is held within `band` of its side. Several of them seldom hold at once unless they are
    so heavy that little moves, so unless the search `is_strict` it asks no more of them.
    """
    is_broken = is_astray = breach(row, row.excess) > 0
    if row.is_priced:
        pull = min(max(row.excess, -1.0), 1.0)
        if row.is_equality:
            row.price += rate * row.weight * pull
        else:
            row.price = max(0.0, row.price + rate * row.weight * (2 * pull + is_broken))
            is_astray = row.excess > band or (row.excess < -band and row.price > 0)
    if is_astray:
        growth = 3 if status.broken else 1
    elif status.broken and (is_strict or row.is_equality or not row.is_priced):
        growth = 1 if row.weight < status.slope else -1  # if all rose for ever, the costs would have no say
    else:
        growth = -4
    row.weight = min(max(row.weight * (1 + rate * growth), lightest), _HEAVIEST * status.slope)


@inlined
def chain_slope(walk: Walk, j: int) -> float:
    """What the chain adds to the gradient's entry j."""
    slope = 0.0
    for k in range(walk.status.length if walk.status.factor else 0):
        link = walk.chain[k]
        slope += link.step * coupling(walk.values, walk.starts, walk.columns, len(walk.gradient), link.index, j)
    return float(walk.status.factor * slope)


@kernel
def add_step(walk: Walk, j: int, step: float) -> float:
    """Lengthen the chain, and return the rise of the penalties. The gradient stays as it is until `commit`."""
    status = walk.status
    variable = walk.variables[j]
    status.rise += step * (walk.gradient[j] + step * variable.bend + chain_slope(walk, j))
    link = walk.chain[status.length]
    link.index = j
    link.step = step
    status.length += 1
    held = int(variable.x + step != 0) - int(variable.x != 0)
    variable.x += step
    variable.links += 1
    rise = 0.0
    for place in range(variable.first, variable.end):
        r = walk.entries[place].index
        row = walk.rows[r]
        if not row.is_touched:
            row.is_touched = True
            walk.lists[TOUCHED, status.touched] = r
            status.touched += 1
        excess = row.excess + walk.entries[place].value * (step if r < status.first_count else held)
        rise += penalty(row, excess) - penalty(row, row.excess)
        row.excess = excess
    status.work += 20 + 8 * (variable.end - variable.first)
    return rise


@kernel
def undo(walk: Walk) -> None:
    status = walk.status
    for k in range(status.length):
        variable = walk.variables[walk.chain[k].index]
        variable.x -= walk.chain[k].step
        variable.links = 0
    for k in range(status.touched):
        row = walk.rows[walk.lists[TOUCHED, k]]
        row.excess = row.before
        row.is_touched = False
    status.length = status.touched = 0
    status.rise = 0.0


@kernel
def _list_if_broken(status: Status, rows: Records, broken: Places, r: int) -> None:
    row = rows[r]
    row.before = row.excess
    is_broken = breach(row, row.excess) > 0
    if is_broken and not row.place:
        broken[status.broken] = r
        status.broken += 1
        row.place = status.broken
    elif row.place and not is_broken:
        status.broken -= 1
        last = broken[status.broken]
        broken[row.place - 1] = last
        rows[last].place = row.place
        row.place = 0


@kernel
def commit(walk: Walk) -> bool:
    """Make the chain's steps. Returns whether they lead to a new best point, which is then noted."""
    status = walk.status
    for k in range(status.length):
        j = signed(walk.chain[k].index)
        variable = walk.variables[j]
        variable.links = 0
        if not variable.is_changed:
            variable.is_changed = True
            walk.lists[CHANGED, status.changed] = j
            status.changed += 1
        if status.factor:
            scale = status.factor * walk.chain[k].step
            status.work += _add_row(walk.gradient, scale, walk.values, walk.starts, walk.columns, j)
    for k in range(status.touched):
        r = signed(walk.lists[TOUCHED, k])
        walk.rows[r].is_touched = False
        _list_if_broken(status, walk.rows, walk.lists[BROKEN], r)
    status.level += status.rise
    status.length = status.touched = 0
    status.rise = 0.0
    if (
        status.broken
        or status.level >= status.best - status.noise
        or abs(status.level - status.shunned) <= status.noise
    ):
        return False
    status.best = status.level
    for k in range(status.changed):
        variable = walk.variables[walk.lists[CHANGED, k]]
        variable.best = variable.x
        variable.is_changed = False
    status.changed = 0
    return True


@entry_point
def go_to(walk: Walk, point: Floats, linear: Floats, afresh: bool) -> bool:
    """Make this the working point and the best one, and return whether it is feasible. `linear` has the factor."""
    status = walk.status
    gradient = walk.gradient
    n = len(gradient)
    for j in range(n if afresh else 0):
        gradient[j] = linear[j]
        walk.variables[j].x = 0.0
        walk.variables[j].bend = status.factor * coupling(walk.values, walk.starts, walk.columns, n, j, j) / 2
    for row in walk.rows:
        row.excess = -row.side
    for j in range(n):
        variable = walk.variables[j]
        if point[j] != variable.x and status.factor:
            _add_row(gradient, status.factor * (point[j] - variable.x), walk.values, walk.starts, walk.columns, j)
        variable.x = variable.best = point[j]
        variable.is_changed = False
        for place in range(variable.first, variable.end if point[j] else variable.first):
            entry = walk.entries[place]
            walk.rows[entry.index].excess += entry.value * (point[j] if entry.index < status.first_count else 1.0)
    for r in range(len(walk.rows)):
        _list_if_broken(status, walk.rows, walk.lists[BROKEN], r)
    level = sizes = 0.0
    for j in range(n):
        level += point[j] * (gradient[j] + linear[j]) / 2
        sizes += abs(point[j]) * (abs(gradient[j]) + abs(linear[j]))
    status.level = status.best = level
    status.noise = 1e-14 * sizes
    status.shunned = math.inf
    status.steepest = 0.0
    status.changed = status.work = status.turn = status.last_gain = 0
    return bool(status.broken == 0)
