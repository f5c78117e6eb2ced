"""The tableau's memory. It is a few arrays with named rows, since every further array slows compilation and calls."""

from typing import NamedTuple

import numpy as np

from fuzzyqp.kernels.compiler import Status, record
from fuzzyqp.kernels.rounds import NOTE_WORDS
from fuzzyqp.numbers.arrays import Floats, Ints

STATUS = record(
    random="u8",
    movable="i8",  # the first so many non-basic variables are not fixed
    level="f8",  # the objective at the tableau's point
    noise="f8",  # the rounding error of that
    wear="i8",  # pivots since the tableau was built
    face_size="i8",
    face_rank="i8",
    steps="i8",  # taken by the operation in hand, so that it can go on after a pause
    stalls="i8",  # steps in a row that gained nothing
    edge="i8",  # of a long step that waits to be judged, and its direction
    direction="f8",
    judged="i8",  # 1 if the objective really falls along it, −1 if that is noise, 0 if none waits
)
STATUS_WORDS = STATUS.itemsize // 8

# Rows of `vectors`. Variables n to n + m − 1 are the rows' activities, and all are scaled.
# These five go by position in the tableau: the first n are non-basic, and the other m basic.
VALUE, LOWER, UPPER, GRADIENT, LENGTH = range(5)  # LENGTH is an edge's squared length, 1 + |rates[j]|²
POSITION_ROWS = 5
# These go by variable.
FLOOR, CEILING, LINEAR, UNIT = range(5, 9)  # x = UNIT × the scaled variable
REACH_LOW, REACH_HIGH = range(9, 11)  # the box that starting points are drawn from
NOISE = 11  # the size of the terms in each partial derivative
X = 12  # the point in the problem's units
STEP = 13  # the direction being tried, over the face's members
POINT, FIRST, SECOND, THIRD = range(14, 18)  # these hold nothing from one operation to the next
VECTOR_ROWS = 18

# Rows of `places`.
VARIABLE = 0  # which variable is at each position
MEMBER = 1  # the non-basic positions that the face's directions involve
WANTED = 2  # whether each variable is to be basic in the tableau being built
PLACE_ROWS = 3

SLACK = 1e-11  # how far a basic variable may pass its bound, so that a larger pivot can be chosen
SMALLEST_PIVOT = 1e-9
EXACT_DRIFT = 1e-12  # a point that is no further than this from the scaled rows needs no other check


class Tableau(NamedTuple):
    status: Status
    vectors: Floats  # (VECTOR_ROWS, n + m)
    places: Ints  # (PLACE_ROWS, n + m)
    rates: Floats  # (n, m): how each basic variable follows each non-basic one
    hessian: Floats  # (n, n): reduced


class Workspace(NamedTuple):
    tableau: Tableau
    rows: Floats  # (m, n), scaled
    quadratic: Floats  # (n, n), scaled
    directions: Floats  # (n, n)
    block: Floats  # all that a kept point needs, so that one copy restores it
    kept: Floats


def memory_words(n: int, m: int) -> int:
    return (
        NOTE_WORDS
        + n
        + 2 * STATUS_WORDS
        + 4 * n * n
        + 3 * n * m
        + (2 * PLACE_ROWS + POSITION_ROWS + VECTOR_ROWS) * (n + m)
    )


def workspace_in(memory: Floats, n: int, m: int) -> Workspace:
    """Views of one block of memory."""
    status_at = NOTE_WORDS + n
    hessian_at = status_at + STATUS_WORDS
    rates_at = hessian_at + n * n
    places_at = rates_at + n * m
    vectors_at = places_at + PLACE_ROWS * (n + m)
    rows_at = vectors_at + VECTOR_ROWS * (n + m)
    quadratic_at = rows_at + n * m
    kept_at = quadratic_at + 2 * n * n
    tableau = Tableau(
        memory[status_at:hessian_at].view(STATUS)[0],
        memory[vectors_at:rows_at].reshape(VECTOR_ROWS, n + m),
        memory[places_at:vectors_at].view(np.int64).reshape(PLACE_ROWS, n + m),
        memory[rates_at:places_at].reshape(n, m),
        memory[hessian_at:rates_at].reshape(n, n),
    )
    block = memory[status_at + 1 : vectors_at + POSITION_ROWS * (n + m)]  # without the state of the random numbers
    return Workspace(
        tableau,
        memory[rows_at:quadratic_at].reshape(m, n),
        memory[quadratic_at : quadratic_at + n * n].reshape(n, n),
        memory[quadratic_at + n * n : kept_at].reshape(n, n),
        block,
        memory[kept_at : kept_at + len(block)],
    )
