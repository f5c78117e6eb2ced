"""The sizes past which input is refused, before anything that large is allocated."""

from fuzzyqp.errors import InputError

MAX_VARIABLES = 5_000
MAX_ROWS = 10_000
MAX_FILE_BYTES = 500 * 2**20
# Larger bounds mean "no bound", as in other solvers; larger coefficients would overflow when squared.
INFINITE_BOUND = 1e20
MAX_COEFFICIENT = 1e50


def check_size(variables: int, rows: int = 0) -> None:
    if variables > MAX_VARIABLES:
        raise InputError(f"the problem has {variables:,} variables; the limit is {MAX_VARIABLES:,}")
    if rows > MAX_ROWS:
        raise InputError(f"the problem has {rows:,} constraints; the limit is {MAX_ROWS:,}")
