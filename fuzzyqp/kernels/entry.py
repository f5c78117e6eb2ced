"""The two compiled functions that Python calls."""

import math

import numpy as np
from numba import from_dtype, types

from fuzzyqp.kernels import codes
from fuzzyqp.kernels.acceptance import current_x, offer
from fuzzyqp.kernels.bridge import Model
from fuzzyqp.kernels.compiler import entry_point, kernel
from fuzzyqp.kernels.feasible import start_at
from fuzzyqp.kernels.measure import fuzzy_value, violation
from fuzzyqp.kernels.scaling import scale
from fuzzyqp.kernels.state import STATUS, Incumbent, Tableau, Workspace, allocate
from fuzzyqp.kernels.surrogate import is_skewed, price, set_surrogate
from fuzzyqp.kernels.vns import local_search, vns
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Ends

_INT, _FLOAT = types.int64, types.float64
_VECTOR, _MATRIX = _FLOAT[::1], _FLOAT[:, ::1]
_MODEL = types.NamedTuple((_FLOAT[:, :, ::1], _MATRIX, _VECTOR, _FLOAT, _MATRIX, _VECTOR, _VECTOR), Model)
_STATUS = from_dtype(STATUS)


@entry_point((_MODEL, _VECTOR))
def assess(model: Model, x: Floats) -> tuple[float, Ends]:
    """The violation and the fuzzy value at x. The violation is infinite if x or its value is not finite."""
    value = fuzzy_value(model, x, np.empty(len(x)))
    return (violation(model, x) if math.isfinite(value[0] + value[1] + value[2]) else math.inf), value


@kernel
def _search(
    model: Model,
    space: Workspace,
    saved: Tableau,
    incumbent: Incumbent,
    start: Floats,
    task: int,
    max_iter: int,
    t_max: int,
) -> None:
    status = space.status
    scale(model, space)
    if not start_at(space, start):
        if not status.stop:
            status.stop = codes.NO_FEASIBLE_POINT
        return
    # The starting point stands until a local search has done better, but is not an incumbent to be beaten.
    current_x(model, space)
    for j in range(len(incumbent.x)):
        incumbent.x[j] = space.scratch.point[j]
    status.found = True
    if task != codes.START:
        status.skewed = is_skewed(model)
        set_surrogate(model, space, 0.0, incumbent.x)
        price(space)
        if status.stop:
            offer(model, space, incumbent)
        elif local_search(model, space, saved, incumbent, task, False) and task != codes.KKT:
            vns(model, space, saved, incumbent, task, max_iter, t_max)


@entry_point((_MODEL, _VECTOR, _INT, _INT, _INT, types.uint64, _INT, _FLOAT, _FLOAT, _FLOAT))
def search(
    model: Model,
    start: Floats,
    task: int,
    max_iter: int,
    t_max: int,
    seed: int,
    clock: int,
    began: float,
    deadline: float,
    target: float,
) -> tuple[int, bool, bool, int, int, Floats, Floats]:
    """Returns why it stopped, whether it has a point, whether the region is known to be bounded,
    the iterations, the local searches, the point and the trace."""
    statuses = np.zeros(1, _STATUS)
    status = statuses[0]
    status.random, status.clock, status.rejected_level = seed, clock, math.inf
    status.began, status.deadline, status.target = began, deadline, target
    scaled, tableau, face, scratch, saved, incumbent = allocate(model.rows.shape[1], model.rows.shape[0])
    space = Workspace(status, scaled, tableau, face, scratch)
    _search(model, space, saved, incumbent, start, task, max_iter, t_max)
    # Reading through the array keeps it, and so the record, alive until here.
    final = statuses[0]
    return (
        max(final.stop, codes.ITERATIONS),
        final.found,
        final.bounded,
        final.iteration,
        final.evaluations,
        incumbent.x,
        incumbent.trace[: final.traced],
    )
