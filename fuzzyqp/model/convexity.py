"""Whether a crisp symmetric matrix is convex, and whether a sparse one can be factorised in reasonable time."""

import math

import numpy as np
from scipy import sparse

from fuzzyqp.model.matrix import Crisp

_ALWAYS_AFFORDABLE = 1500  # rows
_MOST_OPERATIONS = 1e11
_OPERATIONS_A_SECOND = 1e9  # of the estimate, which is far too high where the envelope is mostly empty


def is_convex(quadratic: Crisp, slack: float = 1e-10, seconds: float = math.inf) -> bool:
    """Whether no eigenvalue is below −slack, once the matrix is scaled to a unit diagonal.

    A sparse matrix that only an unaffordable factorisation could show to be convex counts as not convex.
    """
    diagonal = quadratic.diagonal()
    if diagonal.min(initial=0) < 0:
        return False
    sums = abs(quadratic) @ np.ones(len(diagonal))
    if sums[diagonal == 0].any():
        return False
    if slack >= 0 and (sums <= 2 * diagonal).all():
        return True
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
    if sparse.issparse(quadratic):
        return _is_definite(quadratic * scale * scale[:, None] + slack * sparse.eye_array(len(scale)), seconds)
    if (np.abs(scaled := quadratic * scale * scale[:, None]) > 1 + 1e-9).any():
        return False
    try:
        np.linalg.cholesky(scaled + slack * np.eye(len(scale)))
    except np.linalg.LinAlgError:
        return False
    return True


def _is_definite(matrix: Crisp, seconds: float) -> bool:
    from scipy.sparse import linalg  # slow to import, and seldom needed

    # Conjugate gradients soon meet a direction of negative curvature, if there is a marked one.
    matrix, residual = matrix.tocsr(), np.cos(np.arange(matrix.shape[0]) ** 2.0)
    direction, length = residual, residual @ residual
    for _ in range(15):
        if (curvature := direction @ (image := matrix @ direction)) < 0:
            return False
        if curvature < 1e-100:
            break
        residual = residual - length / curvature * image
        direction, length = residual + (residual @ residual) / length * direction, residual @ residual
    if not can_factorise(matrix, None, seconds):
        return False
    try:
        factors = linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.U.diagonal() > 0).all() and np.array_equal(factors.perm_r, factors.perm_c))


def can_factorise(quadratic: Crisp, rows: Crisp | None = None, seconds: float = math.inf) -> bool:
    """An estimate for Q, bordered by any rows, from its envelope. A library's factorisation cannot be interrupted."""
    if quadratic.shape[0] + (0 if rows is None else rows.shape[0]) <= _ALWAYS_AFFORDABLE or not sparse.issparse(
        quadratic
    ):
        return True
    from scipy.sparse import csgraph

    if rows is not None:
        quadratic = sparse.block_array([[quadratic, (rows := sparse.csr_array(rows)).T], [rows, None]])
    system = sparse.csr_array(quadratic)
    if (crowded := np.diff(system.indptr) > 10 * np.sqrt(system.shape[0])).any():
        system = system[~crowded][:, ~crowded]  # these would be eliminated last
    place = np.argsort(csgraph.reverse_cuthill_mckee(system, symmetric_mode=True))
    filled = np.diff(system.indptr) > 0
    widths = np.maximum(place[filled] - np.minimum.reduceat(place[system.indices], system.indptr[:-1][filled]), 0)
    operations = ((widths + float(crowded.sum())) ** 2).sum() + float(crowded.sum()) ** 3 / 3
    return bool(operations <= min(_MOST_OPERATIONS, seconds * _OPERATIONS_A_SECOND))
