"""Write a problem into the engine's memory. On a small one, NumPy's calls would cost as much as the search."""

import numpy as np

from fuzzyqp.kernels.compiler import entry_point, inlined
from fuzzyqp.kernels.vectors import copy
from fuzzyqp.methods.engines.box.kernels.annealing import first_sweeps
from fuzzyqp.methods.engines.box.kernels.state import LINEAR, LOWER, UPPER, box_in
from fuzzyqp.numbers.arrays import Floats

_box_in = inlined(box_in)


@entry_point
def load_bounds(memory: Floats, lb: Floats, ub: Floats, seed: int, is_binary: bool) -> None:
    no_pattern = memory[:0].view(np.uint32)
    box = _box_in(memory, len(lb), memory[:0], no_pattern, no_pattern)
    status = box.status
    status.random = seed
    status.is_binary = is_binary
    status.sweeps = first_sweeps(len(lb))
    copy(box.vectors[LOWER], lb)
    copy(box.vectors[UPPER], ub)


@entry_point
def load_costs(memory: Floats, linear: Floats, factor: float) -> None:
    no_pattern = memory[:0].view(np.uint32)
    box = _box_in(memory, len(linear), memory[:0], no_pattern, no_pattern)
    status = box.status
    status.factor = factor
    status.freezing = 0
    copy(box.vectors[LINEAR], linear)
