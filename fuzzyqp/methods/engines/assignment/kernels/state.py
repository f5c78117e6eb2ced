"""The assignment engine's memory. An assignment is an array of each item's place."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.kernels.compiler import Status, kernel, record
from fuzzyqp.numbers.arrays import Floats, Ints

Places = NDArray[np.uint32]  # unsigned, so that no index is tested for counting from the end
NOWHERE = np.uint32(2**32 - 1)

# How a walk chooses its exchanges.
TABU, STEEPEST, FIRST, STILL = range(4)

STATUS = record(
    random="u8",
    items="i8",  # without the stand-ins
    factor="f8",  # of the costs
    is_product="i8",  # `flows` and `distances` stand for Q
    level="f8",
    noise="f8",  # the rounding error of the level
    work="i8",  # since the last return to Python
    # The walk in hand, which can go on after a pause.
    rule="i8",
    is_walking="i8",
    moves="i8",  # of all walks
    last_move="i8",  # that this one may make
    last_gain="i8",  # the move that reached BEST
    best_level="f8",
    # The pool.
    members="i8",
    outdated="i8",  # so many rows of the pool were found under other costs, and are to be walked from again
    failures="i8",  # children in a row that did not get in
    restarts="i8",
    children="i8",  # that the shake in hand has still to breed
    chosen_level="f8",
)

# Rows of `places`: the working assignment, the best of its walk, the kept one, and the best child of a shake.
WORKING, BEST, KEPT, CHOSEN = range(4)
HOLDER, ORDER, QUEUE, REACHED_BY = range(4, 8)  # scratch
PLACE_ROWS = 8


class Quadratic(NamedTuple):
    """Q in the variables' own order."""

    values: Floats  # row by row
    starts: Places  # with `columns`, the CSR pattern; both are empty if Q is dense
    columns: Places
    item: Places  # of each variable
    place: Places
    cells: Places  # the variable of each item and place, or n if there is none
    sums: Floats  # (n + 1,), of the rows of the variables that are 1; the last is 0


class Board(NamedTuple):
    status: Status
    places: Places
    quadratic: Quadratic
    flows: Floats  # times the factor
    distances: Floats
    linear: Floats  # [item, place], times the factor, and infinite in a forbidden cell
    table: Floats  # what the item would cost in the place, the other items staying
    bends: Floats  # [item, later item], what the table leaves out of their exchange
    vectors: Floats  # scratch, (2, places)
    tabu: Ints  # [item, place], the last move at which the item may not go back there
    pool: Places
    pool_levels: Floats


@kernel
def assign(target: Places, source: Places) -> None:
    for i in range(len(source)):
        target[i] = source[i]
