"""The search's working memory, allocated once for each call."""

from typing import Any, NamedTuple

import numpy as np

from fuzzyqp.kernels.codes import TRACE_LENGTH
from fuzzyqp.kernels.compiler import allocating
from fuzzyqp.numbers.arrays import Floats, Ints

# Every scalar that changes. A record is passed to kernels as one pointer.
STATUS = np.dtype(
    [
        ("random", "u8"),  # the generator's state
        ("clock", "i8"),  # the address of Python's clock function
        ("began", "f8"),
        ("deadline", "f8"),
        ("target", "f8"),  # for Yager's index, when minimising
        ("stop", "i8"),
        ("work", "i8"),  # arithmetic done since the clock was last read
        ("iteration", "i8"),
        ("evaluations", "i8"),
        ("found", "?"),  # a feasible point is in hand
        ("bounded", "?"),  # the region is known to be bounded
        ("skewed", "?"),  # Kerre's order may differ from Yager's
        ("movable", "i8"),  # the first so many non-basic variables are not fixed
        ("level", "f8"),  # the surrogate objective at the tableau's point
        ("level_noise", "f8"),
        ("wear", "i8"),  # pivots since the tableau was rebuilt
        ("pivoted", "?"),  # the matrices differ from the saved ones
        ("saved_movable", "i8"),
        ("saved_level", "f8"),
        ("saved_wear", "i8"),
        ("rejected_level", "f8"),
        ("face_size", "i8"),
        ("face_rank", "i8"),
        ("incumbents", "i8"),
        ("traced", "i8"),
    ],
    align=True,
)
Status = Any
REMEMBERED_INCUMBENTS = 256


class Scaled(NamedTuple):
    """The crisp program that the descent sees. Variables n to n + m − 1 are the rows' activities."""

    unit: Floats  # (n,): x = unit × the scaled variable
    rows: Floats  # (m, n)
    lower: Floats  # (n + m,)
    upper: Floats
    reach: Floats  # (2, n): the box that starting points are drawn from
    quadratic: Floats  # (n, n): the surrogate objective
    linear: Floats
    noise: Floats  # (n + m,): the size of the terms in each partial derivative


class Tableau(NamedTuple):
    """A point and the simplex tableau at it. Positions below n are non-basic, and the other m are basic."""

    variable: Ints  # (n + m,): which variable is at each position
    value: Floats
    lower: Floats
    upper: Floats
    rates: Floats  # (n, m): how each basic variable follows each non-basic one
    length: Floats  # (n,): the squared length of each edge, 1 + |rates[j]|²
    gradient: Floats  # (n,): reduced
    hessian: Floats  # (n, n): reduced


class Face(NamedTuple):
    """Conjugate directions along which the objective is already least."""

    members: Ints  # (n,): the non-basic positions that the directions involve
    directions: Floats  # (n, n): rows D with D H Dᵀ = I, over the members
    step: Floats  # (n,): the direction being tried, over the members


class Scratch(NamedTuple):
    """Vectors of length n + m that hold nothing from one operation to the next."""

    point: Floats
    first: Floats
    second: Floats
    third: Floats
    marks: Ints


class Incumbent(NamedTuple):
    x: Floats
    values: Floats  # (REMEMBERED_INCUMBENTS, 3): a ring of the latest incumbents' values, when minimising
    trace: Floats  # (TRACE_LENGTH, 5): seconds, iteration, low, mode, high


class Workspace(NamedTuple):
    status: Status
    scaled: Scaled
    tableau: Tableau
    face: Face
    scratch: Scratch


@allocating
def _new_tableau(n: int, m: int, hessian: Floats) -> Tableau:
    return Tableau(
        np.empty(n + m, np.int64),
        np.empty(n + m),
        np.empty(n + m),
        np.empty(n + m),
        np.empty((n, m)),
        np.empty(n),
        np.empty(n),
        hessian,
    )


@allocating
def allocate(n: int, m: int) -> tuple[Scaled, Tableau, Face, Scratch, Tableau, Incumbent]:
    """The workspace's arrays, a second tableau for the incumbent, and the incumbent itself."""
    size = n + m
    quadratic = np.empty((n, n))
    scaled = Scaled(
        np.empty(n),
        np.empty((m, n)),
        np.empty(size),
        np.empty(size),
        np.empty((2, n)),
        quadratic,
        np.empty(n),
        np.empty(size),
    )
    # Without rows nothing pivots, and the reduced Hessian is the objective's own.
    tableau = _new_tableau(n, m, np.empty((n, n)) if m else quadratic)
    saved = _new_tableau(n, m, np.empty((n, n)) if m else quadratic)
    face = Face(np.empty(n, np.int64), np.empty((n, n)), np.empty(n))
    scratch = Scratch(np.empty(size), np.empty(size), np.empty(size), np.empty(size), np.empty(size, np.int64))
    incumbent = Incumbent(np.empty(n), np.empty((REMEMBERED_INCUMBENTS, 3)), np.empty((TRACE_LENGTH, 5)))
    return scaled, tableau, face, scratch, saved, incumbent
