"""What the tabu engine does with chains: find a feasible point, descend, and anneal.

Each stops when the operation's work has reached `until`.
"""

import math

import numpy as np

from fuzzyqp.kernels import DONE, LONG_STEP, PAUSED
from fuzzyqp.kernels.compiler import entry_point, kernel
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.tabu.kernels.chains import (
    HARD,
    SOFT,
    THRIFTY,
    allowed_step,
    best_mend,
    build_chain,
    foresee,
    random_step,
    span,
    worse_rows,
)
from fuzzyqp.methods.engines.tabu.kernels.state import BROKEN, Places, Walk, adapt, add_step, commit, signed, undo
from fuzzyqp.numbers.arrays import Floats

_WIDEST_START = 100
_RANDOM_WALK = 0.01  # of the steps toward a feasible point that lead no nearer, so many are made all the same
_FOCUS = 0.25  # the share of an annealing's chains that begin in a broken row
_STUBBORN = 0.08  # and of those that are not thrifty
_ADAPTING, _SLOWEST, _FASTEST = 15_000, 0.005, 0.1  # the weights adapt faster in a shorter annealing
_LENIENT = 0.92  # the share of an annealing before it is strict
_LIGHTEST = 0.1  # in temperatures, for all the rows of a variable together
# The first steps that a descent tries for a variable. Each but the last goes down, and the one after it up.
_TO_NEXT, _AT_RANDOM, _TO_BOUND, _TO_ZERO = range(0, 8, 2)
LONG = 1e6  # a step of this length may be part of a ray
_EXPONENTIAL = -np.log((np.arange(2048) + 0.5) / 2048)  # its quantiles, since a logarithm is slow


@entry_point
def scatter(walk: Walk, point: Floats) -> None:
    """Draw a point that heeds no row."""
    for j in range(len(point)):
        variable = walk.variables[j]
        middle = min(max(0.0, variable.lb), variable.ub)
        low = max(variable.lb, middle - _WIDEST_START)
        high = min(variable.ub, middle + _WIDEST_START)
        drawn = low + np.floor(uniform(walk.status) * (high - low + 1))
        point[j] = drawn if abs(drawn) >= variable.least else 0.0


@kernel
def _broken_row(walk: Walk) -> int:
    r: int = signed(walk.lists[BROKEN, int(uniform(walk.status) * walk.status.broken)])
    return r


@entry_point
def seek(walk: Walk, compared: int, until: int) -> int:
    """Mend one broken row after another. One that resists gains weight."""
    status = walk.status
    while status.broken and status.work < until:
        r = _broken_row(walk)
        j, step, _ = best_mend(walk, r, compared)
        is_random = uniform(status) < _RANDOM_WALK
        if build_chain(walk, j, step, 0.0, SOFT, compared):
            commit(walk)
            continue
        undo(walk)
        walk.rows[r].weight += 1
        if is_random:
            j, step, _ = best_mend(walk, r, signed(1))
            add_step(walk, j, step)
            commit(walk)
    return PAUSED if status.broken else DONE


@entry_point
def sample_rises(walk: Walk, movable: Places, stride: float, compared: int, rises: Floats) -> int:
    """Fill `rises` with what random chains to feasible points would cost, and return how many there are."""
    status = walk.status
    count = 0
    for _ in range(len(rises)):
        j = signed(movable[int(uniform(status) * len(movable))])
        step = random_step(status, walk.variables[j], stride)
        if build_chain(walk, j, step, math.inf, HARD, compared) and abs(status.rise) > status.noise:
            rises[count] = abs(status.rise)
            count += 1
        undo(walk)
    return count


@entry_point
def anneal(
    walk: Walk,
    movable: Places,
    stride: float,
    is_hard: bool,
    compared: int,
    hot: float,
    cold: float,
    total: int,
    until: int,
) -> int:
    """Metropolis's rule on random chains, while the temperature falls over `total` work."""
    status = walk.status
    period = 16 + len(walk.rows) // 4
    rate = min(max(period * _ADAPTING / total, _SLOWEST), _FASTEST)
    lightest = _LIGHTEST / max(1.0, len(walk.entries) / (2 * len(movable)))
    while status.work < until:
        heat = hot * (cold / hot) ** (status.work / total)
        for _proposal in range(period):
            if status.broken and uniform(status) < _FOCUS:
                j, step, _ = best_mend(walk, _broken_row(walk), compared)
            else:
                status.turn = status.turn + 1 if status.turn + 1 < len(movable) else 0
                j = signed(movable[status.turn])
                step = random_step(status, walk.variables[j], stride)
            status.work += 20 + 4 * (walk.variables[j].end - walk.variables[j].first)
            limit = heat * _EXPONENTIAL[np.uint64(uniform(status) * len(_EXPONENTIAL))]
            mode = HARD if is_hard else SOFT if uniform(status) < _STUBBORN else THRIFTY
            if mode == THRIFTY and min(foresee(walk, np.uint64(j), step)) > limit:
                continue
            if build_chain(walk, j, step, limit, mode, compared):
                commit(walk)
            else:
                undo(walk)
            if status.work >= until:
                break
        for row in walk.rows:
            adapt(status, row, rate, 1.0, lightest * heat, status.work > _LENIENT * total)
        status.work += 4 * len(walk.rows)
    return PAUSED if status.work < total else DONE


@kernel
def _first_step(walk: Walk, j: int, kind: int) -> float:
    variable = walk.variables[j]
    width = variable.ub - variable.lb
    if kind < _AT_RANDOM:
        size = 1.0
    elif width == 1:
        return 0.0
    elif kind < _TO_BOUND:
        size = np.ceil(span(variable) ** uniform(walk.status))
    elif kind < _TO_ZERO:
        size = width if width < LONG**2 else span(variable)
    else:
        return allowed_step(variable, -variable.x)
    return allowed_step(variable, size if kind & 1 else -size)


@kernel
def _stretch(walk: Walk) -> bool:
    """Make the chain, and again at twice the length for as long as that pays. Returns whether it became very long."""
    status = walk.status
    length = status.length
    longest = 0.0
    while True:
        commit(walk)
        fits = True
        for k in range(length):
            j = signed(walk.chain[k].index)
            longest = max(longest, abs(walk.chain[k].step))
            step = 2 * walk.chain[k].step
            fits = fits and allowed_step(walk.variables[j], step) == step
            if fits:
                add_step(walk, j, step)
        if not fits or status.rise >= -status.noise or worse_rows(status, walk.rows, walk.lists)[0]:
            undo(walk)
            return False
        if longest > LONG:
            commit(walk)
            status.last_length = length
            return True


@entry_point
def descend(walk: Walk, movable: Places, takes_best: bool, compared: int, until: int) -> int:
    """Try chains from each variable in turn, until a whole sweep gains nothing."""
    status = walk.status
    while status.work < until:
        if status.turn - status.last_gain >= len(movable):
            if not status.steepest:
                return DONE
            status.random = status.steepest_random  # so that the sweep's best chain is built again
            j = status.steepest_index
            build_chain(walk, j, status.steepest_step, math.inf, HARD, compared)
            status.steepest = 0.0
            status.last_gain = status.turn
            if _stretch(walk):
                return LONG_STEP
        j = signed(movable[status.turn % len(movable)])
        status.turn += 1
        for kind in range(_TO_NEXT, _TO_ZERO + 1):
            step = _first_step(walk, j, kind)
            random = status.random
            if not step:
                continue
            if not build_chain(walk, j, step, status.steepest - status.noise, HARD, compared):
                undo(walk)
            elif takes_best:
                status.steepest = status.rise
                status.steepest_random = random
                status.steepest_index = j
                status.steepest_step = step
                undo(walk)
            else:
                status.last_gain = status.turn
                if _stretch(walk):
                    return LONG_STEP
    return PAUSED
