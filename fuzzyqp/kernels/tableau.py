"""Moving in the space of the non-basic variables: the ratio test, pivots, and rebuilding against drift."""

import math

from fuzzyqp.kernels.clock import must_stop
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.state import Status, Tableau, Workspace
from fuzzyqp.kernels.vectors import add_scaled, add_two_scaled, dot, set_scaled
from fuzzyqp.numbers.arrays import Floats, Ints

SLACK = 1e-11  # how far a basic variable may pass its bound, so that a larger pivot can be chosen
SMALLEST_PIVOT = 1e-9


@inlined
def read_point(tableau: Tableau, point: Floats) -> None:
    """The scaled value of every variable, in their own order."""
    for position in range(len(tableau.variable)):
        point[tableau.variable[position]] = tableau.value[position]


@inlined
def room(tableau: Tableau, position: int, direction: float) -> float:
    """The distance to the bound ahead."""
    value = tableau.value[position]
    distance: float = tableau.upper[position] - value if direction > 0 else value - tableau.lower[position]
    return distance


@kernel
def ratio_test(
    value: Floats, lower: Floats, upper: Floats, rates: Floats, limit: float, negligible: float
) -> tuple[float, int]:
    """The longest step up to `limit`, and the basic variable that blocks it, or −1.

    Harris's two passes: of the variables that block at nearly the same step, take the fastest.
    """
    reach = limit
    for i in range(len(value)):
        speed = abs(rates[i])
        distance = max(max((upper[i] - value[i]) * rates[i], (lower[i] - value[i]) * rates[i]), 0.0)
        if (distance + SLACK * speed < reach * speed * speed) & (speed > negligible):
            reach = (distance / speed + SLACK) / speed
    if reach >= limit:
        return limit, -1
    step, blocker, fastest = limit, -1, negligible
    for i in range(len(value)):
        speed = abs(rates[i])
        distance = max(max((upper[i] - value[i]) * rates[i], (lower[i] - value[i]) * rates[i]), 0.0)
        if (distance <= reach * speed * speed) & (speed > fastest):
            step, blocker, fastest = distance / speed / speed, i, speed
    return step, blocker


@inlined
def longest_step(tableau: Tableau, rates: Floats, limit: float, negligible: float) -> tuple[float, int]:
    n = len(tableau.gradient)
    return ratio_test(tableau.value[n:], tableau.lower[n:], tableau.upper[n:], rates, limit, negligible)


@inlined
def settle(tableau: Tableau, position: int) -> None:
    """Put a variable that has just reached a bound exactly on it."""
    nearer_lower = room(tableau, position, -1.0) < room(tableau, position, 1.0)
    tableau.value[position] = tableau.lower[position] if nearer_lower else tableau.upper[position]


@inlined
def _swap(tableau: Tableau, p: int, q: int) -> None:
    tableau.variable[p], tableau.variable[q] = tableau.variable[q], tableau.variable[p]
    tableau.value[p], tableau.value[q] = tableau.value[q], tableau.value[p]
    tableau.lower[p], tableau.lower[q] = tableau.lower[q], tableau.lower[p]
    tableau.upper[p], tableau.upper[q] = tableau.upper[q], tableau.upper[p]


@kernel
def exchange(status: Status, tableau: Tableau, j: int, i: int, weights: Floats) -> None:
    """Make non-basic j basic in place of basic i, leaving in `weights` how j follows the new non-basics."""
    n, m = tableau.rates.shape
    rates, entering = tableau.rates, tableau.rates[j]
    inverse = 1 / entering[i]
    # A small pivot costs as many digits as many ordinary ones.
    status.wear += 1 + int(min(1e-3 * abs(inverse) * math.sqrt(tableau.length[j]), 1e6))
    status.pivoted = True
    for q in range(status.movable):
        weights[q] = -rates[q, i] * inverse if abs(rates[q, i]) > 1e-14 else 0.0
    weights[j] = 0.0
    # With this entry, the update below also writes the new basic variable's own rate.
    pivot, entering[i] = entering[i], entering[i] + 1
    for q in range(status.movable):
        if weights[q] != 0:
            add_scaled(rates[q], weights[q], entering, m)
            tableau.length[q] = 1 + dot(rates[q], rates[q], m)
    for q in range(status.movable):
        rates[q, i] = weights[q]
    set_scaled(entering, inverse, entering, m)
    entering[i] = weights[j] = 1 / pivot
    tableau.length[j] = 1 + dot(entering, entering, m)
    _swap(tableau, j, n + i)


@kernel
def pivot(status: Status, tableau: Tableau, j: int, i: int, weights: Floats, shared: Floats) -> None:
    """Exchange j and i, and carry the reduced gradient and Hessian over to the new variables."""
    exchange(status, tableau, j, i, weights)
    k, hessian = status.movable, tableau.hessian
    # With w the weights, h the old row j, and both rid of entry j: H += w sᵀ + s wᵀ for s = h + ½ H_jj w.
    curvature, slope = hessian[j, j], tableau.gradient[j]
    for q in range(k):
        shared[q] = hessian[j, q] + 0.5 * curvature * weights[q]
        hessian[q, j] = 0.0
    shared[j] = 0.5 * curvature * weights[j]
    set_scaled(hessian[j], 0.0, shared, k)
    for q in range(k):
        if weights[q] != 0 or shared[q] != 0:
            add_two_scaled(hessian[q], weights[q], shared, shared[q], weights, k)
    tableau.gradient[j] = 0.0
    add_scaled(tableau.gradient, slope, weights, k)


@kernel
def build(space: Workspace, point: Floats, wanted_basic: Ints) -> None:
    """Build the tableau at `point` from the rows themselves, with a basis as near the wanted one as exists.

    `point` gives x, and the activity of the rows that are not wanted in the basis.
    """
    status, scaled, tableau = space.status, space.scaled, space.tableau
    n, m = tableau.rates.shape
    for k in range(n + m):
        tableau.variable[k], tableau.value[k] = k, point[k]
        tableau.lower[k], tableau.upper[k] = scaled.lower[k], scaled.upper[k]
    for j in range(n):
        for i in range(m):
            tableau.rates[j, i] = scaled.rows[i, j]
        tableau.length[j] = 1 + dot(tableau.rates[j], tableau.rates[j], m)
    status.movable = n
    for i in range(m):
        if wanted_basic[n + i]:
            continue
        best, largest = -1, SMALLEST_PIVOT
        for j in range(n):
            if tableau.variable[j] < n and wanted_basic[j] and abs(tableau.rates[j, i]) > largest:
                best, largest = j, abs(tableau.rates[j, i])
        if best >= 0:
            exchange(status, tableau, best, i, space.scratch.first)
        if must_stop(status, n * m):
            return
    for _ in range(2):
        _restore_rows(space, point)
    # Fixed variables never move, so they go last and are left out of all later work.
    for j in range(n - 1 if m else -1, -1, -1):
        if tableau.lower[j] == tableau.upper[j]:
            status.movable -= 1
            _swap(tableau, j, status.movable)
            set_scaled(tableau.rates[j], 1.0, tableau.rates[status.movable], m)
            tableau.length[j] = tableau.length[status.movable]
    status.wear, status.pivoted = 0, True


@inlined
def _restore_rows(space: Workspace, point: Floats) -> None:
    """One step of iterative refinement: move the basic variables until each activity is its row's."""
    tableau, rows = space.tableau, space.scaled.rows
    n, m = tableau.rates.shape
    read_point(tableau, point)
    for position in range(n + m - 1, -1, -1):
        row = tableau.variable[position] - n
        if row >= 0:
            activity = dot(rows[row], point, n)
            if position >= n:
                tableau.value[position] = activity
            else:
                add_scaled(tableau.value[n:], tableau.value[position] - activity, tableau.rates[position], m)


@kernel
def copy_tableau(target: Tableau, source: Tableau, movable: int, with_matrices: bool) -> None:
    n, m = source.rates.shape
    set_scaled(target.value, 1.0, source.value, n + m)
    set_scaled(target.gradient, 1.0, source.gradient, movable)
    if with_matrices:
        for position in range(n + m):
            target.variable[position] = source.variable[position]
        set_scaled(target.lower, 1.0, source.lower, n + m)
        set_scaled(target.upper, 1.0, source.upper, n + m)
        set_scaled(target.length, 1.0, source.length, movable)
        for j in range(movable if m else 0):
            set_scaled(target.rates[j], 1.0, source.rates[j], m)
            set_scaled(target.hessian[j], 1.0, source.hessian[j], movable)


@inlined
def save(status: Status, tableau: Tableau, saved: Tableau) -> None:
    copy_tableau(saved, tableau, status.movable, status.pivoted)
    status.saved_movable, status.saved_level, status.saved_wear = status.movable, status.level, status.wear
    status.pivoted = False


@inlined
def restore(status: Status, tableau: Tableau, saved: Tableau) -> None:
    status.movable, status.level, status.wear = status.saved_movable, status.saved_level, status.saved_wear
    copy_tableau(tableau, saved, status.movable, status.pivoted)
    status.pivoted = False
