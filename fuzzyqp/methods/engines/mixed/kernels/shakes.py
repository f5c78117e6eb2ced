"""Where a search begins."""

from typing import Any

from fuzzyqp.kernels import WORK_AT_ONCE
from fuzzyqp.kernels.compiler import entry_point, inlined, kernel
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.mixed.kernels.inverse import empty, refresh
from fuzzyqp.methods.engines.mixed.kernels.moves import SHORT_ROW, can_change, change, put
from fuzzyqp.methods.engines.mixed.kernels.search import ARRIVAL, renew_if_worn
from fuzzyqp.methods.engines.mixed.kernels.state import (
    GAP,
    IS_LOOSE,
    IS_WHOLE,
    NONE,
    SWITCH,
    TABU,
    UNIT,
    VALUE,
    WHOLES,
    Space,
)
from fuzzyqp.numbers.arrays import Floats

_LOOKS_NEARBY = 40
_SHARE_NEARBY = 0.6
_TIGHT_ROW = 3  # entries; a longer row is followed less often


@entry_point
def begin(parts: tuple[Any, ...], x: Floats, changes: int, kicks: int, loosened: float) -> None:
    """Go to x, change so many whole numbers at random, and kick up to so many other variables.

    If `loosened` is not 0, that share of the nonzero whole numbers become loose, and all the zero ones. No switch does.
    """
    s = Space(parts[0][0], *parts[1:])
    status = s.status
    v = s.vectors
    status.work = status.steps = status.refinements = status.looked_at = 0
    status.made = status.stale = status.is_loose = 0
    status.phase = ARRIVAL
    renew_if_worn(s)
    for is_switched in range(2):
        for j in range(status.variables):
            s.places[TABU, j] = s.places[IS_LOOSE, j] = 0
            if (s.places[SWITCH, j] != NONE) == is_switched:
                put(s, j, x[j])
            if status.work > 4 * WORK_AT_ONCE and status.slots:
                empty(s)  # what takes longer must be left to the search, which can pause
    refresh(s)
    _change_at_random(s, changes)
    for _ in range(kicks):
        j = int(uniform(status) * status.variables)
        if v[GAP, j] and v[VALUE, j]:
            put(s, j, -v[VALUE, j])
        elif not s.places[IS_WHOLE, j]:
            put(s, j, v[VALUE, j] + v[UNIT, j] * (4 * uniform(status) - 2))
    for index in range(status.wholes if loosened else 0):
        k = s.places[WHOLES, index]
        line = v.shape[1] + k
        is_plain = s.starts[line] == s.starts[line + 1] and not s.places[TABU, k]
        if is_plain and (v[VALUE, k] == 0 or uniform(status) < loosened):
            status.is_loose = s.places[IS_LOOSE, k] = 1
            put(s, k, v[VALUE, k])


@inlined
def _change_at_random(s: Space, changes: int) -> None:
    """Mostly the changes go the same way in one place, such as a run of hours."""
    status = s.status
    is_local = uniform(status) < _SHARE_NEARBY
    changes = min(changes, 1 + status.wholes // 2)
    status.shaken_until = 1 + changes if changes else 0
    code = NONE
    for _ in range(changes):
        code = _nearby_change(s, code) if is_local and code != NONE else NONE
        code = _any_change(s) if code == NONE else code
        if code != NONE:
            change(s, code)
            s.places[TABU, code >> 1] = status.shaken_until


@kernel
def _any_change(s: Space) -> int:
    """A step down is as likely as one up, though few variables may be able to take one."""
    status = s.status
    first_way = int(2 * uniform(status))
    chosen = NONE
    seen = 0
    for way in range(first_way, first_way + 2):
        for index in range(0 if seen else status.wholes):
            code = 2 * s.places[WHOLES, index] + way % 2
            if can_change(s.vectors, s.places, code, status.made):
                seen += 1
                chosen = code if uniform(status) * seen < 1 else chosen
    return chosen


@kernel
def _nearby_change(s: Space, code: int) -> int:
    """The same change of a whole number that shares a short row with this one, or whose switched variable does."""
    size = s.vectors.shape[1]
    for _ in range(_LOOKS_NEARBY):
        k = code >> 1
        switched = _any_in_line(s, size + k) if uniform(s.status) < 0.5 else NONE
        row = _any_in_line(s, k if switched == NONE else switched)
        length = s.starts[row + 1] - s.starts[row] if row >= s.status.variables else 0
        if 0 < length <= SHORT_ROW and uniform(s.status) * length**2 < _TIGHT_ROW**2:
            k = _any_in_line(s, row)
            k = k if s.places[SWITCH, k] == NONE else s.places[SWITCH, k]
            if s.places[IS_WHOLE, k] and can_change(s.vectors, s.places, 2 * k + (code & 1), s.status.made):
                return 2 * k + (code & 1)
    return NONE


@kernel
def _any_in_line(s: Space, line: int) -> int:
    count = s.starts[line + 1] - s.starts[line]
    return int(s.columns[s.starts[line] + int(uniform(s.status) * count)]) if count else NONE
