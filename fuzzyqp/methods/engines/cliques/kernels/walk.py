"""Walks that raise the weight of the held variables. A move costs only as much as its variables have rivals.

The weights are whole numbers, so that sums of them are exact and ties are plain.
"""

import math
from typing import NamedTuple

import numpy as np

from fuzzyqp.kernels import DONE, PAUSED, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import Status, entry_point, kernel, record
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.cliques.kernels.conflicts import Conflicts, Places
from fuzzyqp.numbers.arrays import Flags, Ints

STATUS = record(
    random="u8",
    sample="i8",  # how many candidates are compared for a move
    steps="i8",  # moves that need not gain, which the walk has still to make
    blur="f8",  # the random part of a candidate's gain
    move="i8",
    work="i8",
    weight="i8",
    best="i8",  # the weight of the last point that was noted
    best_count="i8",
)

# Rows of `lists`. A variable that is not held is gainful if it outweighs its held rivals, and near if twice it does.
GAINFUL, NEAR, FAR, HELD, BEST = range(5)
_TENURE, _MORE_TENURE = 5, 7


class Walker(NamedTuple):
    status: Status
    conflicts: Conflicts
    weights: Ints  # 0 for a variable that is not worth holding
    burdens: Ints  # the weight of each variable's held rivals
    lists: Places
    counts: Ints  # of each list. FAR is never read, so it is not written either.
    kinds: Places  # the list that each variable is in
    positions: Places  # and where
    tabu: Ints  # the last move at which a variable may not come back


@entry_point
def begin(walker: Walker, is_held: Flags) -> None:
    """Go to these variables, but for those that are not worth holding."""
    status = walker.status
    status.weight = status.move = 0
    status.best = -1
    for kind in range(len(walker.counts)):
        walker.counts[kind] = 0
    for j in range(len(is_held)):
        walker.burdens[j] = walker.tabu[j] = 0
        walker.kinds[j] = FAR
        _file(walker.lists, walker.counts, walker.kinds, walker.positions, j, GAINFUL if walker.weights[j] else FAR)
    for j in range(len(is_held)):
        if is_held[j] and walker.weights[j]:
            _turn(walker, j)


@entry_point
def walk(walker: Walker) -> int:
    """Take a gainful variable, or else as a step a near one, or else any. The best point is in BEST at each return."""
    status = walker.status
    status.work = 0
    while status.work < WORK_AT_ONCE:
        status.move += 1
        status.work += 100
        j = _candidate(walker, GAINFUL)
        if j < 0 and not status.steps:
            _note(walker)
            return DONE
        if j < 0:
            status.steps -= 1
            j = _candidate(walker, NEAR)
        if j < 0:
            j = int(uniform(status) * len(walker.weights))
        if walker.weights[j] and walker.kinds[j] != HELD:
            _take(walker, j)
    _note(walker)
    return PAUSED


@kernel
def _candidate(walker: Walker, kind: int) -> int:
    """The best of a sample of this list that is not tabu, or −1."""
    status = walker.status
    count = walker.counts[kind]
    position = int(uniform(status) * count)
    found = -1
    highest = -math.inf
    for _ in range(min(count, status.sample)):
        position = position + 1 if position + 1 < count else 0
        j = walker.lists[kind, position]
        if walker.tabu[j] < status.move:
            score = walker.weights[j] - walker.burdens[j] + status.blur * uniform(status)
            if score > highest:
                found = j
                highest = score
    status.work += 4 * min(count, status.sample)
    return found


@kernel
def _take(walker: Walker, j: int) -> None:
    status = walker.status
    starts, _, rivals = walker.conflicts
    if walker.burdens[j] > walker.weights[j]:
        _note(walker)  # only before a loss, since it copies every held variable
    entry = np.uint64(starts[j])
    while walker.burdens[j]:
        while walker.kinds[rivals[entry]] != HELD:
            entry += np.uint64(1)
        if status.steps:  # a plain descent has no tabu
            walker.tabu[rivals[entry]] = status.move + _TENURE + int(_MORE_TENURE * uniform(status))
        _turn(walker, rivals[entry])
    _turn(walker, j)


@kernel
def _turn(walker: Walker, j: int) -> None:
    """Drop a variable that is held, or hold one that has no held rival."""
    status, (starts, ends, rivals), weights, burdens, lists, counts, kinds, positions, _ = walker
    is_held = kinds[j] == HELD
    change = -weights[j] if is_held else weights[j]
    status.weight += change
    status.work += 2 * (ends[j] - starts[j])
    _file(lists, counts, kinds, positions, j, GAINFUL if is_held else HELD)
    for entry in range(np.uint64(starts[j]), np.uint64(ends[j])):
        k = rivals[entry]
        burden = burdens[k] + change
        burdens[k] = burden
        kind = int(burden >= weights[k]) + int(burden >= 2 * weights[k])
        if kind != kinds[k]:
            _file(lists, counts, kinds, positions, k, kind)


@kernel
def _file(lists: Places, counts: Ints, kinds: Places, positions: Places, j: int, kind: int) -> None:
    """Move a variable to another list."""
    old = kinds[j]
    kinds[j] = kind
    if old != FAR:
        counts[old] -= 1
        last = lists[old, positions[j]] = lists[old, counts[old]]
        positions[last] = positions[j]
    if kind != FAR:
        positions[j] = counts[kind]
        lists[kind, counts[kind]] = j
        counts[kind] += 1


@kernel
def _note(walker: Walker) -> None:
    """The later of two equal points is taken, so that the search drifts over a plateau."""
    status = walker.status
    if status.weight >= status.best:
        status.best = status.weight
        status.best_count = walker.counts[HELD]
        status.work += status.best_count // 4
        for position in range(status.best_count):
            walker.lists[BEST, position] = walker.lists[HELD, position]
