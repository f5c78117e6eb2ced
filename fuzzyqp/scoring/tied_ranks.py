"""Ranks among numbers that may be equal. SciPy's `rankdata` gives the same, but takes over half a second to import."""

from typing import Literal

import numpy as np

from fuzzyqp.numbers.arrays import Floats


def tied_ranks(values: Floats, ties: Literal["average", "min"] = "average") -> Floats:
    """Along the last axis, 1 being the least. Equal values share their mean rank, or their first. None may be NaN."""
    order = np.argsort(values)
    ordered = np.take_along_axis(values, order, -1)
    starts = np.ones(values.shape, np.bool_)  # of the runs of equal values
    starts[..., 1:] = ordered[..., 1:] != ordered[..., :-1]
    first = np.flatnonzero(starts)
    lengths = np.diff(first, append=starts.size)
    shared = first % values.shape[-1] + ((lengths + 1) / 2 if ties == "average" else 1)
    ranks = np.empty(values.shape)
    np.put_along_axis(ranks, order, np.repeat(shared, lengths).reshape(values.shape), -1)
    return ranks
