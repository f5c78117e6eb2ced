"""DAQP and PIQP behind one signature: minimise ½ xᵀQx + c · x subject to lower ≤ (x, rows @ x) ≤ upper."""

import math
from typing import Any, NamedTuple

import daqp
import numpy as np
import piqp
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.model.factorising import factorising_seconds, is_mostly_full
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Floats

_DAQP_EQUALITY = 5
_LARGEST_FOR_DAQP = 300
_DAQP_SPEED, _MOST_DAQP_ITERATIONS = 2e9, 10_000  # the first is in operations a second
_FEWEST_ITERATIONS = 10
_AMPLE_ITERATIONS = 80
_MOST_ITERATIONS = 150
_SHORTEST_CALL, _LONGEST_CALL, _LONGEST_PIQP_ITERATION = 0.02, 6.0, 0.15  # seconds


class Answer(NamedTuple):
    x: Floats
    converged: bool
    gap: float = 0.0  # between the value and the dual bound
    bound_prices: Floats | None = None  # positive where a lower bound holds x back, and negative for an upper one


def suits_daqp(rows: Crisp) -> bool:
    return bool(rows.shape[1] <= _LARGEST_FOR_DAQP and rows.shape[0] <= 30 * _LARGEST_FOR_DAQP)


def dense(matrix: Crisp) -> Floats:
    return np.array(matrix.toarray() if sparse.issparse(matrix) else matrix, order="C")


def _by_columns(matrix: Crisp) -> Floats:
    return np.asfortranarray(dense(matrix))


def daqp_iterations(shape: tuple[int, int], seconds: float) -> int:
    """How many DAQP may take on rows of this shape, or 0 if too few fit. Nothing can interrupt it."""
    m, n = shape
    operations = _DAQP_SPEED * min(max(seconds, _SHORTEST_CALL), _LONGEST_CALL) - n**2 * (n + m)
    count = int(min(operations / (2 * n * (n + m)), _MOST_DAQP_ITERATIONS))
    return count if count >= _FEWEST_ITERATIONS else 0


def by_daqp(
    quadratic: Crisp, linear: Floats, rows: Crisp, lower: Floats, upper: Floats, seconds: float, proximity: float = 0.0
) -> Answer | None:
    """An active-set method, for a small program. Without `proximity` it must be strictly convex."""
    iterations = daqp_iterations(rows.shape, seconds)
    if not iterations:
        return None
    settings = {"primal_tol": 1e-10, "iter_limit": iterations, "eps_prox": proximity, "eta_prox": 1e-9}
    kinds = np.where(lower == upper, _DAQP_EQUALITY, 0).astype(np.intc)
    limits = np.minimum(upper, 1e30), np.maximum(lower, -1e30)
    x, _, flag, _ = daqp.solve(dense(quadratic), dense(linear), dense(rows), *limits, kinds, **settings)
    return Answer(np.array(x), True) if flag == 1 else None


def iteration_seconds(quadratic: Crisp, rows: Crisp, seconds: float) -> float:
    """An estimate for an interior-point method that has so many seconds in all."""
    seconds = max(seconds, _SHORTEST_CALL)
    enough = min(seconds, _LONGEST_CALL) / _AMPLE_ITERATIONS
    return factorising_seconds(quadratic, rows, enough, clock.now() + seconds / 2)


def suits_piqp(each: float) -> bool:
    """Nothing can interrupt PIQP, so its iterations must be short."""
    return each <= _LONGEST_PIQP_ITERATION


def iterations_within(seconds: float, each: float) -> int:
    """How many an interior-point method may take, or 0 if too few fit into so many seconds."""
    seconds = min(max(seconds, _SHORTEST_CALL), _LONGEST_CALL if suits_piqp(each) else math.inf)
    count = int(min(seconds / each, _MOST_ITERATIONS)) if each <= _LONGEST_CALL else 0
    return count if count >= _FEWEST_ITERATIONS else 0


def piqp_solver(quadratic: Crisp, linear: Floats, rows: Crisp, lower: Floats, upper: Floats, iterations: int) -> Any:
    """Dense or sparse, as the program is."""
    n = len(linear)
    equal = (lower == upper)[len(linear) :]
    if is_mostly_full(quadratic, rows):
        solver = piqp.DenseSolver()
        layout = _by_columns
    else:
        solver = piqp.SparseSolver()
        layout = sparse.csc_matrix
    settings = solver.settings
    settings.eps_abs = 1e-9
    settings.max_iter = iterations
    # Its early guesses that a program is infeasible or unbounded are often wrong.
    settings.eps_primal_inf = settings.eps_dual_inf = 1e-10
    equalities = layout(rows if equal.all() else rows[equal]), upper[n:][equal]
    inequalities = layout(rows[~equal] if equal.any() else rows), lower[n:][~equal], upper[n:][~equal]
    solver.setup(layout(quadratic), linear, *equalities, *inequalities, lower[:n], upper[:n])
    return solver


def piqp_answer(solver: Any) -> Answer | None:
    status = solver.solve()
    x = np.array(solver.result.x)
    if status in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED) and np.abs(x).max() < 1e18:
        result = solver.result
        return Answer(x, status == piqp.PIQP_SOLVED, result.info.duality_gap, result.z_bl - result.z_bu)
    return None


def by_piqp(
    quadratic: Crisp, linear: Floats, rows: Crisp, lower: Floats, upper: Floats, iterations: int
) -> Answer | None:
    """An interior-point method."""
    return piqp_answer(piqp_solver(quadratic, linear, rows, lower, upper, iterations))
