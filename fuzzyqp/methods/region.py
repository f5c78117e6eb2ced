"""The feasible region: whether it has a point, and the repair that every method's answer goes through."""

import math

import numpy as np

from fuzzyqp import kernels
from fuzzyqp.kernels.bridge import model_of
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

FEASIBLE = 1e-9
# A point that must move further than this, relative to its size, was not an answer.
_FARTHEST_REPAIR = 1e-4


def unit_rows(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """The rows scaled to length 1, and the bounds on x followed by those on these rows."""
    model = model_of(problem)
    lengths = np.linalg.norm(model.rows, axis=1)
    lengths[lengths == 0] = 1
    scale = np.concatenate([np.ones(problem.n), lengths])
    return model.rows / lengths[:, None], model.lower / scale, model.upper / scale


def feasible_point(problem: Problem, seconds: float) -> Floats | None:
    """A point from HiGHS: None if it shows that there is none, and empty if it cannot tell."""
    import highspy

    model, n = model_of(problem), problem.n
    if (model.lower > model.upper).any():
        return None
    solver = highspy.Highs()
    solver.silent()
    options = {"threads": 1, "time_limit": max(seconds, 0.02), "primal_feasibility_tolerance": FEASIBLE}
    for option, value in (options | {"small_matrix_value": 1e-12}).items():
        solver.setOptionValue(option, value)
    largest = np.abs(model.rows).max(axis=1, initial=0)
    scale = np.where((largest > 0) & ((largest < 1) | (largest > 1e9)), largest, 1)
    rows, columns = np.nonzero(model.rows)
    solver.addVars(n, model.lower[:n], model.upper[:n])
    starts = np.searchsorted(rows, np.arange(problem.m))
    entries = model.rows[rows, columns] / scale[rows]
    solver.addRows(problem.m, model.lower[n:] / scale, model.upper[n:] / scale, len(rows), starts, columns, entries)
    solver.run()
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    return np.array(solver.getSolution().col_value if status == highspy.HighsModelStatus.kOptimal else [])


def repair(problem: Problem, x: Floats) -> Floats | None:
    """x moved into the region, or None if it is too far out.

    Without this the sloppier solver would win, by the little that it gains outside the region.
    """
    assess, model, n = kernels.load().assess, model_of(problem), problem.n
    violation, _ = assess(model, x)
    if violation == 0:
        return x
    if violation == math.inf:
        return None
    clipped = np.clip(x, model.lower[:n], model.upper[:n])
    if violation <= FEASIBLE and assess(model, clipped)[0] <= FEASIBLE:
        return clipped
    rows, lower, upper = unit_rows(problem)
    farthest = _FARTHEST_REPAIR * max(1.0, float(np.abs(x).max()))
    for move in (_onto_nearby_face, _onto_nearest_point):
        moved = x
        for _ in range(3):
            activity = np.concatenate([moved, rows @ moved])
            below, above = lower - activity, upper - activity
            distance = max(below.max(), -above.min())
            if not 0 < distance <= farthest * math.sqrt(n):
                break
            moved = moved + distance * move(rows, below / distance, above / distance)
            moved = np.clip(moved, model.lower[:n], model.upper[:n])
            if not np.abs(moved - x).max() <= farthest:
                break
            if assess(model, moved)[0] <= FEASIBLE:
                return np.asarray(moved)
    return None


def _onto_nearby_face(rows: Floats, below: Floats, above: Floats) -> Floats:
    """The shortest step onto every constraint that is about as near as the worst is violated.

    A point that is wrong by that much was meant to be on them, so this undoes its error in all directions.
    """
    n = rows.shape[1]
    nearer = np.where(np.abs(below) < np.abs(above), below, above)
    active = np.abs(nearer) <= 10
    step = np.where(active[:n], nearer[:n], 0.0)
    binding, free = rows[active[n:]], ~active[:n]
    if len(binding) and free.any():
        step[free] = np.linalg.lstsq(binding[:, free], nearer[n:][active[n:]] - binding @ step)[0]
    return step


def _onto_nearest_point(rows: Floats, below: Floats, above: Floats) -> Floats:
    """The shortest step with below ≤ (step, rows @ step) ≤ above."""
    import daqp

    n = rows.shape[1]
    step, _, flag, _ = daqp.solve(np.eye(n), np.zeros(n), rows, np.minimum(above, 1e30), np.maximum(below, -1e30))
    return np.array(step) if flag > 0 else np.zeros(n)
