"""Moves that keep any structure: a first step, followed by steps that mend the rows which it broke.

In a group of ones that is a swap, in an assignment an exchange, in a network a cycle, and in an order an insertion.
"""

import math
from typing import Any

import numpy as np

from fuzzyqp.kernels.compiler import Status, inlined, kernel
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.tabu.kernels.state import (
    LONGEST_CHAIN,
    TOUCHED,
    Places,
    Records,
    Walk,
    add_step,
    breach,
    chain_slope,
    penalty,
    signed,
)

# A hard chain breaks no row. The others may, and pay the penalties. A thrifty one is given up as soon as it costs too
# much at the rows' prices, since further steps seldom make up for that.
HARD, SOFT, THRIFTY = map(signed, range(3))  # for a plain int, Numba would compile anew for each value
_MOST_COMPARED = 64  # of a row's variables, where a step might mend several rows at once
_SHORT_ROW = 8  # entries; in a longer one, they are compared without Q's couplings to the chain
_LONGEST_LOOK = 2000  # entries of a row
_SURE_LENGTH = 4  # a chain goes on from this length only by chance
_GOING_ON = 0.8


@kernel
def allowed_step(variable: Any, step: float) -> float:
    """The step, cut at the bounds, and lengthened if it would end short of a buy-in."""
    end = min(max(variable.x + step, variable.lb), variable.ub)
    if end and abs(end) < variable.least:
        end = math.copysign(variable.least, end) if end * step > 0 else 0.0
    return float(end - variable.x)


@kernel
def span(variable: Any) -> float:
    """How long a step is worth trying."""
    return float(min(variable.ub - variable.lb, 1000 + abs(variable.x)))


@kernel
def random_step(status: Status, variable: Any, stride: float) -> float:
    """To a next value if `stride` is 0, and over the whole span if it is 1."""
    if variable.ub - variable.lb == 1:
        return float(variable.lb + variable.ub - 2 * variable.x)
    size = np.ceil(span(variable) ** stride * 1.5 * uniform(status)) if stride else 1.0
    is_up = variable.x == variable.lb or (variable.x < variable.ub and uniform(status) < 0.5)
    return allowed_step(variable, size if is_up else -size)


@inlined
def _mending_step(variable: Any, wanted: float, is_equality: bool, is_count: bool, toss: int) -> float:
    """The step that comes nearest to adding `wanted` to the variable, or in a count to its being held."""
    if is_count:
        if wanted < 0 or variable.x:
            return allowed_step(variable, -variable.x) if wanted < 0 and variable.lb <= 0 <= variable.ub else 0.0
        return allowed_step(variable, 1.0 if variable.lb == 0 or (variable.ub > 0 and toss & 1) else -1.0)
    size = np.rint(abs(wanted)) if is_equality else np.ceil(abs(wanted) - 1e-9)
    return allowed_step(variable, math.copysign(max(size, 1.0), wanted))


@inlined
def foresee(walk: Walk, j: Any, step: float) -> tuple[float, float]:
    """What one step would cost with the rows' penalties, and with their prices alone."""
    variable = walk.variables[j]
    held = int(variable.x + step != 0) - int(variable.x != 0)
    penalised = priced = step * (walk.gradient[j] + step * variable.bend)
    for place in range(variable.first, variable.end):
        entry = walk.entries[place]
        row = walk.rows[entry.index]
        change = entry.value * (step if entry.index < walk.status.first_count else held)
        penalised += penalty(row, row.excess + change) - penalty(row, row.excess)
        priced += row.price * change
    return penalised, priced


@inlined
def _touched_rows(walk: Walk, variable: Any) -> int:
    count = 0
    for place in range(variable.first, variable.end):
        count += walk.rows[walk.entries[place].index].is_touched
    return count


@kernel
def best_mend(walk: Walk, r: int, compared: int) -> tuple[int, float, int]:
    """A variable, its step toward the row's side or 0 if none has one, and how many rows it shares with the chain.

    A binary one that shares more comes first, since it is likely to complete the move. Of equals, a few are compared.
    """
    status = walk.status
    row = walk.rows[r]
    is_count = r >= status.first_count
    length = signed(row.end - row.first)
    place = signed(row.first) + int(uniform(status) * length)
    last = signed(walk.chain[status.length - 1].index) if status.length else -1
    heeds_sharing = status.length > 1 and length <= _MOST_COMPARED
    best = math.inf
    chosen_step = 0.0
    chosen = most_shared = equals = work = 0
    for _ in range(min(length, _LONGEST_LOOK) if status.length else length):
        place = place + 1 if place + 1 < row.end else signed(row.first)
        entry = walk.entries[np.uint64(place)]
        variable = walk.variables[entry.index]
        work += 3
        end = variable.lb if entry.value * row.excess > 0 else variable.ub
        if variable.x == end and not is_count:
            continue
        j = signed(entry.index)
        if variable.links and (variable.links > 1 or j == last or variable.ub - variable.lb <= 2):
            continue
        height = signed(variable.end - variable.first)
        shared = _touched_rows(walk, variable) if heeds_sharing and variable.ub - variable.lb == 1 else 0
        work += height
        if shared < most_shared or (shared == most_shared and equals == compared):
            continue
        step = _mending_step(variable, -row.excess / entry.value, row.is_equality, is_count, place)
        if not step:
            continue
        if shared > most_shared:
            most_shared = shared
            best = math.inf
            equals = 0
        rise = foresee(walk, entry.index, step)[0]
        if length <= _SHORT_ROW:
            rise += step * chain_slope(walk, j)
        work += 10 + 4 * height
        if rise < best:
            best = rise
            chosen = j
            chosen_step = step
        equals += 1
        if equals == compared and not heeds_sharing:
            break
    status.work += 20 + work
    return chosen, chosen_step, most_shared


@kernel
def worse_rows(status: Status, rows: Records, lists: Places) -> tuple[int, int, float]:
    """How many rows the chain breaks further, the one to mend first, and the price of all that it does to the rows."""
    count = first = 0
    priced = 0.0
    for k in range(status.touched):
        r = signed(lists[TOUCHED, k])
        row = rows[r]
        priced += row.price * (row.excess - row.before)
        if breach(row, row.excess) > max(breach(row, row.before), 0.0):
            first = first if count and r < status.first_count else r  # a count says which variables there are to move
            count += 1
    return count, first, priced


@kernel
def build_chain(walk: Walk, j: int, step: float, limit: float, mode: int, compared: int) -> bool:
    """Whether some chain that begins with this step rises by less than `limit`. It is left to be made or undone."""
    status = walk.status
    penalties = 0.0
    shared = 0
    while step:
        penalties += add_step(walk, j, step)
        if mode != HARD and status.rise + penalties < limit:
            return True
        worse, first, priced = worse_rows(status, walk.rows, walk.lists)
        if not worse:
            return bool(mode == HARD and status.rise < limit)
        if status.length == LONGEST_CHAIN:
            return False
        if mode == THRIFTY and status.rise + priced > limit:
            return False
        shared_before = shared
        j, step, shared = best_mend(walk, first, _MOST_COMPARED if worse > 1 else compared)
        if status.length >= _SURE_LENGTH and shared <= shared_before and uniform(status) > _GOING_ON:
            return False
    return False
