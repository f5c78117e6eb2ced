"""How far a right side or a cost may move before the answer leaves its face."""

import numpy as np
from scipy import sparse

from fuzzyqp.analysis.faces import Face
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Floats

_BLOCK = 2_000_000  # numbers held at once


def ranges(face: Face, changes: Crisp) -> tuple[Floats, Floats]:
    """How much of each column of `changes`, to the costs and then the sides, may be taken away and added.

    On the face, all that must keep its sign is linear in the change, so this is the simplex method's ratio test.
    """
    program = face.program
    free = face.free
    rows = face.rows
    n = len(face.x)
    below, above = face.room()
    falls, rises = np.full((2, changes.shape[1]), np.inf)

    def narrow(items: Crisp, columns: Crisp, rates: Floats) -> None:
        np.minimum.at(rises, columns, np.where(rates > 0, above[items], below[items]) / np.abs(rates))
        np.minimum.at(falls, columns, np.where(rates > 0, below[items], above[items]) / np.abs(rates))

    # What the free variables and the held rows' multipliers do to the quantities that `room` is for.
    is_variable = np.arange(len(below)) < n
    at_bound, loose = (sparse.diags_array(1.0 * flags) for flags in (face.held & is_variable, ~face.held))
    of_variables = sparse.eye_array(len(below), n)
    by_step = loose @ program.items[:, free] - at_bound @ of_variables @ program.quadratic[:, free]
    by_price = sparse.eye_array(len(below), format="csc")[:, rows] - at_bound @ of_variables @ program.items[rows].T
    # A cost also acts directly on its bound's multiplier, and a side on its row's slack.
    direct = sparse.csc_array(sparse.diags_array(-1.0 * (face.held == is_variable)) @ changes)
    moves = abs(changes[np.r_[free, rows]]).sum(axis=0) > 0
    entries = direct[:, ~moves].tocoo()
    kept = entries.data != 0
    narrow(entries.row[kept], np.flatnonzero(~moves)[entries.col[kept]], entries.data[kept])

    by_step = sparse.csr_array(by_step)
    by_price = sparse.csr_array(by_price)
    direct = direct[:, moves].tocsr()
    step_sizes = abs(by_step).sum(axis=1)
    price_sizes = abs(by_price).sum(axis=1)
    touched = np.flatnonzero(step_sizes + price_sizes + abs(direct).sum(axis=1))
    by_step = by_step[touched]
    by_price = by_price[touched]
    direct = direct[touched]
    moving = np.flatnonzero(moves)
    width = 1 + _BLOCK // (1 + len(touched))
    sides = changes[rows][:, moving]
    costs = changes[free][:, moving]
    for first in range(0, len(moving), width):
        block = slice(first, first + width)
        step, prices, slides = face.response(sides[:, block].toarray(), costs[:, block].toarray())
        rates = by_step @ step + by_price @ prices + direct[:, block].toarray()
        size = np.maximum(np.abs(step).max(axis=0, initial=0), np.abs(prices).max(axis=0, initial=0))
        items, columns = np.nonzero(np.abs(rates) > 1e-11 * np.outer((step_sizes + price_sizes)[touched], size))
        narrow(touched[items], moving[block][columns], rates[items, columns])
        falls[moving[block][slides]] = rises[moving[block][slides]] = 0
    return falls, rises
