"""The engine's memory.

One index k runs over the variables and then the rows. A row may break, at a quadratic cost, so every set of choices has
a minimum and prices. With z = (x, the rows' prices), that minimum is a saddle point of ½ zᵀKz + LINEAR · z, where
K = [[Q, Aᵀ], [A, −GIVE]]. The *members* are the variables that move freely and the rows that bind.
"""

from typing import NamedTuple, cast

import numpy as np

from fuzzyqp.kernels.compiler import Status, record
from fuzzyqp.numbers.arrays import Floats, Ints

# Lists of `moves`. An entry is an estimate and two changes, and a change is twice a variable's index, plus 1 for up.
DOWNS, UPS, SINGLES, PAIRS = range(4)
MOVE_LISTS, LONGEST_LIST = 4, 24

STATUS = record(
    random="u8",
    n="i8",  # the problem's own variables, which Q is over
    variables="i8",  # with the added switches
    wholes="i8",  # how many of them are whole numbers
    factor="f8",  # of Q
    scale="f8",  # the size of the costs' terms
    work="i8",  # since the last pause
    # The active-set method.
    slots="i8",  # in use, of which some may be empty again
    wear="i8",  # pivots since the inverse was empty
    saved_slots="i8",
    saved_wear="i8",
    steps="i8",  # of the minimisation in hand
    looked_at="i8",  # the step of the last look at its progress
    seen="f8",  # the merit then
    released="i8",  # the variable or row that moved last
    refinements="i8",  # Newton steps in a row
    has_failed="i8",  # the inverse had no room for a row, or the steps ran out
    has_ray="i8",
    # What Python asks of the search.
    manner="i8",
    stiffness="f8",  # what breaking a row by its unit costs, in halves of the scale
    patience="i8",  # moves without a gain
    persistence="i8",  # so many more while no point has been feasible
    tenure="f8",  # the most moves for which a change stands
    breadth="i8",  # how many moves of each list are tried
    # The search.
    phase="i8",
    is_loose="i8",  # some whole numbers may take any value, until a dive rounds them
    merit="f8",  # of the point that the moves start from
    best="f8",  # the level of BEST
    excess="f8",  # of the worst row at the last look, in tolerances
    made="i8",  # moves
    moves=f"({MOVE_LISTS}, {LONGEST_LIST}, 3)f8",
    shaken_until="i8",  # the move until which the changes of a shake stand
    stale="i8",
    trial="i8",
    best_trial="i8",
    best_trial_merit="f8",
    rounded="i8",  # the variable that a dive fixed last, or NONE
    other_way="f8",  # its other whole value
)

# Rows of `vectors`. A trial changes the first few, so each of those has a saved copy.
VALUE = 0  # z
RESULT = 1  # Kz + LINEAR: a variable's slope, or a row's activity
HELD = 2  # the result at which a member is held
LOWER, UPPER = 3, 4  # under the present choices
LINEAR = 5  # for a row, the shift of the method of multipliers
GIVE = 6  # how far a row breaks for each unit of its price
CHANGING = 7  # the saved copies follow
FLOOR, CEILING = 14, 15  # a variable's bounds, while its switch is on if it has one
OFF_FLOOR, OFF_CEILING = 16, 17
GAP = 18  # the buy-in of a variable that may be held on either side of 0
UNIT, TOLERANCE = 19, 20
BEND = 21  # a variable's entry on Q's diagonal; for a row, what the estimates take for 1 / GIVE
STRAIN = 22  # the activity that would give a row its price under that
USUAL_PRICE = 23  # a running mean over the soft searches
STEP = 24  # a direction, by slot
IMAGE = 25  # K times a direction
BEST = 26  # the best feasible point of the search
RAY_START, RAY = 27, 28
TARGET = 29  # where the last estimate put a variable
# What the cheapest idle variable asks for making up for a push down on a row, and in the next row for one up.
HELP_SLOPE, HELP_BEND = 30, 32
VECTOR_ROWS = 34

# Rows of `places`.
SLOT, MEMBER, SAVED_SLOT, SAVED_MEMBER = range(4)
IS_DIRTY = 4  # the slot's row of the inverse differs from the saved one
IS_WHOLE = 5  # a whole number, or a row of nothing else
SWITCH = 6  # the binary variable that sets this one's bounds
WHOLES = 7  # a list
TABU = 8  # the move until which it stays as it is
IS_LOOSE = 9  # a whole number that is left to a dive
CAN_CROSS = 10  # a switch whose variable has a gap: once it is on, a step up takes that variable across
PLACE_ROWS = 11

STIFF = 1e6  # any less makes a soft search
# Numba would compile a function once more for each plain constant among its arguments.
NONE = cast(int, np.int64(-1))


class Space(NamedTuple):
    status: Status
    vectors: Floats
    places: Ints
    inverse: Floats  # (2, slots, slots): of the members' part of K, and a saved copy
    # Line k of this CSR pattern is K's, without GIVE or a dense Q. Line size + k lists the variables that k switches.
    starts: Ints
    columns: Ints
    entries: Floats
    dense: Floats  # Q row by row, or empty
