"""Write a problem into the engine's memory. On a small one, NumPy's calls would cost as much as the search."""

import math

from fuzzyqp.kernels.compiler import entry_point, inlined
from fuzzyqp.kernels.rounds import NOTE_WORDS
from fuzzyqp.methods.engines.tableau.kernels.scaling import find_reach, scale_rows
from fuzzyqp.methods.engines.tableau.kernels.state import CEILING, FLOOR, LINEAR, STATUS_WORDS, UNIT, workspace_in
from fuzzyqp.numbers.arrays import Floats

_workspace_in = inlined(workspace_in)


@entry_point
def load_region(
    memory: Floats, rows: Floats, sides: Floats, inequalities: int, lb: Floats, ub: Floats, units: Floats, seed: int
) -> tuple[bool, float, bool]:
    """Without `units`, each is 1. Returns what `scale_rows` and `find_reach` do."""
    m, n = rows.shape
    for k in range(NOTE_WORDS + n + STATUS_WORDS):
        memory[k] = 0.0
    space = _workspace_in(memory, n, m)
    status = space.tableau.status
    status.random = seed
    v = space.tableau.vectors
    for j in range(n):
        v[UNIT, j] = units[j] if len(units) else 1.0
        v[FLOOR, j] = lb[j]
        v[CEILING, j] = ub[j]
    for i in range(m):
        v[FLOOR, n + i] = -math.inf if i < inequalities else sides[i]
        v[CEILING, n + i] = sides[i]
    is_balanced, extent = scale_rows(rows, space.rows, v)
    return is_balanced, extent, find_reach(space.rows, v)


@entry_point
def load_costs(memory: Floats, m: int, quadratic: Floats, linear: Floats, factor: float) -> None:
    n = len(linear)
    space = _workspace_in(memory, n, m)
    v = space.tableau.vectors
    for j in range(n):
        v[LINEAR, j] = factor * linear[j] * v[UNIT, j]
        for k in range(n):
            space.quadratic[j, k] = factor * quadratic[j, k] * (v[UNIT, j] * v[UNIT, k])
