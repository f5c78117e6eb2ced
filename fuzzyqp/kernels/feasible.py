"""The starting point: a random point of the box, brought into the region by the simplex method's phase 1."""

import math

from fuzzyqp.kernels.chance import uniform
from fuzzyqp.kernels.clock import must_stop
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.state import Workspace
from fuzzyqp.kernels.tableau import (
    SMALLEST_PIVOT,
    build,
    exchange,
    ratio_test,
    read_point,
    room,
    settle,
)
from fuzzyqp.kernels.vectors import add_scaled, dot, set_scaled
from fuzzyqp.numbers.arrays import Floats

_FEASIBLE = 1e-10
_NEARLY_FEASIBLE = 1e-7  # rounding can leave this much on a badly scaled problem; the final check decides


@kernel
def start_at(space: Workspace, given: Floats) -> bool:
    """Build a feasible tableau at or near the given point, or a random one if `given` is empty."""
    scaled, point, wanted_basic = space.scaled, space.scratch.point, space.scratch.marks
    m, n = scaled.rows.shape
    if len(given):
        for j in range(n):
            point[j] = given[j] / scaled.unit[j]
    else:
        _draw(space, point)
    for k in range(n + m):
        if scaled.lower[k] > scaled.upper[k]:
            return False
        point[k] = min(max(point[k] if k < n else 0.0, scaled.lower[k]), scaled.upper[k])
        wanted_basic[k] = scaled.lower[k] < scaled.upper[k]
    build(space, point, wanted_basic)
    for _ in range(3):
        if make_feasible(space):
            return True
        if space.status.stop or not space.status.wear:
            break
        rebuild(space)
    return False


@kernel
def rebuild(space: Workspace) -> None:
    """Build the present tableau afresh, without the rounding errors of the pivots that led to it."""
    tableau, wanted_basic = space.tableau, space.scratch.marks
    for position in range(len(tableau.variable)):
        wanted_basic[tableau.variable[position]] = position >= len(tableau.gradient)
    read_point(tableau, space.scratch.point)
    build(space, space.scratch.point, wanted_basic)


@inlined
def _draw(space: Workspace, point: Floats) -> None:
    scaled, anchor = space.scaled, space.scratch.first
    m, n = scaled.rows.shape
    for j in range(n):
        low, high, share = scaled.reach[0, j], scaled.reach[1, j], uniform(space.status)
        if m and scaled.upper[j] == math.inf and low >= 0:
            # Exponential draws, once scaled back to a row, are uniform on the simplex that it cuts off.
            share = -math.log(1 - share) / 4
        point[j] = low + min(share, 1.0) * (high - low)
        anchor[j] = min(max(0.0, low), high)
    # If the point nearest the origin is feasible, going back toward it needs no pivot.
    share = 1.0
    for i in range(m):
        here, there = dot(scaled.rows[i], anchor, n), dot(scaled.rows[i], point, n)
        if not scaled.lower[n + i] < here <= scaled.upper[n + i]:
            return
        if there > scaled.upper[n + i]:
            share = min(share, (scaled.upper[n + i] - here) / (there - here))
    if 0 < share < 1:
        for j in range(n):
            point[j] = anchor[j] + share * (point[j] - anchor[j])


@kernel
def make_feasible(space: Workspace) -> bool:
    """Minimise the sum of the basic variables' excesses. The reduced objective is left stale."""
    status, tableau, scratch = space.status, space.tableau, space.scratch
    n, m = tableau.rates.shape
    value, cost, floor, ceiling = tableau.value[n:], scratch.first, scratch.second, scratch.third
    stalls = 0
    for _ in range(100 * (n + m)):
        if must_stop(status, 2 * n * m):
            return False
        worst = 0.0
        for i in range(m):
            lower, upper = tableau.lower[n + i], tableau.upper[n + i]
            excess = max(lower - value[i], value[i] - upper) / (1 + abs(value[i]))
            worst = max(worst, excess)
            # A variable outside its range moves freely away, and stops on reaching it.
            if excess <= _FEASIBLE:
                cost[i], floor[i], ceiling[i] = 0.0, lower, upper
            elif value[i] > upper:
                cost[i], floor[i], ceiling[i] = 1.0, upper, math.inf
            else:
                cost[i], floor[i], ceiling[i] = -1.0, -math.inf, lower
        if worst <= _FEASIBLE:
            return True
        j, direction, best = -1, 0.0, 0.0
        for q in range(status.movable):
            slope = dot(tableau.rates[q], cost, m)
            score = slope * slope / tableau.length[q] * (uniform(status) if stalls > 20 else 1.0)
            if score > best and abs(slope) > 10 * SMALLEST_PIVOT and room(tableau, q, -slope) > 0:
                j, direction, best = q, -math.copysign(1.0, slope), score
        if j < 0:
            return worst <= _NEARLY_FEASIBLE
        rates = cost
        set_scaled(rates, direction, tableau.rates[j], m)
        step, i = ratio_test(value, floor, ceiling, rates, room(tableau, j, direction), SMALLEST_PIVOT)
        if step == math.inf:
            break
        stalls = 0 if step > _FEASIBLE else stalls + 1
        tableau.value[j] += direction * step
        add_scaled(value, step, rates, m)
        settle(tableau, j if i < 0 else n + i)
        if i >= 0:
            exchange(status, tableau, j, i, scratch.first)
    return False
