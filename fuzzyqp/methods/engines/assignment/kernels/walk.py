"""The descents: by the first or the best exchange that gains, or on past a local minimum, as a tabu search."""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from fuzzyqp.kernels import DONE, PAUSED, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import entry_point, kernel
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.assignment.kernels.state import BEST, FIRST, STILL, TABU, WORKING, Board, assign
from fuzzyqp.methods.engines.assignment.kernels.tables import exchange, load

_signed = cast(Callable[[Any], int], np.int64)  # in compiled code `int` leaves an index unsigned

_SHORTEST_TENURE, _LONGEST_TENURE = 0.1, 0.4  # moves for each place
_MOST_MOVES = 1000  # for each place, so that gains that are only rounding errors cannot go on for ever


@entry_point
def walk(board: Board, patience: float) -> int:
    """From the working assignment to the best that it meets. A tabu walk ends after `patience` moves without a gain."""
    status = board.status
    place = board.places[WORKING]
    size = len(place)
    if not status.is_walking:
        _begin(board)
    while status.rule != STILL and status.moves < status.last_move:
        if status.work > WORK_AT_ONCE:
            status.work = 0
            return PAUSED
        gainful = status.best_level - status.level - status.noise
        is_patient = status.rule == TABU and status.moves - status.last_gain < patience
        r, s = _best_exchange(board, gainful, math.inf if is_patient else gainful)
        if r == s:
            break
        status.moves += 1
        for i in (r, s):
            tenure = size * (_SHORTEST_TENURE + (_LONGEST_TENURE - _SHORTEST_TENURE) * uniform(status))
            board.tabu[i, place[i]] = status.moves + math.ceil(tenure)
        exchange(board, r, s)
        if status.level < status.best_level - status.noise:
            _note_best(board)
    assign(place, board.places[BEST])
    status.level = status.best_level
    status.is_walking = False
    return DONE


@kernel
def _begin(board: Board) -> None:
    status = board.status
    load(board)
    status.moves += len(board.tabu)  # which outlasts every tabu
    status.last_move = status.moves + _MOST_MOVES * len(board.tabu)
    status.is_walking = True
    _note_best(board)


@kernel
def _note_best(board: Board) -> None:
    status = board.status
    status.best_level = status.level
    status.last_gain = status.moves
    assign(board.places[BEST], board.places[WORKING])


@kernel
def _best_exchange(board: Board, gainful: float, limit: float) -> tuple[int, int]:
    """The two items whose exchange raises the level least, and by less than `limit`, or else 0 and 0.

    One that takes both back to places that they have lately left must raise it by less than `gainful`.
    """
    status = board.status
    place = board.places[WORKING]
    table = board.table
    present = board.vectors[0]
    for i in range(len(place)):
        present[i] = table[i, place[i]]
    found = 0, 0
    for r in range(np.uint64(status.items)):
        own = place[r]
        row = table[r]
        column = table[:, own]
        bends = board.bends[r]
        leaving = present[r]
        for s in range(r + np.uint64(1), np.uint64(len(place))):
            rise = row[place[s]] + column[s] + bends[s] - present[s] - leaving
            if rise < limit and (rise < gainful or min(board.tabu[r, place[s]], board.tabu[s, own]) < status.moves):
                limit = rise
                found = _signed(r), _signed(s)
        if status.rule == FIRST and found[1]:
            break
    return found
