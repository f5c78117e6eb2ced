"""The tableau's steps for `run_rounds`, on a problem so small that none of them pauses."""

from fuzzyqp.kernels import DONE, PAUSED, STUCK
from fuzzyqp.kernels.compiler import entry_point, inlined
from fuzzyqp.kernels.rounds import Plain, Plan, run_rounds
from fuzzyqp.kernels.vectors import copy
from fuzzyqp.methods.engines.tableau.kernels.descent import follow_edges
from fuzzyqp.methods.engines.tableau.kernels.feasible import build, draw
from fuzzyqp.methods.engines.tableau.kernels.neighbourhoods import edges_to_walk, near_neighbourhoods, share_kept
from fuzzyqp.methods.engines.tableau.kernels.pricing import price, refresh
from fuzzyqp.methods.engines.tableau.kernels.state import EXACT_DRIFT, VALUE, VARIABLE, Workspace, X, workspace_in
from fuzzyqp.numbers.arrays import Floats

_workspace_in = inlined(workspace_in)


@inlined
def _attempt(space: Workspace, t: int, t_max: int) -> int:
    tableau, rows, quadratic, directions, block, kept = space
    status = tableau.status
    v = tableau.vectors
    places = tableau.places
    walk = 0
    near = near_neighbourhoods(t_max, len(rows))
    yes = t >= 0  # for a literal, Numba would compile a callee anew
    if t:
        copy(block, kept)
    if 0 < t <= near:
        walk = edges_to_walk(t / near, status.movable, len(rows))
    else:
        for position in range(v.shape[1] if t else 0):
            v[X, places[VARIABLE, position]] = v[VALUE, position]
        draw(status, v, rows)
        status.steps = 0
        code = PAUSED
        while code == PAUSED:
            code = build(tableau, rows, yes)
        if code != DONE:
            return STUCK
        for position in range(v.shape[1] if t else 0):
            v[VALUE, position] += share_kept(t, t_max, near) * (v[X, places[VARIABLE, position]] - v[VALUE, position])
        status.steps = 0
        price(tableau, quadratic)
        if refresh(tableau, quadratic, rows)[1] > 100 * EXACT_DRIFT:
            return STUCK
    return follow_edges(tableau, directions, walk, yes, yes, yes)[0]


@inlined
def _confirm(space: Workspace, point: Floats, best: float) -> bool:
    tableau, rows, quadratic, directions, block, kept = space
    status = tableau.status
    drift = refresh(tableau, quadratic, rows)[1]
    before = status.level
    yes = drift >= 0
    code, level = follow_edges(tableau, directions, status.steps, yes, yes, yes)
    is_settled = drift <= EXACT_DRIFT and code == DONE and before - status.noise <= level < best - status.noise
    if is_settled:
        status.steps = status.stalls = status.face_rank = 0
        copy(kept, block)
        copy(point, tableau.vectors[X, : len(quadratic)])
    return bool(is_settled)


@entry_point
def tableau_rounds(memory: Floats, n: int, m: int, plan: Plain) -> tuple[Plain, float]:
    """Also returns the level's noise."""
    space = _workspace_in(memory, n, m)
    status = space.tableau.status
    progress = run_rounds(space, status, _attempt, _confirm, memory, Plan(*plan))
    return progress, status.noise
