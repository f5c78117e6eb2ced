"""A region as a HiGHS model, and whether it has a point."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import highspy
import numpy as np

from fuzzyqp import clock
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE, Region
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.scaling import Scaled, can_scale, well_scaled

_TOLERANCE = 1e-10  # the least that HiGHS allows
_DISTANT_LIMIT, _LONGEST_WAIT = 1e9, 0.02  # seconds


def linear_model(region: Region, tolerance: float = _TOLERANCE) -> Any:
    """Without costs."""
    solver = highspy.Highs()
    rows = region.rows.sparse_end(0)
    solver.silent()
    for option, value in {"threads": 1, "primal_feasibility_tolerance": tolerance, "small_matrix_value": 1e-12}.items():
        solver.setOptionValue(option, value)
    solver.addVars(len(region.lb), region.lb, region.ub)
    solver.addRows(rows.shape[0], region.floors, region.sides[0], rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return solver


def run_model(solver: Any, seconds: float) -> Any:
    """Solve it, and return its status. HiGHS fixes a thread's scheduler at the first run in it, so it gets our own."""
    deadline = clock.now() + seconds
    # Its own limit is wall time, so that only serves to stop it, at our deadline or at Ctrl-C.
    solver.setOptionValue("time_limit", _DISTANT_LIMIT if seconds > 0 else 0.0)
    with ThreadPoolExecutor(1) as thread:
        try:
            running = thread.submit(solver.run)
            while not running.done() and (left := deadline - clock.now()) > 0:
                wait([running], min(left, _LONGEST_WAIT))
        finally:
            solver.setOptionValue("time_limit", 0.0)
    running.result()
    return solver.getModelStatus()


def feasible_point(problem: Problem, seconds: float) -> Floats | None:
    """A point from HiGHS: None if it shows that there is none, and empty if it cannot tell."""
    if (problem.region.lb > problem.region.ub).any():
        return None
    is_large = not can_scale(problem, 0)
    if is_large and (seconds <= 0 or not (problem.is_well_scaled or can_scale(problem, seconds))):
        return np.empty(0)
    deadline = clock.now() + seconds
    answer = None
    scaled = well_scaled(problem) if is_large else Scaled(problem)
    # Presolve works to tolerances of its own, so the simplex method must agree with an `infeasible` from it.
    for presolve in ("on", "off"):
        solver = linear_model(scaled.problem.region)
        solver.setOptionValue("presolve", presolve)
        status = run_model(solver, max(deadline - clock.now(), 0.05))
        if status == highspy.HighsModelStatus.kOptimal:
            answer = scaled.invert(np.array(solver.getSolution().col_value))
            if problem.region.violation(answer) <= FEASIBLE:
                return answer
        elif status != highspy.HighsModelStatus.kInfeasible:
            return np.empty(0) if answer is None else answer
    return None if status == highspy.HighsModelStatus.kInfeasible else answer
