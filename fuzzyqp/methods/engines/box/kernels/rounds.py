"""The box's steps for `run_rounds`, on a problem so small that none of them pauses."""

import numpy as np

from fuzzyqp.kernels import DONE, PAUSED
from fuzzyqp.kernels.compiler import entry_point, inlined
from fuzzyqp.kernels.rounds import Plain, Plan, run_rounds
from fuzzyqp.kernels.vectors import copy
from fuzzyqp.methods.engines.box.kernels.annealing import reheat
from fuzzyqp.methods.engines.box.kernels.descent import EXACT, ROUGH, move_singly, refresh
from fuzzyqp.methods.engines.box.kernels.state import Box, X, box_in, keep
from fuzzyqp.numbers.arrays import Floats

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
def box_rounds(memory: Floats, quadratic: Floats, n: int, growth: float, plan: Plain) -> tuple[Plain, float]:
    """Q is dense. Each shake is `growth` times as long as the last. Also returns the level's noise."""
    dense = memory[:0].view(np.uint32)
    box = _box_in(memory, n, quadratic, dense, dense)
    status = box.status
    status.growth = growth
    progress = run_rounds(box, status, _attempt, _confirm, memory, Plan(*plan))
    return progress, status.noise
