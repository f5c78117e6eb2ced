"""A region as a HiGHS model, and how to run it by our clock."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import highspy

from fuzzyqp import clock
from fuzzyqp.model.region import Region

_TOLERANCE = 1e-10  # the least that HiGHS allows
_DISTANT_LIMIT, _LONGEST_WAIT = 1e9, 0.02  # seconds


def linear_model(region: Region, tolerance: float = _TOLERANCE) -> Any:
    """Without costs, and without any discrete choices."""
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
