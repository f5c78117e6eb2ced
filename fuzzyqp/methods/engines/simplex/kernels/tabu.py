"""Tabu walks over the shares u ≥ 0 of a budget of 1. They only propose a point, so 32 bits are enough.

The matrix is dense, and scaled so that a typical edge between two variables bends by 2. With k variables held, a
typical share is 1/k, and so is a difference of slopes that matters.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from fuzzyqp.kernels import DONE, PAUSED, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import Status, entry_point, kernel, record
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.simplex.kernels.rows import Indices, Singles, signed

_double = cast(Callable[[Any], float], np.float64)  # so that each kernel is compiled for one type

STATUS = record(
    random="u8",
    move="i8",
    moves="i8",  # at which the walk ends
    patience="i8",  # moves without a gain, after which the walk starts afresh
    next_start="i8",
    memory="f8",  # how much of a variable's use is remembered from one start to the next
    aversion="f8",  # to variables that were much used
    is_capped="i8",
    support="i8",  # how many variables are held
    newest="i8",  # forced in by the last move, and so not to be dropped at once
    strangers="i8",  # variables that are held now or were at the walk's origin, but not both
    wear="f8",  # of the slopes, in rounding errors
    lowest="f8",  # twice the least level since the last start
    best="f8",  # and since the origin
    best_support="i8",
)

# Rows of `v`.
SHARE, SLOPE, LINEAR, DIAGONAL, CAP, ORIGIN, USE, BIAS, BEST_SHARE = range(9)
VECTOR_ROWS = 9
# Rows of `marks`: the supports of the point and of the best one, and the moves until which a variable is tabu.
HELD, BEST_HELD, MAY_TAKE, MAY_GIVE = range(4)
NEVER = 2**31 - 1
FULL = 0.9999  # of a cap
_TENURE = 7
_MORE_TENURE = 5
# Slopes, in units of 1/k, and a rise of the level, in units of 1/k². Anything less is a tie.
_UNEVEN, _WORTH_ADDING, _UPHILL = 0.25, 0.1, 0.5
_MOST_WEAR = 3000
_TINY = np.float32(1e-20)  # far above the subnormal numbers, which are slow


@kernel
def _ordered(value: np.float32) -> Any:
    """An integer that rises with the value."""
    bits = np.float32(value).view(np.int32)
    return np.int32(bits ^ np.int32(np.int32(bits >> 31) & NEVER))


@kernel
def _cheapest(status: Status, v: Singles, may_take: Indices, noise: Singles, mean: float) -> int:
    """The variable that is not tabu and takes a typical share most cheaply, or −1."""
    slope = v[SLOPE]
    bias = v[BIAS]
    share = np.float32(1 / status.support)
    zero = np.float32(mean)
    # The noise was drawn once, and is read from a random place.
    noise = noise[int(uniform(status) * (len(noise) - len(slope))) :]
    now = np.uint32(status.move)
    index_bits = 1
    least = np.int32(NEVER)
    while index_bits < len(slope):
        index_bits = 2 * index_bits + 1
    cost_bits = np.int32(~index_bits)
    for j in range(len(slope)):
        # Only a minimum of integers is vectorised. These end in their index, and stay in 32 bits.
        cost = _ordered(slope[j] - zero + share * (bias[j] + noise[j]))
        key = np.int32(np.int32(cost & cost_bits) | np.int32(j))
        least = min(least, key if may_take[j] <= now else np.int32(NEVER))
    return int(least & index_bits) if least < NEVER else -1


@kernel
def _cheapest_donor(status: Status, v: Singles, marks: Indices, row: Singles, j: int) -> tuple[int, float]:
    """The place of the held variable whose share goes to j most cheaply, or −1, and the change in the level."""
    room = v[CAP, j] - v[SHARE, j]
    slope = v[SLOPE, j]
    diagonal = v[DIAGONAL, j]
    now = status.move
    place = -1
    least = np.float32(np.inf)
    for p in range(status.support):
        i = marks[HELD, p]
        amount = v[SHARE, i] if v[SHARE, i] < room else room
        change = amount * (slope - v[SLOPE, i] + amount * (np.float32(0.5) * (v[DIAGONAL, i] + diagonal) - row[i]))
        if change < least and marks[MAY_GIVE, i] <= now and i != j:
            place = p
            least = change
    return place, float(least)


@kernel
def _set_share(status: Status, v: Singles, marks: Indices, j: int, place: int, share: Any) -> None:
    """`place` is j's in the support, if it is held. A variable that is emptied becomes tabu."""
    if v[SHARE, j] == 0:
        marks[HELD, status.support] = j
        status.support += 1
        status.strangers += -1 if v[ORIGIN, j] else 1
    elif share == 0:
        status.support -= 1
        marks[HELD, place] = marks[HELD, status.support]
        status.strangers += 1 if v[ORIGIN, j] else -1
    is_full = share > FULL * v[CAP, j] if status.is_capped else share > 0
    marks[MAY_TAKE, j] = NEVER if is_full else status.move + _TENURE + int(_MORE_TENURE * uniform(status))
    v[SHARE, j] = share


@kernel
def _blend(v: Singles, rest: float, a: float, first: Singles, b: float, second: Singles) -> None:
    slope = v[SLOPE]
    own = np.float32(rest)
    one = np.float32(a)
    other = np.float32(b)
    for k in range(len(slope)):
        slope[k] = own * slope[k] + one * first[k] + other * second[k]


@kernel
def _start_afresh(status: Status, v: Singles, marks: Indices) -> None:
    """Go to a random vertex. From now on, near ties go against the variables that were held of late."""
    j = int(uniform(status) * v.shape[1])
    if v[CAP, j] == 0:
        return
    use = v[USE]
    bias = v[BIAS]
    diagonal = v[DIAGONAL]
    memory = np.float32(status.memory)
    weight = (1 - memory) * len(use) / status.support  # so that the mean use tends to 1
    while status.support:
        last = status.support - 1
        i = signed(marks[HELD, last])
        _set_share(status, v, marks, i, last, 0.0)
        use[i] += weight
    for k in range(len(use)):
        use[k] = memory * use[k] + _TINY
        bias[k] = np.float32(0.5) * diagonal[k] + np.float32(status.aversion) * use[k] / (use[k] + np.float32(1))
    _set_share(status, v, marks, j, status.support, 1.0)
    status.wear = status.lowest = np.inf
    status.next_start = NEVER


@kernel
def _note(status: Status, v: Singles, marks: Indices, level: float) -> None:
    if level < status.lowest - 1e-3 / status.support**2:
        status.lowest = level
        status.next_start = status.move + status.patience
    if level < status.best and status.strangers > 1:
        status.best = level
        status.best_support = status.support
        for p in range(status.support):
            marks[BEST_HELD, p] = marks[HELD, p]
            v[BEST_SHARE, p] = v[SHARE, marks[HELD, p]]


@kernel
def _swap(status: Status, v: Singles, marks: Indices, matrix: Singles, j: int) -> None:
    """Hand to j the share of the held variable that parts with it most cheaply."""
    place, change = _cheapest_donor(status, v, marks, matrix[j], j)
    if place < 0:
        return
    i = signed(marks[HELD, place])
    size = status.support
    room = _double(v[CAP, j] - v[SHARE, j])
    amount = _double(v[SHARE, i]) if FULL * v[SHARE, i] < room else room
    if status.is_capped:
        fall = v[SLOPE, i] - v[SLOPE, j]
        bend = v[DIAGONAL, i] + v[DIAGONAL, j] - 2 * matrix[j, i]
        amount = fall / bend if _UNEVEN / size < fall < bend * amount else amount
        marks[MAY_GIVE, j] = status.move + 1 + int((8 if size > 16 else size / 2) * uniform(status))
    _set_share(status, v, marks, i, place, _double(v[SHARE, i]) - amount)
    _set_share(status, v, marks, j, place, _double(v[SHARE, j]) + amount)
    _blend(v, 1.0, amount, matrix[j], -amount, matrix[i])
    status.newest = j if change * size * size > _UPHILL else -1
    status.wear += 0.25


@entry_point
def roam(status: Status, v: Singles, marks: Indices, noise: Singles, matrix: Singles) -> int:
    """Add, swap and drop variables. The others make room for one that is added, and share out one that is dropped.

    That would pass over caps, so where they bind there are only swaps.
    """
    share = v[SHARE]
    slope = v[SLOPE]
    linear = v[LINEAR]
    held = marks[HELD]
    work = 0
    while work < 2 * WORK_AT_ONCE:
        if status.move >= status.moves:
            return DONE
        status.move += 1
        if status.move >= status.next_start:
            _start_afresh(status, v, marks)
        size = status.support
        mean = np.float32(0)
        mean_linear = np.float32(0)
        work += len(share) + 20 * size + 200
        if status.wear > _MOST_WEAR:
            total = status.wear = 0.0
            for p in range(size):
                total += share[held[p]]
            for p in range(size):
                share[held[p]] /= total
                _blend(v, 1.0 if p else 0.0, _double(share[held[p]]), matrix[held[p]], 0.0 if p else 1.0, linear)
        for p in range(size):
            mean += share[held[p]] * slope[held[p]]
            mean_linear += share[held[p]] * linear[held[p]]
        place = -1
        worst = np.float32(_UNEVEN / size)
        newest = status.newest
        for p in range(0 if status.is_capped or size == 1 else size):
            if abs(slope[held[p]] - mean) > worst and held[p] != newest:
                place = p
                worst = abs(slope[held[p]] - mean)
        if place >= 0:
            j = signed(held[place])
        else:
            j = _cheapest(status, v, marks[MAY_TAKE], noise, _double(mean))
            status.newest = -1
            if j < 0 or status.is_capped or slope[j] > mean - _WORTH_ADDING / size:
                _note(status, v, marks, _double(mean) + _double(mean_linear))
                if j >= 0:
                    _swap(status, v, marks, matrix, j)
                continue
        # An exact line search toward the vertex j, or away from it.
        fall = mean - slope[j]
        bend = v[DIAGONAL, j] - 2 * (slope[j] - linear[j]) + mean - mean_linear
        farthest = 0.9 if fall > 0 else -share[j] / (1 - share[j] if share[j] < FULL else 1 - FULL)
        step = fall / bend if abs(fall) < bend * abs(farthest) else farthest
        own = 0.0 if step == farthest < 0 else share[j] + step * (1 - share[j]) + _TINY
        for p in range(size):
            share[held[p]] = np.float32(1 - step) * share[held[p]] + _TINY
        _set_share(status, v, marks, j, place, own)
        _blend(v, 1 - step, step, matrix[j], step, linear)
        status.wear = (1 - step) * status.wear + 1
    return PAUSED
