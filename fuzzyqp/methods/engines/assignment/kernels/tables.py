"""The tables from which an exchange's gain is read, and their update after one (Taillard, 1991).

Two cells of one item, or of one place, are never taken together, so their entry of Q is left out.
"""

import math

import numpy as np

from fuzzyqp.kernels.compiler import kernel
from fuzzyqp.methods.engines.assignment.kernels.state import WORKING, Board, Quadratic
from fuzzyqp.numbers.arrays import Floats

_ROUNDING = 1e-13


@kernel
def load(board: Board) -> None:
    """Compute the tables, the level and its noise at the working assignment."""
    status = board.status
    place = board.places[WORKING]
    table = board.table
    size = len(place)
    if status.is_product:
        for i in range(size):
            for k in range(size):
                table[i, k] = board.linear[i, k]
        for term in range(len(board.flows)):
            for j in range(size):
                _add_outer(table, board.flows[term, j], board.distances[term, place[j]])
    else:
        for v in range(len(board.quadratic.sums)):
            board.quadratic.sums[v] = 0.0
        for j in range(status.items):
            _add_row(board.quadratic, board.quadratic.cells[j, place[j]], 1.0)
        _read_sums(board)
    noise = 0.0
    for i in range(status.items):
        largest = 0.0
        for k in range(size):
            if board.linear[i, k] < math.inf:
                largest = max(largest, abs(table[i, k] - board.linear[i, k]))
        noise += _ROUNDING * (largest + abs(board.linear[i, place[i]]))
        _write_bends(board, i, i + 1)
    status.noise = noise
    status.work += size * size + status.items * _work(board) // 2
    _write_level(board)


@kernel
def exchange(board: Board, r: int, s: int) -> None:
    """Items r and s take each other's places."""
    status = board.status
    place = board.places[WORKING]
    quadratic = board.quadratic
    old = place[r]
    new = place[s]
    place[r] = new
    place[s] = old
    if status.is_product:
        by_item = board.vectors[0]
        by_place = board.vectors[1]
        for term in range(len(board.flows)):
            for k in range(len(place)):
                by_item[k] = board.flows[term, r, k] - board.flows[term, s, k]
                by_place[k] = board.distances[term, new, k] - board.distances[term, old, k]
            _add_outer(board.table, by_item, by_place)
    else:
        _add_row(quadratic, quadratic.cells[r, old], -1.0)
        _add_row(quadratic, quadratic.cells[s, new], -1.0)
        _add_row(quadratic, quadratic.cells[r, new], 1.0)
        _add_row(quadratic, quadratic.cells[s, old], 1.0)
        _read_sums(board)
    first = 0 * r  # not a literal, for which Numba would compile the callee anew
    _write_bends(board, r, first)
    _write_bends(board, s, first)
    status.work += _work(board)
    _write_level(board)


@kernel
def _work(board: Board) -> int:
    """Of finding and making one exchange."""
    work: int = 4 * board.status.items * len(board.table)
    return work if board.status.is_product else work + 4 * len(board.quadratic.values) // len(board.quadratic.item)


@kernel
def _add_outer(table: Floats, by_item: Floats, by_place: Floats) -> None:
    for i in range(len(by_item)):
        factor = by_item[i]
        for k in range(len(by_place) if factor else 0):
            table[i, k] += factor * by_place[k]


@kernel
def _add_row(quadratic: Quadratic, v: int, sign: float) -> None:
    values, starts, columns, item, place, _, sums = quadratic
    n = len(item)
    if v == n:
        return
    i = item[v]
    k = place[v]
    if len(starts):
        for entry in range(np.uint64(starts[v]), np.uint64(starts[v + 1])):
            u = columns[entry]
            sums[u] += sign * values[entry] * ((item[u] != i) & (place[u] != k))
    else:
        row = values[v * n :]
        for w in range(n):
            sums[w] += sign * row[w] * ((item[w] != i) & (place[w] != k))


@kernel
def _read_sums(board: Board) -> None:
    """The rows of the stand-ins never change."""
    factor = board.status.factor
    for i in range(board.status.items):
        for k in range(len(board.table)):
            board.table[i, k] = board.linear[i, k] + factor * board.quadratic.sums[board.quadratic.cells[i, k]]


@kernel
def _entry(quadratic: Quadratic, v: int, u: int) -> float:
    values, starts, columns, item = quadratic[:4]
    n = len(item)
    found: float = 0.0
    if v < n and u < n and len(starts):
        entry = starts[v] + np.searchsorted(columns[starts[v] : starts[v + 1]], u)
        found = values[entry] if entry < starts[v + 1] and columns[entry] == u else 0.0
    elif v < n and u < n:
        found = values[v * n + u]
    return found


@kernel
def _write_bends(board: Board, r: int, first: int) -> None:
    """Of item r with each item from `first` on: what the two cost each other, before and after their exchange."""
    place = board.places[WORKING]
    cells = board.quadratic.cells
    own = place[r]
    bends = board.bends[r]
    others = range(np.uint64(first), np.uint64(len(place)))
    if board.status.is_product:
        for s in others:
            bends[s] = 0.0
        for term in range(len(board.flows)):
            flows = board.flows[term, r]
            distances = board.distances[term]
            for s in others:
                bends[s] += flows[s] * (distances[own, place[s]] + distances[place[s], own])
    else:
        for s in others:
            before = _entry(board.quadratic, cells[r, own], cells[s, place[s]])
            bends[s] = board.status.factor * (before + _entry(board.quadratic, cells[r, place[s]], cells[s, own]))
    for s in range(first, r):
        board.bends[s, r] = bends[s]


@kernel
def _write_level(board: Board) -> None:
    place = board.places[WORKING]
    total = 0.0
    for i in range(len(place)):
        total += board.table[i, place[i]] + board.linear[i, place[i]]
    board.status.level = total / 2
