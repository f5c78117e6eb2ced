"""A local minimum under the present choices, from any point. The members' part of the costs stays convex."""

import math

from fuzzyqp.kernels import WORK_AT_ONCE
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.vectors import add_scaled, copy, dot
from fuzzyqp.methods.engines.mixed.kernels.inverse import (
    WORN_OUT,
    add_column,
    bind,
    clear,
    direct,
    drop_noise,
    enter,
    leave,
    respond,
)
from fuzzyqp.methods.engines.mixed.kernels.state import (
    GIVE,
    HELD,
    IMAGE,
    LINEAR,
    LOWER,
    MEMBER,
    NONE,
    RAY,
    RAY_START,
    RESULT,
    SLOT,
    STEP,
    TOLERANCE,
    UNIT,
    UPPER,
    VALUE,
    Space,
)
from fuzzyqp.numbers.arrays import Floats

# These are in units of the variables and the scale of the costs.
_LEVEL_SLOPE, _LEVEL_WITHOUT_COSTS = 1e-9, 1e-7
_FLAT = 1e-11
_FARTHEST = 1e12
PRICE_OF_BROKEN_ROW = 1e4
_STEPS_A_LOOK = 16
_LEAST_FALL = 1e-3  # of the merit
_MOST_REFINEMENTS = 4
_STEPS, _STEPS_FOR_EACH = 100, 10


@kernel
def merit(s: Space) -> float:
    """The costs with those of the broken rows. If they are convex, no feasible point of these choices is lower."""
    v = s.vectors
    size = v.shape[1]
    twice = dot(v[VALUE], v[RESULT], size) + dot(v[VALUE], v[LINEAR], size)
    for k in range(s.status.variables, size):
        twice -= 2 * v[VALUE, k] * v[HELD, k] + v[LINEAR, k] ** 2 / v[GIVE, k]
    return math.inf if s.status.has_failed or math.isnan(twice) else twice / 2


@kernel
def minimise(s: Space, slack: float) -> bool:
    """Returns False for a pause. The members' results may be wrong by `slack` tolerances."""
    status = s.status
    size = s.vectors.shape[1]
    while not status.has_failed:
        if status.work > WORK_AT_ONCE:
            return False
        status.work += 8 * size
        status.steps += 1
        status.has_failed = status.steps > _STEPS + _STEPS_FOR_EACH * size
        price = highest_price(s)
        least_slope = price * (_LEVEL_SLOPE if status.factor else _LEVEL_WITHOUT_COSTS)
        if _is_off(s, slack, least_slope):
            _newton_step(s)
        elif not _bind_broken_rows(s, slack):
            k = _steepest(s, least_slope)
            if k == NONE or (price > PRICE_OF_BROKEN_ROW * status.scale and _is_stalled(s)) or not _release(s, k):
                break
    status.steps = status.refinements = status.looked_at = 0
    return True


@kernel
def highest_price(s: Space) -> float:
    """Or else the scale of the costs. The slopes' rounding errors grow with it."""
    v = s.vectors
    highest: float = s.status.scale
    for k in range(s.status.variables, v.shape[1]):
        highest = max(highest, abs(v[VALUE, k]) * v[UNIT, k])
    return highest


@kernel
def _is_stalled(s: Space) -> bool:
    """Among rows that stay broken, the exact minimum is slow to find and of no use."""
    status = s.status
    if status.looked_at and status.steps < status.looked_at + _STEPS_A_LOOK + status.slots // 8:
        return False
    reached = merit(s)
    fall = status.seen - reached if status.looked_at else math.inf
    status.looked_at = status.steps
    status.seen = reached
    return bool(fall < _LEAST_FALL * reached)


@kernel
def _is_off(s: Space, slack: float, least_slope: float) -> bool:
    """Whether a member's result is not where it is held."""
    status = s.status
    v = s.vectors
    if status.refinements > _MOST_REFINEMENTS:
        status.wear = WORN_OUT
        return False
    for slot in range(status.slots):
        k = s.places[MEMBER, slot]
        if k != NONE:
            tolerance = least_slope / (10 * v[UNIT, k]) if k < status.variables else v[TOLERANCE, k]
            if abs(v[RESULT, k] - v[HELD, k]) > slack * tolerance:
                return True
    return False


@inlined
def _newton_step(s: Space) -> None:
    status = s.status
    v = s.vectors
    for slot in range(status.slots):
        v[STEP, slot] = 0.0
    for slot in range(status.slots):
        k = s.places[MEMBER, slot]
        if k != NONE:
            respond(s, slot, v[RESULT, k] - v[HELD, k])
    drop_noise(s)
    _find_image(s)
    blocker, length = _first_blocker(s, 1.0, 1.0)
    _advance(s, blocker, length)
    status.refinements = status.refinements + 1 if blocker == NONE else 0


@inlined
def _bind_broken_rows(s: Space, slack: float) -> bool:
    status = s.status
    v = s.vectors
    found = False
    for k in range(status.variables, v.shape[1]):
        side = min(max(v[RESULT, k], v[LOWER, k]), v[UPPER, k])
        if abs(v[RESULT, k] - side) > slack * v[TOLERANCE, k] and s.places[SLOT, k] == NONE:
            bind(s, k, side)
            status.refinements = 0
            found = True
            if status.work > WORK_AT_ONCE:
                break
    return found


@kernel
def _pull(v: Floats, k: int, is_row: bool) -> float:
    """The slope down which a variable, or the side at which a row is held, has room to move."""
    slope = -v[VALUE, k] if is_row else v[RESULT, k]
    position = v[HELD, k] if is_row else v[VALUE, k]
    has_room = position > v[LOWER, k] if slope > 0 else position < v[UPPER, k]
    return float(abs(slope) * v[UNIT, k] * has_room)


@kernel
def _steepest(s: Space, least_slope: float) -> int:
    """What to release. One that another has blocked goes on first, since taking turns would zigzag."""
    v = s.vectors
    first_row = s.status.variables
    last = s.status.released
    if _pull(v, last, last >= first_row) > least_slope and (last >= first_row or s.places[SLOT, last] == NONE):
        return int(last)
    chosen = NONE
    for k in range(v.shape[1]):
        pull = _pull(v, k, k >= first_row)
        if pull > least_slope and (k >= first_row or s.places[SLOT, k] == NONE):
            chosen = k
            least_slope = pull
    return chosen


@inlined
def _release(s: Space, k: int) -> bool:
    """Move k downhill while the members follow, as far as pays or is allowed. Returns False if there is no end."""
    status = s.status
    v = s.vectors
    is_row = k >= status.variables
    position = HELD if is_row else VALUE
    status.released = k
    direct(s, k)
    _find_image(s)
    if is_row:
        slope = -v[VALUE, k]
        bend = -v[STEP, s.places[SLOT, k]]
    else:
        add_column(s, v[IMAGE], k, 1.0)
        slope = v[RESULT, k]
        bend = v[IMAGE, k]
    sign = -1.0 if slope > 0 else 1.0
    end = v[LOWER, k] if slope > 0 else v[UPPER, k]
    room = abs(end - v[position, k])
    to_minimum = abs(slope) / bend if bend * v[UNIT, k] ** 2 > _FLAT * status.scale else math.inf
    blocker, length = _first_blocker(s, sign, min(room, to_minimum))
    if length > _FARTHEST * v[UNIT, k]:
        _note_ray(s, k, sign)
        return False
    v[position, k] = end if length == room else v[position, k] + sign * length
    _advance(s, blocker, sign * length)
    status.refinements = 0
    if blocker == NONE and length < room:
        if is_row:
            v[VALUE, k] = 0.0
            leave(s, k)
        else:
            enter(s, k, bend)  # without room it stays where it is, and may be released again
    return True


@kernel
def _find_image(s: Space) -> None:
    clear(s.vectors[IMAGE])
    for slot in range(s.status.slots):
        if s.vectors[STEP, slot] != 0:
            add_column(s, s.vectors[IMAGE], s.places[MEMBER, slot], s.vectors[STEP, slot])


@kernel
def _first_blocker(s: Space, sign: float, length: float) -> tuple[int, float]:
    """The variable or row that meets a bound within this length of sign × STEP, and where."""
    status = s.status
    v = s.vectors
    blocker = NONE
    for slot in range(status.slots):
        k = s.places[MEMBER, slot]
        rate = sign * v[STEP, slot]
        if rate != 0 and k < status.variables:
            reach = (v[UPPER if rate > 0 else LOWER, k] - v[VALUE, k]) / rate
            if reach < length:
                blocker, length = k, max(reach, 0.0)
    for k in range(status.variables, v.shape[1]):
        rate = sign * v[IMAGE, k]
        if rate != 0 and s.places[SLOT, k] == NONE:
            room = v[UPPER, k] - v[RESULT, k] if rate > 0 else v[RESULT, k] - v[LOWER, k]
            # The margin keeps out a row that only rounding errors move.
            if max(room, 0.0) + 1e-3 * v[TOLERANCE, k] < length * abs(rate):
                blocker, length = k, max(room, 0.0) / abs(rate)
    return blocker, length


@kernel
def _advance(s: Space, blocker: int, length: float) -> None:
    """Take so much of STEP. A variable that blocks it stops moving, and a row binds."""
    status = s.status
    v = s.vectors
    add_scaled(v[RESULT], length, v[IMAGE], v.shape[1])
    for slot in range(status.slots):
        k = s.places[MEMBER, slot]
        if k >= status.variables:
            v[VALUE, k] += length * v[STEP, slot]
        elif k != NONE:
            v[VALUE, k] = min(max(v[VALUE, k] + length * v[STEP, slot], v[LOWER, k]), v[UPPER, k])
    if blocker == NONE:
        return
    position = v[VALUE if blocker < status.variables else RESULT, blocker]
    side = v[LOWER if position - v[LOWER, blocker] < v[UPPER, blocker] - position else UPPER, blocker]
    if blocker < status.variables:
        v[VALUE, blocker] = side
        leave(s, blocker)
    else:
        bind(s, blocker, side)


@kernel
def _note_ray(s: Space, k: int, sign: float) -> None:
    """For Python to examine."""
    v = s.vectors
    s.status.has_ray = 1
    copy(v[RAY_START], v[VALUE])
    clear(s.vectors[RAY])
    v[RAY, k] = sign
    for slot in range(s.status.slots):
        if v[STEP, slot] != 0:
            v[RAY, s.places[MEMBER, slot]] = sign * v[STEP, slot]
