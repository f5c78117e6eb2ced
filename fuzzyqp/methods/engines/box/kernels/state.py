"""The box engine's memory, and the update along one row of Q that every move needs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.kernels.compiler import Status, kernel, record
from fuzzyqp.kernels.rounds import NOTE_WORDS
from fuzzyqp.numbers.arrays import Floats

Singles = NDArray[np.float32]
Places = NDArray[np.uint32]  # unsigned, so that no index is tested for counting from the end

STATUS = record(
    level="f8",
    noise="f8",  # the rounding error of the level
    random="u8",
    factor="f8",  # of the costs
    steps="i8",  # taken by the operation in hand, so that it can go on after a pause
    kept_level="f8",
    freezing="f8",  # the temperature below which the variables hold each other in place; 0 until `weights` is written
    shakes="i8",
    sweeps="f8",  # of the next shake
    growth="f8",  # each shake multiplies them by this
    is_binary="i8",  # starts and shakes must end at vertices
)
_STATUS_WORDS = STATUS.itemsize // 8

# Rows of `vectors`.
X, GRADIENT, KEPT_X, KEPT_GRADIENT = range(4)
LOWER, UPPER, LINEAR, DIAGONAL, SLOPE_NOISE = range(4, 9)
WIDTH = 9  # of the range in which a shake moves the variable
CHANGE = 10  # what a shake proposes to add to X
VECTOR_ROWS = 11

# Rows of `scaled`. A variable's costs, the others staying, are FIELD × u + u² / (2 SOFTNESS) at the PLACE u.
PLACE, FIELD, SOFTNESS, ORIGIN = range(4)
SCALED_ROWS = 4


class Box(NamedTuple):
    status: Status
    vectors: Floats
    values: Floats  # Q's entries, row by row
    starts: Places  # with `columns`, their CSR pattern; both are empty if Q is dense
    columns: Places
    # A shake works in 32 bits, on the variables scaled to [0, 1] and the costs to their freezing temperature.
    weights: Singles  # Q without its diagonal
    scaled: Singles
    scratch: Places  # (2, n + 1)


@kernel
def keep(status: Status, v: Floats) -> None:
    status.kept_level = status.level
    for j in range(v.shape[1]):
        v[KEPT_X, j] = v[X, j]
        v[KEPT_GRADIENT, j] = v[GRADIENT, j]


@kernel
def restore(status: Status, v: Floats) -> None:
    status.level = status.kept_level
    for j in range(v.shape[1]):
        v[X, j] = v[KEPT_X, j]
        v[GRADIENT, j] = v[KEPT_GRADIENT, j]


@kernel
def add_row(y: Any, a: Any, values: Any, starts: Places, columns: Places, j: Any) -> None:
    """y += a × row j."""
    if len(starts):
        for entry in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            y[columns[entry]] += a * values[entry]
    else:
        row = values[j * len(y) :]
        for k in range(len(y)):
            y[k] += a * row[k]


def memory_words(n: int, entries: int) -> int:
    return NOTE_WORDS + _STATUS_WORDS + (VECTOR_ROWS + SCALED_ROWS // 2 + 2) * n + entries // 2 + 2


def box_in(memory: Floats, n: int, values: Floats, starts: Places, columns: Places) -> Box:
    """Views of one block of memory."""
    vectors_at = NOTE_WORDS + n + _STATUS_WORDS
    scaled_at = vectors_at + VECTOR_ROWS * n
    scratch_at = scaled_at + SCALED_ROWS // 2 * n
    return Box(
        memory[NOTE_WORDS + n : vectors_at].view(STATUS)[0],
        memory[vectors_at:scaled_at].reshape(VECTOR_ROWS, n),
        values,
        starts,
        columns,
        memory[scratch_at + n + 1 :].view(np.float32)[: len(values)],
        memory[scaled_at:scratch_at].view(np.float32).reshape(SCALED_ROWS, n),
        memory[scratch_at : scratch_at + n + 1].view(np.uint32).reshape(2, n + 1),
    )
