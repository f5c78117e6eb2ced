"""A region as a HiGHS model, and whether it has a point."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

from fuzzyqp import clock
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE, Region
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.scaling import Scaled, well_scaled

_TOLERANCE = 1e-10  # the least that HiGHS allows
_LARGEST_ALWAYS_SCALED = 5000  # beyond, finding the natural units would overrun a time limit


def linear_model(region: Region, tolerance: float = _TOLERANCE) -> Any:
    """Without costs."""
    solver, rows = highspy.Highs(), region.rows.sparse_end(0)
    solver.silent()
    for option, value in {"threads": 1, "primal_feasibility_tolerance": tolerance, "small_matrix_value": 1e-12}.items():
        solver.setOptionValue(option, value)
    solver.addVars(len(region.lb), region.lb, region.ub)
    solver.addRows(rows.shape[0], region.floors, region.sides[0], rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    return solver


def run_model(solver: Any, seconds: float) -> Any:
    """Solve it, and return its status. HiGHS fixes a thread's scheduler at the first run in it, so it gets our own."""
    solver.setOptionValue("time_limit", solver.getRunTime() + max(seconds, 0.0))  # its clock counts all runs
    with ThreadPoolExecutor(1) as thread:
        try:
            thread.submit(solver.run).result()
        except BaseException:
            solver.setOptionValue("time_limit", 0.0)  # or Ctrl-C would wait for the run to end
            raise
    return solver.getModelStatus()


def feasible_point(problem: Problem, seconds: float) -> Floats | None:
    """A point from HiGHS: None if it shows that there is none, and empty if it cannot tell."""
    if (problem.region.lb > problem.region.ub).any():
        return None
    if seconds <= 0 and problem.n > _LARGEST_ALWAYS_SCALED:
        return np.empty(0)
    deadline, answer = clock.now() + seconds, None
    scaled = Scaled(problem) if problem.n <= _LARGEST_ALWAYS_SCALED else well_scaled(problem)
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
