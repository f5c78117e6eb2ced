"""The neighbourhoods. The near ones are a number of random edges away, and the far ones cross the region."""

import math

from fuzzyqp.kernels.chance import below, uniform
from fuzzyqp.kernels.clock import must_stop
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.feasible import start_at
from fuzzyqp.kernels.state import Tableau, Workspace
from fuzzyqp.kernels.surrogate import price
from fuzzyqp.kernels.tableau import SMALLEST_PIVOT, longest_step, pivot, read_point, restore, room, settle
from fuzzyqp.kernels.vectors import add_scaled, set_scaled

_MOST_PIVOTS = 50


@inlined
def shake(space: Workspace, saved: Tableau, t: int, t_max: int) -> bool:
    """Put the tableau at a random point of the t-th neighbourhood of the saved one. Returns whether it did."""
    status, has_rows = space.status, len(space.scaled.rows) > 0
    # Rows cut the edges short, so that a walk along them seldom gets far. A box has no such trouble.
    near = t_max - t_max // 2 if has_rows else t_max
    if t > near:
        return _cross_region(space, saved, 0.5 + 0.5 * (t - near) / (t_max - near))
    restore(status, space.tableau, saved)
    widest = max(8, (status.movable + 1) // 2)
    _walk(space, (t * (min(widest, _MOST_PIVOTS) if has_rows else widest) + near - 1) // near)
    return not must_stop(status, 0)


@kernel
def _cross_region(space: Workspace, saved: Tableau, share: float) -> bool:
    """Go a share of the way to a random feasible point."""
    tableau, origin = space.tableau, space.scratch.point
    if not start_at(space, origin[:0]):
        return False
    read_point(saved, origin)
    for position in range(len(tableau.variable)):
        tableau.value[position] += (1 - share) * (origin[tableau.variable[position]] - tableau.value[position])
    price(space)
    return not space.status.stop


@kernel
def _walk(space: Workspace, moves: int) -> None:
    """Follow random edges, each to its far end."""
    status, tableau, scratch = space.status, space.tableau, space.scratch
    n, m = tableau.rates.shape
    k, rates = status.movable, scratch.first
    for _ in range(moves if k else 0):
        j = below(status, k)
        up, down = room(tableau, j, 1.0), room(tableau, j, -1.0)
        direction = 1.0 if down <= 0 or (up > 0 and uniform(status) < 0.5) else -1.0
        set_scaled(rates, direction, tableau.rates[j], m)
        step, row = longest_step(tableau, rates, up if direction > 0 else down, SMALLEST_PIVOT)
        endless = step == math.inf
        if endless:
            step = (1 + abs(tableau.value[j])) * 10 ** (3 * uniform(status) - 1)
        elif row >= 0 and rates[row] ** 2 < 1e-10 * tableau.length[j]:
            continue  # a random move is not worth an unsafe pivot
        tableau.value[j] += direction * step
        add_scaled(tableau.value[n:], step, rates, m)
        step *= direction
        status.level += step * (tableau.gradient[j] + 0.5 * tableau.hessian[j, j] * step)
        add_scaled(tableau.gradient, step, tableau.hessian[j], k)
        if not endless:
            settle(tableau, j if row < 0 else n + row)
        if row >= 0:
            pivot(status, tableau, j, row, scratch.first, scratch.second)
            if must_stop(status, k * (n + m)):
                return
