"""What input is refused: sizes, before anything that large is allocated, and seeds and budgets that are none."""

import math
from numbers import Integral, Real
from typing import Any

from fuzzyqp.errors import InputError, shorten

MAX_VARIABLES = 10_000_000
MAX_ROWS = 10_000_000
MAX_NONZEROS = 50_000_000  # in Q, and again in the rows
# Up to these sizes a problem can also be laid out as dense arrays.
MAX_DENSE_VARIABLES = 5_000
MAX_DENSE_ROWS = 10_000
MAX_FILE_BYTES = 500 * 2**20
# Larger bounds mean "no bound", as in other solvers; larger coefficients would overflow when squared.
INFINITE_BOUND = 1e20
MAX_COEFFICIENT = 1e50


def check_size(variables: int, rows: int = 0, nonzeros: int = 0) -> None:
    if variables > MAX_VARIABLES:
        raise InputError(f"the problem has {variables:,} variables; the limit is {MAX_VARIABLES:,}")
    if rows > MAX_ROWS:
        raise InputError(f"the problem has {rows:,} constraints; the limit is {MAX_ROWS:,}")
    if nonzeros > MAX_NONZEROS:
        raise InputError(f"a matrix of the problem has {nonzeros:,} nonzeros; the limit is {MAX_NONZEROS:,}")


def fits_dense(variables: int, rows: int = 0) -> bool:
    return variables <= MAX_DENSE_VARIABLES and rows <= MAX_DENSE_ROWS


def checked_seed(seed: Any) -> int:
    is_whole = type(seed) is int or (isinstance(seed, Integral) and not isinstance(seed, bool))
    if not (is_whole and 0 <= int(seed) < 2**63):
        raise InputError(f"seed must be a whole number from 0 to 2⁶³ − 1, not {shorten(seed)}")
    return int(seed)


def check_budget(time_limit: Any, target: Any) -> None:
    if time_limit is not None and not (_is_number(time_limit) and time_limit > 0):
        raise InputError(f"time_limit must be a positive number of seconds, not {shorten(time_limit)}")
    if target is not None and not _is_number(target):
        raise InputError(f"target must be a finite number, not {shorten(target)}")


def checked_evaluations(most: Any) -> int | None:
    if most is None:
        return None
    if isinstance(most, bool) or not (_is_number(most) and most >= 1 and most % 1 == 0):
        raise InputError(f"max_evaluations must be a whole number from 1 up, not {shorten(most)}")
    return int(most)


def _is_number(value: Any) -> bool:
    return (type(value) in (float, int) or isinstance(value, Real)) and math.isfinite(value)
