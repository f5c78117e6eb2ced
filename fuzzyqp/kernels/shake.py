"""The neighbourhoods: points that are a number of random edges away."""

import math

from fuzzyqp.kernels.chance import below, uniform
from fuzzyqp.kernels.clock import must_stop
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.state import Workspace
from fuzzyqp.kernels.tableau import SMALLEST_PIVOT, longest_step, pivot, room, settle
from fuzzyqp.kernels.vectors import add_scaled, set_scaled

_MOST_PIVOTS = 50


@inlined
def neighbourhood_size(space: Workspace, t: int, t_max: int) -> int:
    """The number of moves in the t-th neighbourhood: up to half the free directions, and at least 8."""
    widest = max(8, (space.status.movable + 1) // 2)
    if len(space.scaled.rows):
        widest = min(widest, _MOST_PIVOTS)
    return int((t * widest + t_max - 1) // t_max)


@kernel
def shake(space: Workspace, moves: int) -> None:
    """Follow `moves` random edges, each to its far end."""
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
