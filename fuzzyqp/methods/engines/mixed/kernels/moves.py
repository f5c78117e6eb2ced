"""Changes of the whole numbers: making them, and ranking them by the rows' prices."""

import math

import numpy as np

from fuzzyqp.kernels.compiler import kernel
from fuzzyqp.methods.engines.mixed.kernels.inverse import add_column, clear, leave
from fuzzyqp.methods.engines.mixed.kernels.state import (
    BEND,
    CAN_CROSS,
    CEILING,
    DOWNS,
    FLOOR,
    GAP,
    GIVE,
    HELD,
    HELP_BEND,
    HELP_SLOPE,
    IMAGE,
    IS_LOOSE,
    IS_WHOLE,
    LONGEST_LIST,
    LOWER,
    MOVE_LISTS,
    NONE,
    OFF_CEILING,
    OFF_FLOOR,
    PAIRS,
    RESULT,
    SINGLES,
    SLOT,
    STRAIN,
    SWITCH,
    TABU,
    TARGET,
    UNIT,
    UPPER,
    UPS,
    VALUE,
    WHOLES,
    Space,
)
from fuzzyqp.numbers.arrays import Floats, Ints

SHORT_ROW = 30  # entries
_MOST_DOWNS = 12
_PARTNERS_OF_FIRST = 48  # the second likeliest step down gets half as many, and so on
_STIFFEST_ESTIMATE = 30.0
HEEDLESS, HEEDING = np.array([False, True])


@kernel
def _piece(v: Floats, j: int, is_on: bool, wanted: float) -> tuple[float, float]:
    """The interval that j may lie in. If it has two, that on the side of the wanted value."""
    if not is_on:
        return v[OFF_FLOOR, j], v[OFF_CEILING, j]
    if v[GAP, j] == 0:
        return v[FLOOR, j], v[CEILING, j]
    return (v[GAP, j], v[CEILING, j]) if wanted >= 0 else (v[FLOOR, j], -v[GAP, j])


@kernel
def _own_piece(v: Floats, places: Ints, j: int, wanted: float) -> tuple[float, float]:
    switch = places[SWITCH, j]
    return _piece(v, j, switch == NONE or v[VALUE, switch] != 0, wanted)


@kernel
def put(s: Space, j: int, wanted: float) -> None:
    """Move a variable as near to this value as its switch allows. A whole number is fixed there."""
    v = s.vectors
    low, high = _own_piece(v, s.places, j, wanted)
    value = min(max(wanted, low), high)
    if s.places[IS_WHOLE, j] and not s.places[IS_LOOSE, j]:
        low = high = value = np.floor(value + 0.5)
    v[LOWER, j] = low
    v[UPPER, j] = high
    if s.places[SLOT, j] != NONE and not low < value < high:
        leave(s, j)
    if value != v[VALUE, j]:
        add_column(s, v[RESULT], j, value - v[VALUE, j])
        v[VALUE, j] = value


@kernel
def change(s: Space, code: int) -> None:
    """Move a whole number by 1, and what it switches to a likely place."""
    v = s.vectors
    k = code >> 1
    line = v.shape[1] + k
    clear(v[IMAGE])
    _estimate(s, code, HEEDING)
    put(s, k, v[TARGET, k])
    is_alone = s.starts[line + 1] - s.starts[line] == 1  # several would overshoot together
    for e in range(s.starts[line], s.starts[line + 1]):
        put(s, s.columns[e], v[TARGET if is_alone else VALUE, s.columns[e]])


@kernel
def can_change(v: Floats, places: Ints, code: int, made: int) -> bool:
    k = code >> 1
    low, high = _own_piece(v, places, k, v[VALUE, k])
    has_room = v[VALUE, k] < high + places[CAN_CROSS, k] if code & 1 else v[VALUE, k] > low
    return bool(has_room and places[TABU, k] <= made and not places[IS_LOOSE, k])


@kernel
def _surcharge(v: Floats, row: int, push: float) -> float:
    """What a row asks for a change in its activity, beyond its present price."""
    if push == 0:
        return 0.0
    above = v[STRAIN, row] - v[UPPER, row]
    below = v[LOWER, row] - v[STRAIN, row]
    squares = max(above + push, below - push, 0.0) ** 2 - max(above, below, 0.0) ** 2
    way = int(push > 0)
    helped = abs(push) * (v[HELP_SLOPE + way, row] + abs(push) * v[HELP_BEND + way, row] / 2)
    return float(min(squares * v[BEND, row] / 2 - push * v[VALUE, row], helped))


@kernel
def _estimate(s: Space, code: int, heeds_rows: bool) -> float:
    """What a change costs after the one that is in IMAGE: at the present prices, or as the rows would raise those.

    Each variable that it switches goes to where it would be best if no other moved, which is noted in TARGET.
    """
    v = s.vectors
    first_row = s.status.variables
    j = code >> 1
    line = v.shape[1] + j
    target = min(v[VALUE, j] + 2 * (code & 1) - 1, v[CEILING, j])
    crosses = target == v[VALUE, j]
    total = 0.0
    for switched in range(s.starts[line] - 1, s.starts[line + 1]):
        is_switched = switched >= s.starts[line]
        j = s.columns[switched] if is_switched else j
        end = s.starts[j + 1] if heeds_rows else 0
        own_slope = v[RESULT, j] + v[IMAGE, j]
        if is_switched:
            slope = own_slope
            bend = v[BEND, j]
            for e in range(s.starts[j], end):
                row = s.columns[e]
                if row >= first_row and s.places[SLOT, row] != NONE:
                    push = v[IMAGE, row]
                    if bend > 0:
                        slope += s.entries[e] * v[BEND, row] * push
                        bend += s.entries[e] ** 2 * v[BEND, row]
                    elif push != 0:
                        slope += s.entries[e] * _surcharge(v, row, push) / push
            secant = slope + bend * (v[UNIT, j] if v[CEILING, j] > 0 else -v[UNIT, j]) / 2
            target = v[VALUE, j] - (slope / bend if bend > 0 else np.sign(secant) * v[UNIT, j])
            low, high = _piece(v, j, code & 1 == 1, -v[VALUE, j] if crosses else target)
            target = min(max(target, low), high)
        v[TARGET, j] = target
        step = target - v[VALUE, j]
        total += step * (own_slope + step * v[BEND, j] / 2)
        for e in range(s.starts[j], end):
            row = s.columns[e]
            if row >= first_row:
                total += _surcharge(v, row, v[IMAGE, row] + step * s.entries[e]) - _surcharge(v, row, v[IMAGE, row])
    return total


@kernel
def _bend_rows(s: Space) -> None:
    """How fast each row's price rises as it is pushed, up to a cap, and what an idle variable's help costs."""
    status = s.status
    v = s.vectors
    for row in range(status.variables, v.shape[1]):
        slot = s.places[SLOT, row]
        bend = 1 / v[GIVE, row]
        if status.is_loose or not s.places[IS_WHOLE, row]:
            cap = _STIFFEST_ESTIMATE * status.scale / v[UNIT, row] ** 2
            bend = min(bend if slot == NONE else max(-s.inverse[0, slot, slot], 1e-6 * cap), cap)
        v[BEND, row] = bend
        v[STRAIN, row] = v[RESULT, row] if slot == NONE else v[HELD, row] + v[VALUE, row] / bend
        v[HELP_SLOPE, row] = v[HELP_SLOPE + 1, row] = math.inf
        for e in range(s.starts[row], s.starts[row + 1] if slot != NONE else 0):
            j = s.columns[e]
            is_idle = v[LOWER, j] < v[UPPER, j] and v[VALUE, j] in (v[LOWER, j], v[UPPER, j])
            way = int((v[VALUE, j] == v[LOWER, j]) != (s.entries[e] > 0))
            if is_idle and abs(v[RESULT, j] / s.entries[e]) < v[HELP_SLOPE + way, row]:
                v[HELP_SLOPE + way, row] = abs(v[RESULT, j] / s.entries[e])
                v[HELP_BEND + way, row] = max(v[BEND, j], 0.0) / s.entries[e] ** 2


@kernel
def _offer(moves: Floats, count: int, estimate: float, first: int, second: int) -> None:
    """Put a move into a sorted list of the best so many."""
    place = count - 1
    if not estimate < moves[place, 0]:
        return
    for other in range(count if second != NONE else 0):  # a pair can come up in several ways
        is_same = moves[other, 1] == second and moves[other, 2] == first
        is_same |= moves[other, 1] == first and moves[other, 2] == second
        if is_same and moves[other, 0] < math.inf:
            return
    while place > 0 and estimate < moves[place - 1, 0]:
        for field in range(3):
            moves[place, field] = moves[place - 1, field]
        place -= 1
    moves[place, 0] = estimate
    moves[place, 1] = first
    moves[place, 2] = second


@kernel
def rank(s: Space) -> None:
    """List the likeliest single changes, and the likeliest pairs."""
    status = s.status
    moves = status.moves
    for which in range(MOVE_LISTS):
        for place in range(LONGEST_LIST):
            moves[which, place, 0] = math.inf
    _bend_rows(s)
    clear(s.vectors[IMAGE])
    for index in range(2 * status.wholes):
        code = 2 * s.places[WHOLES, index >> 1] + (index & 1)
        line = s.vectors.shape[1] + (code >> 1)
        is_left_to_dive = status.is_loose and s.starts[line] == s.starts[line + 1]
        if is_left_to_dive or not can_change(s.vectors, s.places, code, status.made):
            continue
        priced = _estimate(s, code, HEEDLESS)
        which = UPS if code & 1 else DOWNS
        count = LONGEST_LIST if code & 1 else _MOST_DOWNS
        if priced < max(moves[which, count - 1, 0], 0.0):
            _offer(moves[which], count, priced, code, NONE)
            if priced < moves[SINGLES, status.breadth - 1, 0]:  # the rows only add to it
                _offer(moves[SINGLES], status.breadth, _estimate(s, code, HEEDING), code, NONE)
    status.work += 20 * len(s.columns)
    for place in range(LONGEST_LIST):
        if moves[DOWNS, place, 0] < math.inf:
            _rank_partners(s, int(moves[DOWNS, place, 1]), _PARTNERS_OF_FIRST // (place + 1))


@kernel
def _rank_partners(s: Space, first: int, count: int) -> None:
    """Among so many of the likeliest steps up, and those that make up for the first in one of its short rows."""
    status = s.status
    v = s.vectors
    k = first >> 1
    size = v.shape[1]
    own = _estimate(s, first, HEEDING)
    add_column(s, v[IMAGE], k, v[TARGET, k] - v[VALUE, k])
    for e in range(s.starts[size + k], s.starts[size + k + 1]):
        j = s.columns[e]
        if v[TARGET, j] != v[VALUE, j]:
            add_column(s, v[IMAGE], j, v[TARGET, j] - v[VALUE, j])
    for place in range(min(count, LONGEST_LIST)):
        if status.moves[UPS, place, 0] < math.inf:
            _offer_pair(s, own, first, int(status.moves[UPS, place, 1]))
    for e in range(s.starts[k], s.starts[k + 1]):
        row = s.columns[e]
        is_short = s.starts[row + 1] - s.starts[row] <= SHORT_ROW
        if is_short and row >= status.variables and s.places[IS_WHOLE, row]:
            for f in range(s.starts[row], s.starts[row + 1]):
                second = 2 * s.columns[f] + (s.entries[e] * s.entries[f] > 0)
                if can_change(v, s.places, second, status.made):
                    _offer_pair(s, own, first, second)
    clear(v[IMAGE])
    status.work += size


@kernel
def _offer_pair(s: Space, own: float, first: int, second: int) -> None:
    if first >> 1 != second >> 1:
        _offer(s.status.moves[PAIRS], s.status.breadth, own + _estimate(s, second, HEEDING), first, second)
        s.status.work += 200
