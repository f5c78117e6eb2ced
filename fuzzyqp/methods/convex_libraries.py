"""DAQP and PIQP behind one signature: minimise ½ xᵀQx + c · x subject to lower ≤ (x, rows @ x) ≤ upper."""

from typing import NamedTuple

import daqp
import numpy as np
import piqp
from scipy import sparse

from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Floats

_DAQP_EQUALITY = 5
_LARGEST_FOR_DAQP = 300


class Answer(NamedTuple):
    x: Floats
    converged: bool


def suits_daqp(rows: Crisp) -> bool:
    return bool(rows.shape[1] <= _LARGEST_FOR_DAQP and rows.shape[0] <= 30 * _LARGEST_FOR_DAQP)


def dense(matrix: Crisp) -> Floats:
    return np.array(matrix.toarray() if sparse.issparse(matrix) else matrix, order="C")


def by_daqp(quadratic: Crisp, linear: Floats, rows: Crisp, lower: Floats, upper: Floats) -> Answer | None:
    """An active-set method, for a small program that is strictly convex."""
    kinds = np.where(lower == upper, _DAQP_EQUALITY, 0).astype(np.intc)
    limits = np.minimum(upper, 1e30), np.maximum(lower, -1e30)
    x, _, flag, _ = daqp.solve(dense(quadratic), dense(linear), dense(rows), *limits, kinds, primal_tol=1e-10)
    return Answer(np.array(x), True) if flag == 1 else None


def by_piqp(quadratic: Crisp, linear: Floats, rows: Crisp, lower: Floats, upper: Floats) -> Answer | None:
    """An interior-point method, dense or sparse as Q is."""
    n, equal = len(linear), (lower == upper)[len(linear) :]
    if sparse.issparse(quadratic) or (n > 100 and np.count_nonzero(quadratic) < n**2 / 10):
        solver, layout = piqp.SparseSolver(), sparse.csc_matrix
    else:
        solver, layout = piqp.DenseSolver(), lambda matrix: np.asfortranarray(dense(matrix))
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-10
    equalities = layout(rows[equal]), upper[n:][equal]
    inequalities = layout(rows[~equal]), lower[n:][~equal], upper[n:][~equal]
    solver.setup(layout(quadratic), linear, *equalities, *inequalities, lower[:n], upper[:n])
    status = solver.solve()
    if status in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED) and np.abs(solver.result.x).max() < 1e18:
        return Answer(np.array(solver.result.x), status == piqp.PIQP_SOLVED)
    return None
