"""The box's steps for `run_rounds`, on a problem so small that none of them pauses."""

import numpy as np

from fuzzyqp.kernels import DONE, PAUSED
from fuzzyqp.kernels.box.annealing import first_sweeps, reheat
from fuzzyqp.kernels.box.descent import EXACT, ROUGH, move_singly, refresh
from fuzzyqp.kernels.box.state import LINEAR, LOWER, UPPER, Box, X, box_in, keep
from fuzzyqp.kernels.compiler import entry_point, inlined
from fuzzyqp.kernels.rounds import Plan, Progress, run_rounds
from fuzzyqp.kernels.vectors import copy
from fuzzyqp.numbers.arrays import Floats

Settings = tuple[int, float, float]  # the seed, the factor of the costs, and the growth of the shakes
_box_in = inlined(box_in)


@inlined
def _attempt(box: Box, t: int, t_max: int) -> int:
    yes = t >= 0  # not a literal, for which Numba would compile the callee anew
    if t:
        box.status.steps = 0
        while reheat(box, t / t_max, box.status.sweeps) == PAUSED:
            pass
    else:
        refresh(box, yes)
    code = move_singly(box, yes, not yes, ROUGH)[0]
    return DONE if code == DONE else PAUSED


@inlined
def _confirm(box: Box, point: Floats, best: float) -> bool:
    no = box.status.steps < 0
    refresh(box, no)
    is_settled = move_singly(box, not no, no, EXACT)[0] == DONE and box.status.level < best - box.status.noise
    if is_settled:
        keep(box.status, box.vectors)
        copy(point, box.vectors[X])
    return is_settled


@entry_point
def box_rounds(
    memory: Floats, quadratic: Floats, linear: Floats, lb: Floats, ub: Floats, settings: Settings, plan: Plan
) -> Progress:
    """Q is dense, and Q and c each have an axis of one end. A seed of 0 or more sets the memory up."""
    (seed, factor, growth) = settings
    n = len(lb)
    dense = memory[:0].view(np.uint32)
    box = _box_in(memory, n, quadratic[0], dense, dense)
    status = box.status
    v = box.vectors
    if seed >= 0:
        status.random = seed
        status.factor = factor
        status.sweeps = first_sweeps(n)
        status.freezing = status.shakes = 0
        for j in range(n):
            v[LOWER, j], v[UPPER, j], v[LINEAR, j] = lb[j], ub[j], linear[0, j]
    status.growth = growth
    return run_rounds(box, status, _attempt, _confirm, memory, plan)
