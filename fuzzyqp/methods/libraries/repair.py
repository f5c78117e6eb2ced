"""The repair that every method's answer goes through.

Without it the sloppier solver would win, by the little that it gains outside the region.
"""

import math
from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsmr

from fuzzyqp import clock
from fuzzyqp.methods.libraries.convex_libraries import by_daqp, dense, iteration_seconds, suits_daqp
from fuzzyqp.methods.libraries.interior_point import by_interior_point
from fuzzyqp.model.choices import Choices
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.model.region import FEASIBLE, Region
from fuzzyqp.numbers.arrays import Floats

# A point that must move further than this, relative to its size, was not an answer.
_FARTHEST_REPAIR = 1e-4
_MOST_DENSE_CELLS = 100_000


def repair(region: Region, x: Floats, seconds: float = math.inf) -> Floats | None:
    """x moved into the region, or None if it is too far out."""
    size = float(np.abs(x).max())
    if not size < 1e50:
        return None
    violation = region.violation(x)
    if violation == 0:
        return x
    choices = region.choices
    if choices is not None:
        is_exact = violation <= FEASIBLE and choices.are_kept_by(x) and not np.count_nonzero(region.clipped(x) - x)
        return x if is_exact else _with_exact_choices(region, choices, x, seconds)
    if violation <= FEASIBLE:
        clipped = region.clipped(x)
        if np.array_equal(clipped, x) or region.violation(clipped) <= FEASIBLE:
            return clipped
    rows, lower, upper = region.unit_rows()
    farthest = _FARTHEST_REPAIR * max(1.0, size)
    for move in (_onto_nearby_face, partial(_onto_nearest_point, deadline=clock.now() + seconds)):
        moved = x
        for _ in range(3):
            activity = np.concatenate([moved, rows @ moved])
            below, above = lower - activity, upper - activity
            distance = max(below.max(), -above.min())
            if not 0 < distance <= farthest * math.sqrt(len(x)):
                break
            moved = region.clipped(moved + distance * move(rows, below / distance, above / distance))
            if not np.abs(moved - x).max() <= farthest:
                break
            if region.violation(moved) <= FEASIBLE:
                return moved
    return None


def _with_exact_choices(region: Region, choices: Choices, x: Floats, seconds: float) -> Floats | None:
    """However large the point, a choice is rounded only from within a solver's tolerance."""
    rounded = choices.rounded(x)
    farthest = _FARTHEST_REPAIR * np.where(choices.integer, 1, np.maximum(1, np.abs(x)))
    farthest = np.where(choices.buy_in > 0, np.minimum(farthest, choices.buy_in / 100), farthest)
    if (np.abs(rounded - x) > farthest).any() or not choices.are_kept_by(rounded):
        return None
    moved = repair(region.fixed_at(rounded), rounded, seconds)
    return moved if moved is not None and region.violation(moved) <= FEASIBLE else None


def _onto_nearby_face(rows: Crisp, below: Floats, above: Floats) -> Floats:
    """The shortest step onto every constraint that is about as near as the worst is violated.

    A point that is wrong by that much was meant to be on them, so this undoes its error in all directions.
    """
    n = rows.shape[1]
    nearer = np.where(np.abs(below) < np.abs(above), below, above)
    active = np.abs(nearer) <= 10
    step = np.where(active[:n], nearer[:n], 0.0)
    binding = rows[active[n:]]
    free = ~active[:n]
    if binding.shape[0] and free.any():
        system = binding[:, free]
        sides = nearer[n:][active[n:]] - binding @ step
        if math.prod(system.shape) <= _MOST_DENSE_CELLS:
            step[free] = np.linalg.lstsq(dense(system), sides)[0]
        else:
            step[free] = lsmr(system, sides, atol=1e-8, btol=1e-8, maxiter=500)[0]
    return step


def _onto_nearest_point(rows: Crisp, below: Floats, above: Floats, deadline: float) -> Floats:
    """The shortest step with below ≤ (step, rows @ step) ≤ above."""
    n = rows.shape[1]
    identity = sparse.eye_array(n)
    seconds = deadline - clock.now()
    if suits_daqp(rows):
        # A little room keeps equalities that repeat each other from being refused.
        answer = by_daqp(identity, np.zeros(n), rows, below - 1e-7, above + 1e-7, seconds)
    else:
        limits = np.maximum(below, -1e6), np.minimum(above, 1e6)
        each = iteration_seconds(identity, rows, seconds)
        answer = by_interior_point(identity, np.zeros(n), rows, *limits, each, deadline)
    return np.zeros(n) if answer is None else answer.x
