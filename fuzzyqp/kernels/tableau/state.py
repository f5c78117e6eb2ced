"""The tableau's memory. It is a few arrays with named rows, since every further array slows compilation and calls."""

from typing import NamedTuple

from fuzzyqp.kernels.compiler import Status, record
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


class Tableau(NamedTuple):
    status: Status
    vectors: Floats  # (VECTOR_ROWS, n + m)
    places: Ints  # (PLACE_ROWS, n + m)
    rates: Floats  # (n, m): how each basic variable follows each non-basic one
    hessian: Floats  # (n, n): reduced
