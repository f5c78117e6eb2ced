"""A symmetric matrix that is read a row at a time. Dense and sparse ones have one type, and so compile once."""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.kernels.compiler import entry_point, kernel
from fuzzyqp.numbers.arrays import Floats

Singles = NDArray[np.float32]
Indices = NDArray[np.uint32]  # unsigned, which spares the test for an index that counts from the end
signed = cast(Callable[[Any], int], np.int64)  # in compiled code `int` leaves an index unsigned


class Rows(NamedTuple):
    values: Floats
    starts: Indices
    columns: Indices  # ascending in each row, and empty if the matrix is dense


@kernel
def add_row(y: Floats, a: float, rows: Rows, i: int) -> int:
    """Add a times row i to y, and return the work."""
    first, last = rows.starts[i], rows.starts[i + 1]
    values = rows.values[first:last]
    if len(rows.columns):
        columns = rows.columns[first:last]
        for p in range(len(values)):
            y[columns[p]] += a * values[p]
        return 4 * len(values) + 20
    for j in range(len(values)):
        y[j] += a * values[j]
    return len(values)


@kernel
def entry(rows: Rows, i: int, j: int) -> float:
    low = signed(rows.starts[i])
    end = signed(rows.starts[i + 1])
    if not len(rows.columns):
        return float(rows.values[low + j])
    high = end
    while low < high:
        middle = (low + high) // 2
        if rows.columns[middle] < j:
            low = middle + 1
        else:
            high = middle
    return float(rows.values[low]) if low < end and rows.columns[low] == j else 0.0


@entry_point
def gather(rows: Rows, chosen: Indices, seeds: int, spares: Indices, places: Indices, part: Singles) -> None:
    """Fill `chosen`, after its first `seeds`, breadth first from the last of them, and put their entries in `part`.

    Where the sparse rows lead nowhere, the distinct `spares` go on. `places` is zero before and after.
    """
    count = seeds
    spare = 0
    for p in range(seeds):
        places[chosen[p]] = p + 1
    for turn in range(len(chosen)):
        p = (turn + seeds - 1) % seeds if turn < seeds else turn
        while p == count:
            if not places[spares[spare]]:
                chosen[count] = spares[spare]
                places[spares[spare]] = count + 1
                count += 1
            spare += 1
        for stored in range(rows.starts[chosen[p]], rows.starts[chosen[p] + 1]):
            j = rows.columns[stored]
            if not places[j] and count < len(chosen):
                chosen[count] = j
                places[j] = count + 1
                count += 1
            if places[j]:
                part[p, places[j] - 1] = rows.values[stored]
    for p in range(len(chosen)):
        places[chosen[p]] = 0
