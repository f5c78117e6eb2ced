"""Following edges: at random for a shake, and downhill with exact line searches for the descent."""

import math

from fuzzyqp.kernels import DONE, LONG_STEP, PAUSED, WORK_AT_ONCE, WORN
from fuzzyqp.kernels.compiler import Status, entry_point, kernel
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.kernels.vectors import add_scaled
from fuzzyqp.methods.engines.tableau.kernels.face import conjugate, restrict
from fuzzyqp.methods.engines.tableau.kernels.pivots import carry_objective, exchange, ratio_test, room, settle
from fuzzyqp.methods.engines.tableau.kernels.state import (
    FIRST,
    GRADIENT,
    LENGTH,
    LOWER,
    MEMBER,
    NOISE,
    SECOND,
    SMALLEST_PIVOT,
    STEP,
    THIRD,
    UPPER,
    VALUE,
    VARIABLE,
    Tableau,
)
from fuzzyqp.numbers.arrays import Floats, Ints

_FLAT = 1e-11  # a slope below this share of its terms is rounding noise
_MOST_WEAR = 3000
_LONG = 1e6


@entry_point
def follow_edges(
    tableau: Tableau, directions: Floats, walk: int, downhill: bool, jumps: bool, steepest: bool
) -> tuple[int, float]:
    """Follow `walk` random edges to their far ends and then, if `downhill`, go down to a local minimum.

    With `jumps` the descent goes on over any hump to the far end of an edge that is lower. It takes the `steepest`
    edge, or else the first that falls. Returns why it ended, and the level.
    """
    status, v, places, rates, hessian = tableau
    n, m = rates.shape
    k = status.movable
    for _ in range(1 + WORK_AT_ONCE // (k * (n + m) + 100)):
        walking = status.steps < walk and k > 0
        if not walking and (not downhill or status.stalls > 200 + 10 * (n + m) or status.steps > 1000 + 200 * (n + m)):
            return DONE, status.level
        if status.wear > _MOST_WEAR + 2 * m and not walking:
            return WORN, status.level
        status.steps += 1
        if status.judged:
            j = status.edge
            way = status.direction
        elif walking:
            j = int(uniform(status) * k)
            way = 1.0 if room(v, j, -1.0) <= 0 or (room(v, j, 1.0) > 0 and uniform(status) < 0.5) else -1.0
        else:
            j = _falling_edge(status, v, steepest)
            if j >= 0 and abs(v[GRADIENT, j]) <= _slope_noise(v, places, rates, j):
                v[GRADIENT, j] = 0.0
                continue
            j, way = (j, -1.0 if v[GRADIENT, j] > 0 else 1.0) if j >= 0 else _concave_edge(tableau, jumps)
            if j < 0:
                return DONE, status.level

        # The direction over the face's members, with the basic variables' rates in FIRST and the gradient's in THIRD.
        conjugate(status, v, places, directions, hessian[j], j, way)
        for r in range(n + m):
            v[FIRST, r] = v[THIRD, r] = 0.0
        for p in range(status.face_size):
            add_scaled(v[FIRST], v[STEP, p], rates[places[MEMBER, p]], m)
            add_scaled(v[THIRD], v[STEP, p], hessian[places[MEMBER, p]], k)
        slope = curvature = size = 0.0
        for p in range(status.face_size):
            slope += v[STEP, p] * v[GRADIENT, places[MEMBER, p]]
            curvature += v[STEP, p] * v[THIRD, places[MEMBER, p]]
            size = max(size, abs(v[STEP, p]))
        if status.face_rank and not 0.5 < slope / (way * v[GRADIENT, j]) < 2:
            status.face_rank = 0  # the face is no longer level, through rounding
            continue

        limit = -slope / curvature if curvature > 0 and not walking else math.inf
        member = -1
        for p in range(status.face_size):
            speed = abs(v[STEP, p])
            distance = room(v, places[MEMBER, p], v[STEP, p])
            if speed > 1e-13 * size and distance < limit * speed:
                limit = max(distance, 0.0) / speed
                member = p
        step, row = _longest_step(v, n, m, limit, SMALLEST_PIVOT * size)
        if walking:
            if step == math.inf:
                step = (1 + abs(v[VALUE, j])) * math.exp(7 * uniform(status) - 2.3)
            elif row >= 0 and v[FIRST, row] * v[FIRST, row] < 1e-10 * v[LENGTH, j]:
                continue  # a random move is not worth an unsafe pivot
        elif step * size > _LONG:
            # So far out no row could be checked, so the objective itself must confirm the step.
            if not status.judged:
                status.edge = j
                status.direction = way
                return LONG_STEP, status.level
            if step == math.inf:
                step, row = _longest_step(v, n, m, limit, 1e-15 * size)
            if status.judged < 0 or step == math.inf:
                v[GRADIENT, j] = 0.0
                hessian[j, j] = max(hessian[j, j], 0.0)
                status.face_rank = status.judged = 0
                continue

        change = step * (slope + 0.5 * curvature * step)
        status.level = status.level + change
        status.judged = 0
        status.stalls = 0 if walking or change < -status.noise else status.stalls + 1
        for p in range(status.face_size):
            v[VALUE, places[MEMBER, p]] += step * v[STEP, p]
        add_scaled(v[VALUE, n:], step, v[FIRST], m)
        add_scaled(v[GRADIENT], step, v[THIRD], k)
        if row < 0 and member < 0:
            # The step ended at its minimum, and becomes a direction of the face. Only rounding can have filled it.
            grows = status.face_rank < status.face_size and not walking
            for p in range(status.face_size if grows else 0):
                directions[status.face_rank, p] = v[STEP, p] / math.sqrt(curvature)
            status.face_rank = status.face_rank + 1 if grows else 0
            continue
        leaving = 0
        for p in range(status.face_size):
            v[FIRST, p] = rates[places[MEMBER, p], row] if row >= 0 else 1.0 if p == member else 0.0
            leaving = p if abs(v[FIRST, p]) > abs(v[FIRST, leaving]) else leaving
        j = places[MEMBER, leaving]
        restrict(status, v, places, directions, leaving)
        settle(v, j if row < 0 else n + row)
        if row >= 0:
            exchange(status, v, places, rates, j, row)
            carry_objective(v, hessian, k, j)
    return PAUSED, status.level


@kernel
def _longest_step(v: Floats, n: int, m: int, limit: float, negligible: float) -> tuple[float, int]:
    """For the basic variables' rates in FIRST."""
    value = v[VALUE, n:]
    lower = v[LOWER, n:]
    upper = v[UPPER, n:]
    for i in range(m):
        v[SECOND, i] = max(((upper[i] if v[FIRST, i] > 0 else lower[i]) - value[i]) * v[FIRST, i], 0.0)
    return ratio_test(v, m, limit, negligible)


@kernel
def _falling_edge(status: Status, v: Floats, steepest: bool) -> int:
    chosen = -1
    best = 0.0
    for j in range(status.movable):
        slope = v[GRADIENT, j]
        free = ((slope < 0) & (v[VALUE, j] < v[UPPER, j])) | ((slope > 0) & (v[VALUE, j] > v[LOWER, j]))
        score = slope * slope / v[LENGTH, j] * free
        if status.stalls > 20:
            # Choosing at random after a run of degenerate steps breaks any cycle.
            share = uniform(status)
            score = (score if steepest else 1.0 * free) * share * share * share * share
        elif free and not steepest and score > 1e-8 * status.noise:
            return j
        if score > best:
            chosen = j
            best = score
    return chosen


@kernel
def _slope_noise(v: Floats, places: Ints, rates: Floats, j: int) -> float:
    n, m = rates.shape
    total: float = v[NOISE, places[VARIABLE, j]]
    for i in range(m):
        total += (abs(rates[j, i]) + 1e-5) * v[NOISE, places[VARIABLE, n + i]]
    return _FLAT * total


@kernel
def _concave_edge(tableau: Tableau, jumps: bool) -> tuple[int, float]:
    """An edge that curves down to a lower end. Without `jumps`, only one that starts level."""
    status, v, places, rates, hessian = tableau
    n, m = rates.shape
    chosen = -1
    chosen_way = 0.0
    best = -100 * status.noise
    status.face_rank = 0
    for half in range(2 * status.movable):
        j = half >> 1
        way = -1.0 if half & 1 else 1.0
        curvature = hessian[j, j]
        slope = way * v[GRADIENT, j]
        step = room(v, j, way)
        if curvature >= 0 or not step * (slope + 0.5 * curvature * step) < best:
            continue
        if not jumps and slope > _slope_noise(v, places, rates, j):
            continue
        for i in range(m):
            v[FIRST, i] = way * rates[j, i]
        step, _ = _longest_step(v, n, m, step, SMALLEST_PIVOT)
        if step * (slope + 0.5 * curvature * step) < best:
            chosen = j
            chosen_way = way
            best = step * (slope + 0.5 * curvature * step)
    return chosen, chosen_way
