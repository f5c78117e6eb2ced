"""The graph of the pairs of variables that may not both be 1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.kernels.compiler import entry_point
from fuzzyqp.numbers.arrays import Flags, Floats, Ints

Places = NDArray[np.uint32]  # unsigned, so that no index is tested for counting from the end


class Conflicts(NamedTuple):
    """Variable j's rivals are rivals[starts[j] : ends[j]]."""

    starts: Places
    ends: Places
    rivals: Places


@entry_point
def list_rivals(conflicts: Conflicts, pairs: Places, is_conflict: Flags, listed_by: Places) -> None:
    """Each rival once, without the sort that SciPy would need. `ends` begins as `starts`, and `listed_by` as n."""
    starts, ends, rivals = conflicts
    for row in range(len(pairs)):
        for side in range(2 if is_conflict[row] else 0):
            j = pairs[row, side]
            rivals[ends[j]] = pairs[row, 1 - side]
            ends[j] += 1
    for j in range(len(ends)):
        listed = rivals[starts[j] : ends[j]]
        ends[j] = starts[j]
        for k in listed:
            if listed_by[k] != j:
                listed_by[k] = j
                rivals[ends[j]] = k
                ends[j] += 1


@entry_point
def force(conflicts: Conflicts, is_held: Flags, chosen: Ints) -> None:
    """Take these variables in turn, and drop the rivals of each."""
    starts, ends, rivals = conflicts
    for j in chosen:
        is_held[j] = True
        for k in rivals[starts[j] : ends[j]]:
            is_held[k] = False


@entry_point
def fill_matrix(conflicts: Conflicts, matrix: Floats) -> None:
    """Give each pair of rivals the sum of their diagonal entries."""
    starts, ends, rivals = conflicts
    for j in range(len(ends)):
        for k in rivals[starts[j] : ends[j]]:
            matrix[j, k] = matrix[j, j] + matrix[k, k]
