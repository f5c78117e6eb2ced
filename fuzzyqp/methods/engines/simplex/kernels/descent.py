"""The descent, in 64 bits: exact line searches between pairs of variables, and conjugate gradients on a face."""

import math

from fuzzyqp.kernels import DONE, PAUSED, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import Status, entry_point, kernel, record
from fuzzyqp.methods.engines.simplex.kernels.rows import Indices, Rows, add_row, entry, signed
from fuzzyqp.numbers.arrays import Floats

STATUS = record(
    tolerance="f8",  # slopes that differ by less count as equal
    noise="f8",  # the rounding error of the level
    work="i8",
    moves="i8",  # of pairs, since the face was last looked at
    changes="i8",  # how many of those left a bound or met one
    rounds="i8",  # such looks since the last conjugate gradients
    residual="f8",  # its squared length in the last step of conjugate gradients, or 0 before the first
    donor="i8",  # the next to be tried for a jump
    jumped="i8",
)

# Rows of `v`. The first two are all that a kept point needs.
POINT, SLOPE, LOWER, UPPER, LINEAR, DIAGONAL, DIRECTION, IMAGE = range(8)
VECTOR_ROWS = 8
SETTLED = -1  # pairs no longer change the face, on which they would now zigzag
_MOST_ROUNDS = 8


@kernel
def _transfer(status: Status, v: Floats, rows: Rows, i: int, j: int, amount: float) -> None:
    """Move this much from i to j. A bound that is met is met exactly."""
    y = v[POINT]
    lower = v[LOWER]
    upper = v[UPPER]
    emptied = amount >= y[i] - lower[i]
    filled = amount >= upper[j] - y[j]
    status.moves += 1
    status.changes += emptied or filled or y[i] == upper[i] or y[j] == lower[j]
    y[i], y[j] = lower[i] if emptied else y[i] - amount, upper[j] if filled else y[j] + amount
    status.work += add_row(v[SLOPE], -amount, rows, i) + add_row(v[SLOPE], amount, rows, j)


@entry_point
def level_pairs(status: Status, v: Floats, lists: Indices, rows: Rows, steepest: bool) -> int:
    """Move weight from high slopes to low ones: the steepest pair, or else every pair that a pass comes upon."""
    y = v[POINT]
    slope = v[SLOPE]
    lower = v[LOWER]
    upper = v[UPPER]
    donors = lists[0]
    takers = lists[1]
    status.work = 0
    while status.work < WORK_AT_ONCE:
        high = -math.inf
        low = math.inf
        free = 0
        total = 0.0
        for k in range(len(y)):
            gives = y[k] > lower[k]
            takes = y[k] < upper[k]
            if (slope[k] if gives else -math.inf) > high:
                high = slope[k]
                donors[0] = k
            if (slope[k] if takes else math.inf) < low:
                low = slope[k]
                takers[0] = k
            free += gives & takes
            total += slope[k] if gives & takes else 0.0
        status.work += 4 * len(y)
        if not high - low > status.tolerance + 1e-14 * abs(high):
            return DONE
        if status.moves > 3 + free // 2:
            status.rounds += 1
            is_settled = status.changes <= status.moves // 1000 or status.rounds > _MOST_ROUNDS
            status.moves = status.changes = 0
            if is_settled:
                status.rounds = 0
                status.residual = 0.0
                return SETTLED
        givers = receivers = 1
        margin = (high - low) / 16
        middle = min(max(total / free, low + margin), high - margin) if free else (high + low) / 2
        if not steepest:
            for k in range(len(y)):
                donors[givers] = k
                takers[receivers] = k
                givers += (slope[k] > middle) & (y[k] > lower[k])
                receivers += (slope[k] < middle) & (y[k] < upper[k])
        p = q = 0
        while p < givers and q < receivers and status.work < 4 * WORK_AT_ONCE + 8 * len(y):
            i, j = signed(donors[p]), signed(takers[q])
            if slope[i] < middle or y[i] <= lower[i]:
                p += 1
            elif slope[j] >= middle or y[j] >= upper[j]:
                q += 1
            else:
                amount = min(y[i] - lower[i], upper[j] - y[j])
                fall = slope[i] - slope[j]
                bend = v[DIAGONAL, i] + v[DIAGONAL, j] - 2 * entry(rows, i, j)
                _transfer(status, v, rows, i, j, fall / bend if fall < bend * amount else amount)
                # Rounding may leave both where they were, and a pass must end.
                is_stuck = slope[i] >= middle > slope[j] and y[i] > lower[i] and y[j] < upper[j]
                p += is_stuck or steepest
    return PAUSED


@entry_point
def minimise_face(status: Status, v: Floats, lists: Indices, rows: Rows) -> int:
    """Conjugate gradients on the variables between their bounds, until those at a bound have more to offer."""
    y = v[POINT]
    slope = v[SLOPE]
    lower = v[LOWER]
    upper = v[UPPER]
    direction = v[DIRECTION]
    image = v[IMAGE]
    face = lists[0]
    status.work = 0
    while status.work < WORK_AT_ONCE:
        size = 0
        mean = 0.0
        high = -math.inf
        low = math.inf
        for k in range(len(y)):
            image[k] = 0.0
            if y[k] > lower[k] and y[k] < upper[k]:
                face[size] = k
                size = size + 1
                mean = mean + slope[k]
            elif y[k] > lower[k]:
                high = max(high, slope[k])
            elif y[k] < upper[k]:
                low = min(low, slope[k])
        if size < 2:
            return DONE
        mean = mean / size
        residual = 0.0
        worst = 0.0
        for p in range(size):
            residual = residual + (slope[face[p]] - mean) ** 2
            worst = max(worst, abs(slope[face[p]] - mean))
        if worst <= max(status.tolerance / 4 + 2e-15 * abs(mean), (high - mean) / 8, (mean - low) / 8):
            return DONE
        memory = residual / status.residual if status.residual else 0.0
        drift = 0.0
        for p in range(size):
            direction[p] = mean - slope[face[p]] + memory * direction[p]
            drift += direction[p]
        longest = math.inf
        blocking = 0
        fall = 0.0
        bend = 0.0
        for p in range(size):
            k = signed(face[p])
            direction[p] -= drift / size
            fall += direction[p] * (mean - slope[k])
            status.work += add_row(image, direction[p], rows, k)
            room = upper[k] - y[k] if direction[p] > 0 else y[k] - lower[k]
            if room < longest * abs(direction[p]):
                longest = room / abs(direction[p])
                blocking = p
        if not fall > 0:
            return DONE
        for p in range(size):
            bend += direction[p] * image[face[p]]
        step = fall / bend if fall < bend * longest else longest
        status.residual = residual
        for p in range(size):
            k = signed(face[p])
            y[k] += step * direction[p]
            if not lower[k] < y[k] < upper[k] or (p == blocking and step == longest):
                y[k] = upper[k] if direction[p] > 0 else lower[k]
                status.residual = 0.0
        for k in range(len(y)):
            slope[k] += step * image[k]
        status.work += 8 * len(y)
        if not status.residual and size > 1000:
            return DONE  # pairs empty many variables for the cost of one such step
    return PAUSED


@entry_point
def jump(status: Status, v: Floats, rows: Rows, over_humps: bool) -> int:
    """Follow concave edges whose far ends are lower. Without `over_humps`, only those that begin level."""
    y = v[POINT]
    slope = v[SLOPE]
    lower = v[LOWER]
    upper = v[UPPER]
    diagonal = v[DIAGONAL]
    status.work = 0
    stranger = 0
    least = math.inf
    held = 0.0
    # Of the variables that a sparse row leaves out, only the most promising is tried.
    for k in range(len(y)):
        held = max(held, y[k] - lower[k])
    for k in range(len(y)):
        if y[k] < upper[k] and slope[k] + held * diagonal[k] / 2 < least:
            stranger = k
            least = slope[k] + held * diagonal[k] / 2
    for i in range(status.donor, len(y)):
        if status.work > WORK_AT_ONCE:
            status.donor = i
            return PAUSED
        if y[i] <= lower[i]:
            continue
        first, last = signed(rows.starts[i]), signed(rows.starts[i + 1])
        best = -100 * status.noise
        taker = i
        most = 0.0
        for p in range(first, last + 1):
            j = stranger if p == last else signed(rows.columns[p]) if len(rows.columns) else p - first
            bend = diagonal[i] + diagonal[j] - 2 * (entry(rows, i, j) if p == last else rows.values[p])
            amount = min(y[i] - lower[i], upper[j] - y[j])
            rise = slope[j] - slope[i]
            change = amount * (rise + amount * bend / 2)
            if change < best and bend < 0 and (over_humps or rise <= status.tolerance):
                best = change
                taker = j
                most = amount
        status.work += 4 * (last - first) + 20
        if most:
            _transfer(status, v, rows, i, taker, most)
            status.jumped = 1
    return DONE


@entry_point
def refresh(status: Status, v: Floats, rows: Rows) -> float:
    """Compute the slopes and the level's noise afresh. Returns the typical size of the terms in a held slope."""
    y = v[POINT]
    slope = v[SLOPE]
    for k in range(len(y)):
        slope[k] = v[LINEAR, k]
    noise = terms = held = 0.0
    for k in range(len(y)):
        if y[k] == 0 and v[LOWER, k] == 0:
            continue
        add_row(slope, y[k], rows, k)
        values = rows.values[rows.starts[k] : rows.starts[k + 1]]
        size = abs(v[LINEAR, k])
        if len(rows.columns):
            for p in range(len(values)):
                size += abs(values[p] * y[rows.columns[rows.starts[k] + p]])
        else:
            for p in range(len(values)):
                size += abs(values[p] * y[p])
        noise = noise + abs(y[k]) * size
        terms = terms + (y[k] - v[LOWER, k]) * size
        held = held + y[k] - v[LOWER, k]
    status.noise = 1e-14 * noise
    return terms / held if held else 0.0
