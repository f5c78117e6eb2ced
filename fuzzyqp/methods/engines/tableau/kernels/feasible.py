"""A feasible tableau: a random point of the box, brought into the region by the simplex method's phase 1."""

import math

from fuzzyqp.kernels import DONE, PAUSED, STUCK, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import Status, entry_point, kernel
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.kernels.vectors import dot
from fuzzyqp.methods.engines.tableau.kernels.pivots import exchange, ratio_test, room, settle, swap
from fuzzyqp.methods.engines.tableau.kernels.state import (
    CEILING,
    FIRST,
    FLOOR,
    LENGTH,
    LOWER,
    POINT,
    REACH_HIGH,
    REACH_LOW,
    SECOND,
    SMALLEST_PIVOT,
    THIRD,
    UPPER,
    VALUE,
    VARIABLE,
    WANTED,
    Tableau,
)
from fuzzyqp.numbers.arrays import Floats

_FEASIBLE = 1e-10
_NEARLY_FEASIBLE = 1e-7  # rounding can leave this much on a badly scaled problem; the final check decides


@entry_point
def draw(status: Status, v: Floats, rows: Floats) -> None:
    """Write a random POINT within the variables' reach."""
    m, n = rows.shape
    for j in range(n):
        low = v[REACH_LOW, j]
        high = v[REACH_HIGH, j]
        share = uniform(status)
        if m and v[CEILING, j] == math.inf and low >= 0:
            # Exponential draws, once scaled back to a row, are uniform on the simplex that it cuts off.
            share = min(-math.log(1 - share) / 4, 1.0)
        v[POINT, j] = low + share * (high - low)
        v[FIRST, j] = min(max(0.0, low), high)
    # If the point nearest the origin is feasible, going back toward it needs no pivot.
    share = 1.0
    for i in range(m):
        here = dot(rows[i], v[FIRST], n)
        there = dot(rows[i], v[POINT], n)
        if not v[FLOOR, n + i] < here <= v[CEILING, n + i]:
            return
        if there > v[CEILING, n + i]:
            share = min(share, (v[CEILING, n + i] - here) / (there - here))
    for j in range(n if 0 < share < 1 else 0):
        v[POINT, j] = v[FIRST, j] + share * (v[POINT, j] - v[FIRST, j])


@entry_point
def build(tableau: Tableau, rows: Floats, anew: bool) -> int:
    """Build the tableau at POINT from the rows themselves, and make it feasible. Its objective is left stale.

    `anew` asks for a basis without the fixed variables. Otherwise the basis is as near the WANTED one as exists, and
    POINT also gives the activity of the rows that are not wanted in it.
    """
    status, v, places, rates, _ = tableau
    n, m = rates.shape
    if status.steps == 0:
        status.movable = n
        for k in range(n + m):
            if v[FLOOR, k] > v[CEILING, k]:
                return STUCK
            if anew:
                v[POINT, k] = min(max(v[POINT, k] if k < n else 0.0, v[FLOOR, k]), v[CEILING, k])
                places[WANTED, k] = v[FLOOR, k] < v[CEILING, k]
            places[VARIABLE, k] = k
            v[VALUE, k] = v[POINT, k]
            v[LOWER, k] = v[FLOOR, k]
            v[UPPER, k] = v[CEILING, k]
        for j in range(n):
            v[LENGTH, j] = 1.0
            for i in range(m):
                rates[j, i] = rows[i, j]
                v[LENGTH, j] += rows[i, j] * rows[i, j]
    # The first m steps choose the basis, one more settles it, and the rest minimise the basic variables' excesses.
    for _ in range(1 + WORK_AT_ONCE // (2 * n * m + 100)):
        i = status.steps
        j = -1
        status.steps += 1
        if i < m:
            largest = SMALLEST_PIVOT
            for q in range(0 if places[WANTED, n + i] else n):
                if places[VARIABLE, q] < n and places[WANTED, q] and abs(rates[q, i]) > largest:
                    j = q
                    largest = abs(rates[q, i])
        elif i == m:
            _restore_rows(tableau, rows)
        else:
            worst = _price_excesses(v, n, m)
            j, direction = _least_excess_edge(status, v, rates) if worst > _FEASIBLE else (-1, 0.0)
            if j < 0 or i > 101 * (n + m):
                return DONE if worst <= _NEARLY_FEASIBLE else STUCK
            for r in range(m):
                # A variable outside its range moves freely away, and stops on reaching it.
                rate = v[FIRST, r] = direction * rates[j, r]
                bound = v[UPPER if (rate > 0) == (v[THIRD, r] == 0) else LOWER, n + r]
                v[SECOND, r] = math.inf if rate * v[THIRD, r] > 0 else max((bound - v[VALUE, n + r]) * rate, 0.0)
            step, i = ratio_test(v, m, room(v, j, direction), SMALLEST_PIVOT)
            if step == math.inf:
                return STUCK
            status.stalls = 0 if step > _FEASIBLE else status.stalls + 1
            v[VALUE, j] += direction * step
            for r in range(m):
                v[VALUE, n + r] += step * v[FIRST, r]
            settle(v, j if i < 0 else n + i)
        if i >= 0 and j >= 0:
            exchange(status, v, places, rates, j, i)
    return PAUSED


@kernel
def _restore_rows(tableau: Tableau, rows: Floats) -> None:
    """Move the basic variables until each activity is its row's, and set the fixed variables aside."""
    status, v, places, rates, _ = tableau
    n, m = rates.shape
    for _ in range(2):  # the second round refines the first
        for position in range(n + m):
            v[POINT, places[VARIABLE, position]] = v[VALUE, position]
        for position in range(n + m - 1, -1, -1):
            if places[VARIABLE, position] >= n:
                activity = dot(rows[places[VARIABLE, position] - n], v[POINT], n)
                if position >= n:
                    v[VALUE, position] = activity
                for i in range(m if position < n else 0):
                    v[VALUE, n + i] += (v[VALUE, position] - activity) * rates[position, i]
    # Fixed variables never move, so they go last and are left out of all later work.
    for j in range(n - 1 if m else -1, -1, -1):
        if v[LOWER, j] == v[UPPER, j]:
            status.movable -= 1
            swap(v, places, j, status.movable)
            v[LENGTH, j] = v[LENGTH, status.movable]
            for i in range(m):
                rates[j, i] = rates[status.movable, i]
    status.wear = status.stalls = 0


@kernel
def _price_excesses(v: Floats, n: int, m: int) -> float:
    """Write to THIRD 1 for a basic variable above its range and −1 for one below. Returns the worst excess."""
    worst = 0.0
    for i in range(m):
        value = v[VALUE, n + i]
        excess = max(v[LOWER, n + i] - value, value - v[UPPER, n + i]) / (1 + abs(value))
        worst = max(worst, excess)
        v[THIRD, i] = 0.0 if excess <= _FEASIBLE else 1.0 if value > v[UPPER, n + i] else -1.0
    return worst


@kernel
def _least_excess_edge(status: Status, v: Floats, rates: Floats) -> tuple[int, float]:
    chosen = -1
    direction = 0.0
    best = 0.0
    for j in range(status.movable):
        slope = dot(rates[j], v[THIRD], rates.shape[1])
        score = slope * slope / v[LENGTH, j] * (uniform(status) if status.stalls > 20 else 1.0)
        if score > best and abs(slope) > SMALLEST_PIVOT and room(v, j, -slope) > 0:
            chosen = j
            direction = -1.0 if slope > 0 else 1.0
            best = score
    return chosen, direction
