"""The tableau's steps for `run_rounds`, on a problem so small that none of them pauses."""

import math

from fuzzyqp.kernels import DONE, PAUSED, STUCK
from fuzzyqp.kernels.compiler import entry_point, inlined
from fuzzyqp.kernels.rounds import NO_PROGRESS, Plan, Progress, run_rounds
from fuzzyqp.kernels.tableau.descent import follow_edges
from fuzzyqp.kernels.tableau.feasible import build, draw
from fuzzyqp.kernels.tableau.neighbourhoods import edges_to_walk, near_neighbourhoods, share_kept
from fuzzyqp.kernels.tableau.pricing import price, refresh
from fuzzyqp.kernels.tableau.scaling import WELL_SCALED, find_reach, scale_rows
from fuzzyqp.kernels.tableau.state import (
    CEILING,
    EXACT_DRIFT,
    FLOOR,
    LINEAR,
    STATUS_WORDS,
    UNIT,
    VALUE,
    VARIABLE,
    Workspace,
    X,
    workspace_in,
)
from fuzzyqp.kernels.vectors import copy
from fuzzyqp.numbers.arrays import Floats

Given = tuple[
    Floats, Floats, Floats, Floats, Floats, Floats
]  # Q, c, the rows and sides with an axis of one end; lb, ub
Settings = tuple[int, float, int, int, int]  # the seed, the factor of the costs, n, m and the count of inequalities
_workspace_in = inlined(workspace_in)


@inlined
def _attempt(space: Workspace, t: int, t_max: int) -> int:
    tableau, rows, quadratic, directions, block, kept = space
    status = tableau.status
    v = tableau.vectors
    places = tableau.places
    walk = 0
    near, yes = near_neighbourhoods(t_max, len(rows)), t >= 0  # for a literal, Numba would compile a callee anew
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


@inlined
def _set_up(space: Workspace, given: Given, settings: Settings, must_be_bounded: bool) -> bool:
    """Returns whether the problem is of the kind asked for, and needs no units of its own."""
    (quadratic, linear, rows, sides, lb, ub) = given
    (seed, factor, n, m, inequalities) = settings
    v = space.tableau.vectors
    status = space.tableau.status
    for k in range(STATUS_WORDS - 1):
        space.block[k] = 0.0
    status.random = seed
    for j in range(n):
        v[UNIT, j], v[FLOOR, j], v[CEILING, j], v[LINEAR, j] = 1.0, lb[j], ub[j], factor * linear[0, j]
        for k in range(n):
            space.quadratic[j, k] = factor * quadratic[0, j * n + k]
    for i in range(m):
        v[FLOOR, n + i], v[CEILING, n + i] = -math.inf if i < inequalities else sides[0, i], sides[0, i]
    balanced, extent = scale_rows(rows[0].reshape(m, n), space.rows, v)
    is_bounded = find_reach(space.rows, v)
    return (is_bounded or not must_be_bounded) and balanced and not 0 < extent < 1 / WELL_SCALED


@entry_point
def tableau_rounds(memory: Floats, given: Given, settings: Settings, plan: Plan) -> Progress:
    """A seed of 0 or more sets the memory up."""
    space = _workspace_in(memory, settings[2], settings[3])
    if settings[0] >= 0 and not _set_up(space, given, settings, plan[4] == 0):
        return NO_PROGRESS
    return run_rounds(space, space.tableau.status, _attempt, _confirm, memory, plan)
