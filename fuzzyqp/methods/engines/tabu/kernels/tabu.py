"""Tabu search over the binary variables, by flips and by swaps within a pool.

A pool is the variables of a row that counts ones, and no move breaks that row. The variables in no such row are a pool
too. The few other rows, the side rows, may be broken at a penalty.
"""

import math
from typing import NamedTuple

import numpy as np

from fuzzyqp.kernels import DONE, PAUSED
from fuzzyqp.kernels.compiler import entry_point, inlined, record
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.tabu.kernels.state import (
    Places,
    Records,
    Walk,
    adapt,
    add_step,
    breach,
    commit,
    coupling,
    penalty,
    signed,
)
from fuzzyqp.numbers.arrays import Floats

POOL = record(first="u4", end="u4", row="i8")  # its members, and its row or -1
# Rows of `vectors`, which have a last entry for no variable, so that a flip is a swap with that.
SIGN, BEND, FREE_AT, SCORE = range(4)  # SIGN is a flip's step, and FREE_AT the turn from which it may be made
SMALL_POOL = 16  # in which all pairs are tried
_RATE = 0.03  # at which the weights adapt
_LIGHTEST = 1e-6  # of the weights, in slopes


class Pools(NamedTuple):
    pools: Records
    members: Places
    side_rows: Places
    sides: Floats  # their entries, (side rows, n + 1)
    vectors: Floats
    listed: Places  # (2, SMALL_POOL + 1): the variables that may enter, and those that may leave
    scores: Floats  # theirs


@entry_point
def assign_pools(walk: Walk, candidates: Places, owners: Places) -> None:
    """Give each variable to the first of these rows that shares none with an earlier one. They are counted from 1."""
    for r in candidates:
        row = walk.rows[r]
        is_apart = True
        for place in range(row.first, row.end):
            is_apart = is_apart and owners[walk.entries[place].index] == 0
        for place in range(row.first, row.end if is_apart else row.first):
            owners[walk.entries[place].index] = r + 1


@inlined
def _score(walk: Walk, pools: Pools) -> None:
    """What each flip costs at the side rows' prices, or infinity if it is tabu."""
    n = len(walk.gradient)
    v = pools.vectors
    score = v[SCORE]
    turn = float(walk.status.turn)
    for j in range(n):
        score[j] = v[SIGN, j] * walk.gradient[j] + v[BEND, j] if v[FREE_AT, j] <= turn else math.inf
    for k in range(len(pools.side_rows)):
        price = walk.rows[pools.side_rows[k]].price
        for j in range(n if price else 0):
            score[j] += price * v[SIGN, j] * pools.sides[k, j]


@inlined
def _shortlist(pools: Pools, first: int, end: int, most: int) -> tuple[int, int]:
    """List the members that are best to enter and to leave, and return how many there are of each."""
    v = pools.vectors
    listed = pools.listed
    scores = pools.scores
    entering = leaving = 0
    if end - first <= SMALL_POOL:
        for place in range(first, end):
            j = pools.members[place]
            listed[0, entering] = listed[1, leaving] = j
            is_free = v[SCORE, j] < math.inf
            entering += is_free & (v[SIGN, j] > 0)
            leaving += is_free & (v[SIGN, j] < 0)
        return entering, leaving
    for k in range(most):
        scores[0, k] = scores[1, k] = math.inf
    last = np.uint64(most - 1)
    for place in range(first, end):
        j = pools.members[place]
        side = np.uint64(v[SIGN, j] < 0)
        score = v[SCORE, j]
        if score < scores[side, last]:
            k = most - 1
            while k > 0 and scores[side, np.uint64(k - 1)] > score:
                scores[side, np.uint64(k)] = scores[side, np.uint64(k - 1)]
                listed[side, np.uint64(k)] = listed[side, np.uint64(k - 1)]
                k -= 1
            scores[side, np.uint64(k)] = score
            listed[side, np.uint64(k)] = j
    for k in range(most):
        entering += scores[0, k] < math.inf
        leaving += scores[1, k] < math.inf
    return entering, leaving


@inlined
def _best_move(walk: Walk, pools: Pools, most: int) -> tuple[int, int]:
    """The variable to enter and the one to leave. A move to a new best point comes before any other."""
    status = walk.status
    v = pools.vectors
    n = len(walk.gradient)
    record_rise = status.best - status.noise - status.level
    best = math.inf
    is_record = False
    best_in = best_out = n
    ties = work = 0
    for pool in pools.pools:
        entering, leaving = _shortlist(pools, pool.first, pool.end, most)
        may_grow = may_shrink = True
        if pool.row >= 0:
            row = walk.rows[pool.row]
            value = walk.entries[row.first].value
            may_grow = breach(row, row.excess + value) <= 0
            may_shrink = breach(row, row.excess - value) <= 0
        pools.listed[0, entering] = pools.listed[1, leaving] = n
        work += 20 + (entering + 1) * (leaving + 1) * (3 + 3 * len(pools.side_rows))
        for a in range(leaving + may_grow):
            i = pools.listed[1, a]
            without = v[BEND, i] - walk.gradient[i] if i < n else 0.0
            for b in range(entering + (may_shrink and i < n)):
                j = pools.listed[0, b]
                rise = without
                if j < n:
                    rise += v[BEND, j] + walk.gradient[j]
                    if i < n:
                        rise -= status.factor * coupling(walk.values, walk.starts, walk.columns, n, i, j)
                cost = rise
                beats_record = rise < record_rise
                for k in range(len(pools.side_rows)):
                    row = walk.rows[pools.side_rows[k]]
                    excess = row.excess + pools.sides[k, j] - pools.sides[k, i]
                    cost += penalty(row, excess)
                    beats_record &= breach(row, excess) <= 0
                if beats_record:
                    record_rise = rise
                    is_record = True
                elif cost > best or is_record:
                    continue
                ties = ties + 1 if cost == best and not beats_record else 1
                best = cost
                if ties == 1 or uniform(status) * ties < 1:
                    best_in = signed(j)
                    best_out = signed(i)
    status.work += work + 40 * most + len(pools.members) + n * (1 + len(pools.side_rows)) // 2
    return best_in, best_out


@entry_point
def search_with_tabu(
    walk: Walk, pools: Pools, most: int, stay_out: float, stay_in: float, band: float, patience: int, until: int
) -> int:
    """Until `patience` turns have brought no better point. A flip is tabu for about `stay_out` or `stay_in` turns."""
    status = walk.status
    v = pools.vectors
    n = len(walk.gradient)
    for j in range(0 if status.turn else n):
        v[SIGN, j] = 1 - 2 * walk.variables[j].x
        v[BEND, j] = walk.variables[j].bend
        v[FREE_AT, j] = 0.0
    while status.work < until:
        if status.turn - status.last_gain > patience:
            return DONE
        _score(walk, pools)
        status.turn += 1
        for j in _best_move(walk, pools, most):
            if j < n:
                add_step(walk, j, v[SIGN, j])
                v[FREE_AT, j] = status.turn + (stay_in if v[SIGN, j] > 0 else stay_out) * (0.4 + 1.2 * uniform(status))
                v[SIGN, j] = -v[SIGN, j]
        if commit(walk):
            status.last_gain = status.turn
        for r in pools.side_rows:
            adapt(status, walk.rows[r], _RATE, band, _LIGHTEST * status.slope, True)
    return PAUSED
