"""Lemke's complementary pivoting, on the first-order conditions of a crisp program."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas

from fuzzyqp.methods.libraries.convex_libraries import dense
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

# Past this many conditions, dense pivots are far slower than the active-set method.
_MOST_CONDITIONS = 1000


def kkt_by_lemke(program: Problem, should_stop: Callable[[], bool]) -> Floats | None:
    """A KKT point, or None on a ray or at the pivot limit."""
    n = program.n
    lb = program.region.lb
    ub = program.region.ub
    has_lower = np.isfinite(lb)
    has_upper = np.isfinite(ub)
    boxed = has_lower & has_upper
    free = ~has_lower & ~has_upper
    if n + np.count_nonzero(boxed | free) + 2 * program.m - program.region.inequalities > _MOST_CONDITIONS:
        return None
    # The standard form has x = origin + basis @ y with y ≥ 0, and G y ≤ h.
    identity = np.eye(n)
    origin = np.where(has_lower, lb, np.where(has_upper, ub, 0.0))
    basis = np.hstack([identity * np.where(~has_lower & has_upper, -1, 1), -identity[:, free]])
    rows, _, upper = program.region.unit_rows()
    rows = dense(rows)
    equalities = slice(program.region.inequalities, None)
    rows = np.vstack([rows, -rows[equalities], identity[boxed]])
    limits = np.concatenate([upper[n:], -upper[n:][equalities], ub[boxed]]) - rows @ origin
    rows = rows @ basis
    quadratic, linear = map(dense, program.objective.costs())
    size = max(np.abs(quadratic).max(), np.abs(linear).max()) or 1.0
    matrix = np.block([[basis.T @ quadratic @ basis / size, rows.T], [-rows, np.zeros((len(rows), len(rows)))]])
    z = lemke(matrix, np.concatenate([basis.T @ (linear + quadratic @ origin) / size, limits]), should_stop)
    return None if z is None else origin + basis @ z[: basis.shape[1]]


def lemke(matrix: Floats, offset: Floats, should_stop: Callable[[], bool]) -> Floats | None:
    """z ≥ 0 such that w = matrix @ z + offset ≥ 0 and z · w = 0, or None."""
    size = len(offset)
    if (offset >= 0).all():
        return np.zeros(size)
    # The columns are w, z, the artificial variable and the right-hand side.
    tableau = np.asfortranarray(np.column_stack([np.eye(size), -matrix, -np.ones(size), offset]))
    basic = np.arange(size)
    artificial = 2 * size
    entering = artificial
    row = size - 1 - int(offset[::-1].argmin())
    for _ in range(50 + 20 * size):
        pivot_row = tableau[row] / tableau[row, entering]
        tableau = blas.dger(-1.0, tableau[:, entering].copy(), pivot_row, a=tableau, overwrite_a=True)
        tableau[row] = pivot_row
        leaving = int(basic[row])
        basic[row] = entering
        if leaving == artificial:
            values = np.zeros(2 * size)
            values[basic] = tableau[:, -1]
            return values[size:]
        entering = (leaving + size) % (2 * size)
        column = tableau[:, entering]
        candidates = np.flatnonzero(column > 1e-10 * max(1.0, np.abs(column).max()))
        if not len(candidates) or should_stop():
            return None
        # The lexicographic rule: ties in the ratio test are broken by the columns of the basis's inverse.
        for key in range(-1, size):
            ratios = tableau[candidates, key] / column[candidates]
            candidates = candidates[ratios <= ratios.min() + 1e-11 * (1 + abs(ratios.min()))]
            if key < 0 and artificial in basic[candidates]:
                candidates = candidates[basic[candidates] == artificial]
            if len(candidates) == 1:
                break
        row = int(candidates[0])
    return None
