"""Random assignments, which keep out of the forbidden cells."""

import math

import numpy as np

from fuzzyqp.kernels.compiler import entry_point, kernel
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.assignment.kernels.state import HOLDER, NOWHERE, ORDER, QUEUE, REACHED_BY, WORKING, Board


@entry_point
def scatter(board: Board, share: float) -> bool:
    """Place this share of the items anew, and those that are NOWHERE. False if no assignment exists."""
    status = board.status
    place = board.places[WORKING]
    holder = board.places[HOLDER]
    order = board.places[ORDER]
    size = len(place)
    for k in range(size):
        holder[k] = NOWHERE
        other = int(uniform(status) * (k + 1))
        order[k] = order[other]
        order[other] = k
    for i in range(size):
        if uniform(status) < share or place[i] == NOWHERE:
            place[i] = NOWHERE
        else:
            holder[place[i]] = i
    is_placed = True
    for i in range(size):
        if is_placed and place[i] == NOWHERE:
            is_placed = _make_room(board, i)
    return is_placed


@kernel
def _make_room(board: Board, item: int) -> bool:
    """Place the item by the shortest chain of others that move on, the last of them to a free place."""
    place = board.places[WORKING]
    holder = board.places[HOLDER]
    queue = board.places[QUEUE]
    reached_by = board.places[REACHED_BY]
    for k in range(len(place)):
        reached_by[k] = NOWHERE
    queue[0] = item
    queued = 1
    done = 0
    while done < queued:
        i = queue[done]
        done += 1
        for k in board.places[ORDER]:
            if reached_by[k] != NOWHERE or board.linear[i, k] == math.inf:
                continue
            reached_by[k] = i
            if holder[k] == NOWHERE:
                free = np.uint32(k)
                while free != NOWHERE:
                    mover = holder[free] = reached_by[free]
                    place[mover], free = free, place[mover]
                return True
            queue[queued] = holder[k]
            queued += 1
    return False
