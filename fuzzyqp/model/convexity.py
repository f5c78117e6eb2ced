"""Whether a crisp symmetric matrix is convex."""

import math

import numpy as np
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.model.factorising import dense_factorising_seconds, factorising_seconds
from fuzzyqp.model.matrix import Crisp

_LONGEST_PROOF = 5.0  # seconds


def is_convex(quadratic: Crisp, slack: float = 1e-10, seconds: float = math.inf) -> bool:
    """Whether no eigenvalue is below −slack, once the matrix is scaled to a unit diagonal.

    A matrix that only an unaffordable factorisation could show to be convex counts as not convex.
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
    if dense_factorising_seconds(len(scale)) > max(seconds / 4, 0.01):
        return False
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
    direction = residual
    length = residual @ residual
    for _ in range(15):
        if (curvature := direction @ (image := matrix @ direction)) < 0:
            return False
        if curvature < 1e-100:
            break
        residual = residual - length / curvature * image
        direction = residual + (residual @ residual) / length * direction
        length = residual @ residual
    share = max(seconds / 4, 0.01)
    if factorising_seconds(matrix, None, allowed := min(_LONGEST_PROOF, share), clock.now() + share) > allowed:
        return False
    try:
        factors = linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((factors.U.diagonal() > 0).all() and np.array_equal(factors.perm_r, factors.perm_c))
