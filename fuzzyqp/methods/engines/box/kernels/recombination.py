"""Take the good parts of a proposed change."""

import numpy as np

from fuzzyqp.kernels.compiler import kernel
from fuzzyqp.methods.engines.box.kernels.state import CHANGE, GRADIENT, LOWER, UPPER, Box, X, add_row


@kernel
def take_pieces(box: Box) -> None:
    """The changed variables fall into pieces that Q does not connect. Add to X each piece that does no harm.

    With a dense Q there is one piece, which is added in any case, so that the descent can go on from it.
    """
    status, v, values, starts, columns, _, _, scratch = box
    n = v.shape[1]
    change = v[CHANGE]
    piece = scratch[0]
    is_met = scratch[1]
    for j in range(n):
        is_met[j] = change[j] == 0
    for root in range(n):
        if is_met[root]:
            continue
        piece[0] = root
        is_met[root] = 1
        size = 1
        done = 0
        rise = 0.0
        while done < size and len(starts):
            j = piece[done]
            bend = 0.0
            for entry in range(np.uint64(starts[j]), np.uint64(starts[j + np.uint32(1)])):
                k = columns[entry]
                # Without a branch: the next place is always written, and only kept if the variable is new.
                piece[np.uint64(size)] = k
                size = size + (is_met[k] == 0)
                is_met[k] = 1
                bend += values[entry] * change[k]
            rise = rise + change[j] * (v[GRADIENT, j] + status.factor * bend / 2)
            done = done + 1
        for p in range(size if rise <= status.noise else 0):
            j = piece[p]
            place = min(max(v[X, j] + change[j], v[LOWER, j]), v[UPPER, j])
            slope = v[GRADIENT, j]
            step = place - v[X, j]
            v[X, j] = place
            add_row(v[GRADIENT], step * status.factor, values, starts, columns, np.int64(j))
            status.level += step * (slope + v[GRADIENT, j]) / 2
    status.steps = 0
