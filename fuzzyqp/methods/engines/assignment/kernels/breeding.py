"""The far shakes: a pool of local minima, whose children take each item's place from one of two parents.

Good assignments share many places, which a random shake would lose.
"""

from fuzzyqp.kernels import DONE, PAUSED, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import entry_point, kernel
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.assignment.kernels.placing import scatter
from fuzzyqp.methods.engines.assignment.kernels.state import CHOSEN, HOLDER, NOWHERE, WORKING, Board, assign
from fuzzyqp.methods.engines.assignment.kernels.walk import walk

# Each pool in turn: its size, and the patience of its children's walks in moves for each item. A small pool settles
# soonest, a large one suits costs with a structure, and long walks suit those without.
_POOLS = (10, 0.1), (20, 0.1), (40, 0.1), (20, 1.0), (40, 0.1), (40, 0.4)
LARGEST_POOL = max(size for size, _ in _POOLS)
_KIN = 0.3  # a child that differs from a member in at most this share of the items can only replace that one
_MOST_FAILURES = 4  # for each member


@entry_point
def breed(board: Board) -> int:
    """Breed `status.children`, and note the best of them as CHOSEN. A pool that has stopped gaining starts afresh."""
    status = board.status
    while status.children:
        size, patience = _POOLS[status.restarts % len(_POOLS)]
        if not status.is_walking:
            if status.work > WORK_AT_ONCE:
                status.work = 0
                return PAUSED
            _conceive(board, size)
        if walk(board, status.items * patience) == PAUSED:
            return PAUSED
        status.children -= 1
        if status.level < status.chosen_level:
            status.chosen_level = status.level
            assign(board.places[CHOSEN], board.places[WORKING])
        _admit(board, size)
        if status.failures > _MOST_FAILURES * size:
            status.members = status.outdated = status.failures = 0
            status.restarts += 1
    return DONE


@kernel
def _conceive(board: Board, size: int) -> None:
    status = board.status
    place = board.places[WORKING]
    if status.members < status.outdated:
        assign(place, board.pool[status.members])
        return
    holder = board.places[HOLDER]
    for i in range(len(place)):
        place[i] = holder[i] = NOWHERE
    if status.members == size:
        first = int(uniform(status) * size)
        second = (first + 1 + int(uniform(status) * (size - 1))) % size
        for i in range(status.items):
            for parent in (first, second) if uniform(status) < 0.5 else (second, first):
                if holder[board.pool[parent, i]] == NOWHERE:
                    place[i] = board.pool[parent, i]
                    holder[place[i]] = i
                    break
    scatter(board, 0.0)


@kernel
def _admit(board: Board, size: int) -> None:
    """The working assignment fills a gap in the pool, or replaces a worse member: its kin, or else the worst."""
    status = board.status
    place = board.places[WORKING]
    levels = board.pool_levels
    rival = status.members
    if status.members < size:
        status.members += 1
    else:
        rival = nearest = 0
        fewest = len(place)
        for member in range(size):
            differing = 0
            for i in range(status.items):
                differing += board.pool[member, i] != place[i]
            if differing < fewest:
                nearest = member
                fewest = differing
            if levels[member] > levels[rival]:
                rival = member
        if fewest <= _KIN * status.items:
            rival = nearest
        if status.level >= levels[rival] - status.noise:
            status.failures += 1
            return
    status.failures = 0
    levels[rival] = status.level
    assign(board.pool[rival], place)
