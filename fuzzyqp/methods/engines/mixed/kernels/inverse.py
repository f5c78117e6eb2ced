"""Products with K, and the inverse of its members' part, which is updated as they come and go."""

import math
from typing import cast

import numpy as np

from fuzzyqp.kernels.compiler import kernel
from fuzzyqp.kernels.vectors import add_scaled, copy
from fuzzyqp.methods.engines.mixed.kernels.state import (
    CHANGING,
    GIVE,
    HELD,
    IS_DIRTY,
    LINEAR,
    MEMBER,
    NONE,
    RESULT,
    SAVED_MEMBER,
    SAVED_SLOT,
    SLOT,
    STEP,
    STIFF,
    UNIT,
    VALUE,
    Space,
)
from fuzzyqp.numbers.arrays import Floats

_FEW_SLOTS = 32
_NEGLIGIBLE = 1e-14  # beside a direction's largest entry
WORN_OUT = 10**9
SAVE, UNDO = cast(tuple[int, int], np.arange(2))


@kernel
def add_column(s: Space, out: Floats, k: int, amount: float) -> None:
    """Add so much of K's column k to a vector."""
    status = s.status
    n = status.n
    for e in range(s.starts[k], s.starts[k + 1]):
        out[s.columns[e]] += amount * s.entries[e]
    status.work += 4 * (s.starts[k + 1] - s.starts[k])
    if k >= n:
        out[k] -= amount * s.vectors[GIVE, k]
    elif len(s.dense):
        add_scaled(out, amount * status.factor, s.dense[k * n :], n)
        status.work += n


@kernel
def clear(out: Floats) -> None:
    for k in range(len(out)):
        out[k] = 0.0


@kernel
def refresh(s: Space) -> None:
    """Compute the results afresh."""
    v = s.vectors
    copy(v[RESULT], v[LINEAR])
    for k in range(v.shape[1]):
        if v[VALUE, k] != 0:
            add_column(s, v[RESULT], k, v[VALUE, k])


@kernel
def respond(s: Space, slot: int, change: float) -> None:
    """Add to STEP what makes up for this change in a member's result."""
    if slot != NONE and change != 0:
        add_scaled(s.vectors[STEP], -change, s.inverse[0, slot], s.status.slots)
        s.status.work += s.status.slots


@kernel
def drop_noise(s: Space) -> None:
    """From STEP, so that rounding errors do not fill up an inverse that is sparse."""
    status = s.status
    v = s.vectors
    least = 0.0
    for drops in range(2 if status.slots > _FEW_SLOTS else 0):
        for slot in range(status.slots):
            k = s.places[MEMBER, slot]
            size = abs(v[STEP, slot]) * (1 / v[UNIT, k] if k < status.variables else v[UNIT, k] / status.scale)
            least = max(least, _NEGLIGIBLE * size)
            if drops and size < least:
                v[STEP, slot] = 0.0


@kernel
def direct(s: Space, k: int) -> None:
    """Make STEP the members' way when k's value rises by 1, or its result if it is a member itself."""
    status = s.status
    slots = s.places[SLOT]
    n = status.n
    for slot in range(status.slots):
        s.vectors[STEP, slot] = 0.0
    if slots[k] != NONE:
        respond(s, slots[k], -1.0)
        drop_noise(s)
        return
    for e in range(s.starts[k], s.starts[k + 1]):
        if slots[s.columns[e]] != NONE:
            respond(s, slots[s.columns[e]], s.entries[e])
    if k < n and len(s.dense):
        for slot in range(status.slots):
            j = s.places[MEMBER, slot]
            if 0 <= j < n:
                respond(s, slot, status.factor * s.dense[k * n + j])
    drop_noise(s)


@kernel
def _add_square(s: Space, pivot: float) -> None:
    """Add STEP STEPᵀ / pivot, so that the inverse stays symmetric to the bit."""
    step = s.vectors[STEP]
    count = s.status.slots
    root = 1 / math.sqrt(abs(pivot))
    for slot in range(count):
        step[slot] *= root
    for slot in range(count):
        if step[slot] != 0:
            add_scaled(s.inverse[0, slot], step[slot] if pivot > 0 else -step[slot], step, count)
            s.places[IS_DIRTY, slot] = 1
            s.status.work += count
    s.status.wear += 1


@kernel
def enter(s: Space, k: int, pivot: float) -> bool:
    """Make k a member if there is room. STEP is from `direct`, and the pivot is k's change of result along it."""
    status = s.status
    slot = 0
    while slot < status.slots and s.places[MEMBER, slot] != NONE:
        slot += 1
    room = s.inverse.shape[1]
    if k < status.variables and room < s.vectors.shape[1]:
        room -= room // 4  # a variable can move without a slot, but a row needs one to bind
    if slot >= room:
        return False
    status.slots = max(status.slots, slot + 1)
    s.places[SLOT, k] = slot
    s.places[MEMBER, slot] = k
    s.vectors[STEP, slot] = 1.0
    _add_square(s, pivot)
    return True


@kernel
def bind(s: Space, row: int, side: float) -> None:
    """Make a row a member, which is held at this side."""
    direct(s, row)
    pivot = 0.0
    for e in range(s.starts[row], s.starts[row + 1]):
        slot = s.places[SLOT, s.columns[e]]
        if slot != NONE:
            pivot += s.entries[e] * s.vectors[STEP, slot]
    s.vectors[HELD, row] = side
    if not enter(s, row, min(pivot, 0.0) - s.vectors[GIVE, row]):
        s.status.has_failed = 1


@kernel
def leave(s: Space, k: int) -> None:
    status = s.status
    inverse = s.inverse[0]
    slot = s.places[SLOT, k]
    pivot = inverse[slot, slot]
    if pivot > 0 if k < status.variables else pivot < 0:
        direct(s, k)
        _add_square(s, -pivot)
    else:  # rounding errors have changed its sign
        status.wear = WORN_OUT
    for other in range(status.slots):
        if inverse[slot, other] != 0:
            inverse[slot, other] = inverse[other, slot] = 0.0
            s.places[IS_DIRTY, other] = 1
    s.places[IS_DIRTY, slot] = 1
    s.places[SLOT, k] = s.places[MEMBER, slot] = NONE


@kernel
def stiffen(s: Space) -> None:
    """Make soft rows stiff, with their present prices as the multipliers."""
    v = s.vectors
    for row in range(s.status.variables, v.shape[1]):
        give = v[GIVE, row] * s.status.stiffness / STIFF
        slot = s.places[SLOT, row]
        if slot != NONE:
            direct(s, row)
            _add_square(s, -max(1 / (v[GIVE, row] - give) + v[STEP, slot], give / v[GIVE, row] ** 2))
        v[GIVE, row] = give
        v[LINEAR, row] = give * v[VALUE, row]


@kernel
def empty(s: Space) -> None:
    """Forget the members and the prices. The point stays, and the next minimisation finds them again."""
    status = s.status
    for slot in range(status.slots):
        s.places[IS_DIRTY, slot] = 0
        for other in range(status.slots):
            s.inverse[0, slot, other] = s.inverse[1, slot, other] = 0.0
    for k in range(s.vectors.shape[1]):
        s.places[SLOT, k] = s.places[MEMBER, k] = NONE
        if k >= status.variables:
            s.vectors[VALUE, k] = 0.0
    status.slots = status.wear = 0


@kernel
def save_or_undo(s: Space, undoes: int) -> None:
    """Save the state, or go back to the saved one."""
    status = s.status
    size = s.vectors.shape[1]
    for row in range(CHANGING):
        copy(s.vectors[row + CHANGING * (1 - undoes)], s.vectors[row + CHANGING * undoes])
    for slot in range(status.slots):
        if s.places[IS_DIRTY, slot]:
            s.places[IS_DIRTY, slot] = 0
            copy(s.inverse[1 - undoes, slot], s.inverse[undoes, slot, : status.slots])
            status.work += status.slots
    if undoes:
        for k in range(size):
            s.places[SLOT, k] = s.places[SAVED_SLOT, k]
        for slot in range(status.slots):
            s.places[MEMBER, slot] = s.places[SAVED_MEMBER, slot]
        status.slots = status.saved_slots
        status.wear = status.saved_wear
    else:
        for k in range(size):
            s.places[SAVED_SLOT, k] = s.places[SLOT, k]
            s.places[SAVED_MEMBER, k] = s.places[MEMBER, k]
        status.saved_slots = status.slots
        status.saved_wear = status.wear
    status.work += CHANGING * size
