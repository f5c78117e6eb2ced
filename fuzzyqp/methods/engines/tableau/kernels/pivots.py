"""Moving in the space of the non-basic variables: the ratio test, and the exchange of two variables."""

import math

from fuzzyqp.kernels.compiler import Status, kernel
from fuzzyqp.methods.engines.tableau.kernels.state import (
    FIRST,
    GRADIENT,
    LENGTH,
    LOWER,
    SECOND,
    SLACK,
    UPPER,
    VALUE,
    VARIABLE,
)
from fuzzyqp.numbers.arrays import Floats, Ints


@kernel
def room(v: Floats, position: int, direction: float) -> float:
    """The distance to the bound ahead."""
    distance: float = (
        v[UPPER, position] - v[VALUE, position] if direction > 0 else v[VALUE, position] - v[LOWER, position]
    )
    return distance


@kernel
def settle(v: Floats, position: int) -> None:
    """Put a variable that has just reached a bound exactly on it."""
    nearer_lower = v[VALUE, position] - v[LOWER, position] < v[UPPER, position] - v[VALUE, position]
    v[VALUE, position] = v[LOWER if nearer_lower else UPPER, position]


@kernel
def swap(v: Floats, places: Ints, p: int, q: int) -> None:
    places[VARIABLE, p], places[VARIABLE, q] = places[VARIABLE, q], places[VARIABLE, p]
    for row in range(VALUE, UPPER + 1):
        v[row, p], v[row, q] = v[row, q], v[row, p]


@kernel
def ratio_test(v: Floats, m: int, limit: float, negligible: float) -> tuple[float, int]:
    """The longest step up to `limit`, and the basic variable that blocks it, or −1.

    FIRST holds the basic variables' rates, and SECOND their distances to the bounds ahead, times their speeds.
    Harris's two passes: of the variables that block at nearly the same step, take the fastest.
    """
    reach = limit
    for i in range(m):
        speed = abs(v[FIRST, i])
        if (v[SECOND, i] + SLACK * speed < reach * speed * speed) & (speed > negligible):
            reach = (v[SECOND, i] / speed + SLACK) / speed
    step = limit
    blocker = -1
    fastest = negligible
    for i in range(m if reach < limit else 0):
        speed = abs(v[FIRST, i])
        if (v[SECOND, i] <= reach * speed * speed) & (speed > fastest):
            step = v[SECOND, i] / speed / speed
            blocker = i
            fastest = speed
    return step, blocker


@kernel
def exchange(status: Status, v: Floats, places: Ints, rates: Floats, j: int, i: int) -> None:
    """Make non-basic j basic in place of basic i, leaving in FIRST how j follows the new non-basic variables."""
    n, m = rates.shape
    inverse = 1 / rates[j, i]
    # A small pivot costs as many digits as many ordinary ones.
    status.wear += 1 + int(min(1e-3 * abs(inverse) * math.sqrt(v[LENGTH, j]), 1e6))
    entering = v[SECOND]
    for r in range(m):
        entering[r] = rates[j, r]
        rates[j, r] = 0.0
    # With these entries, one update serves every edge, and writes the new basic variable's own rate too.
    entering[i] = 1.0
    rates[j, i] = -1.0
    for q in range(status.movable):
        edge = rates[q]
        weight = v[FIRST, q] = -edge[i] * inverse if abs(edge[i]) > 1e-14 else 0.0
        edge[i] = 0.0
        if weight != 0:
            length = 1.0
            for r in range(m):
                edge[r] += weight * entering[r]
                length += edge[r] * edge[r]
            v[LENGTH, q] = length
    swap(v, places, j, n + i)


@kernel
def carry_objective(v: Floats, hessian: Floats, k: int, j: int) -> None:
    """After an exchange of j, carry the reduced gradient and Hessian over to the k new variables."""
    # With w the weights, h the old row j, and both rid of entry j: H += w sᵀ + s wᵀ for s = h + ½ H_jj w.
    weights = v[FIRST]
    shared = v[SECOND]
    curvature = hessian[j, j]
    slope = v[GRADIENT, j]
    v[GRADIENT, j] = hessian[j, j] = 0.0
    for q in range(k):
        shared[q] = hessian[j, q] + 0.5 * curvature * weights[q]
        hessian[q, j] = hessian[j, q] = 0.0
        v[GRADIENT, q] += slope * weights[q]
    for q in range(k):
        row = hessian[q]
        weight = weights[q]
        share = shared[q]
        for r in range(k if weight != 0 or share != 0 else 0):
            row[r] += weight * shared[r] + share * weights[r]
