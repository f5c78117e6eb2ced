"""The value and the feasibility of a point of a crisp discrete problem, apart from any solver."""

import common  # isort: skip

import numpy as np
from scipy import sparse

import fuzzyqp


def value(problem: fuzzyqp.Problem, x: np.ndarray | None, tolerance: float) -> float | None:
    """None unless x is feasible. Only the rows have a tolerance, which is a share of their largest terms."""
    if x is None or not (_keeps_choices(problem, x) and _keeps_rows(problem, x, tolerance)):
        return None
    return float(x @ (common.crisp_quadratic(problem) @ x) / 2 + problem.c[:, 1] @ x + problem.constant.mode)


def _keeps_choices(problem: fuzzyqp.Problem, x: np.ndarray) -> bool:
    held = np.count_nonzero(x[problem.counted])
    return bool(
        ((problem.lb <= x) & (x <= problem.ub)).all()
        and (x[problem.integer] % 1 == 0).all()
        and ((x == 0) | (np.abs(x) >= problem.buy_in)).all()
        and held >= problem.min_nonzero
        and (problem.max_nonzero is None or held <= problem.max_nonzero)
    )


def _keeps_rows(problem: fuzzyqp.Problem, x: np.ndarray, tolerance: float) -> bool:
    if not problem.m:
        return True
    rows = sparse.vstack([sparse.csr_array(problem.A), sparse.csr_array(problem.Aeq)])
    excess = rows @ x - np.r_[problem.b, problem.beq]
    excess[len(problem.b) :] = np.abs(excess[len(problem.b) :])
    largest = (abs(rows) * np.maximum(np.abs(x), 1)).max(axis=1).toarray().ravel()
    return bool((excess <= tolerance * largest).all())
