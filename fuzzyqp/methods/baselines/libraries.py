"""A crisp program given to a library: DAQP or PIQP when it is convex, and otherwise SLSQP or L-BFGS-B."""

from collections.abc import Callable
from functools import cached_property
from typing import TypedDict

import numpy as np
from scipy import linalg, optimize

from fuzzyqp import clock
from fuzzyqp.methods.baselines.restarts import kkt_point
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.choice import LARGEST_PLAIN_TABLEAU
from fuzzyqp.methods.libraries.convex import solve_convex
from fuzzyqp.methods.libraries.convex_libraries import dense
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.methods.support import Support
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.features import CRISP
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

# One of SLSQP's dense iterations takes seconds here, and cannot be interrupted.
MOST_FOR_SLSQP = 1000
_SLSQP = Support(CRISP, most_variables=MOST_FOR_SLSQP, most_rows=10_000)
_LARGEST_BOX_FOR_SLSQP = 500


class Constraint(TypedDict):
    type: str
    fun: Callable[[Floats], Floats]
    jac: Callable[[Floats], Floats]


def slsqp_constraints(problem: Problem) -> list[Constraint]:
    """The rows in SciPy's form, without the dependent equalities on which SLSQP stops."""
    rows, _, upper = problem.region.unit_rows()
    rows = dense(rows)
    limits = upper[problem.n :]
    count = problem.region.inequalities
    constraints = [_affine("ineq", rows[:count], limits[:count])] if count else []
    if problem.m > count:
        triangle, order = linalg.qr(rows[count:].T, mode="r", pivoting=True)
        independent = count + np.sort(order[: np.count_nonzero(np.abs(triangle.diagonal()) > 1e-10)])
        if len(independent):
            constraints.append(_affine("eq", rows[independent], limits[independent]))
    return constraints


def slsqp_seconds(problem: Problem) -> float:
    """An estimate for one iteration."""
    return 2.5e-9 * problem.n**2 * (problem.n + problem.m)


def _affine(kind: str, rows: Floats, limits: Floats) -> Constraint:
    jacobian = -rows
    return {"type": kind, "fun": lambda x: limits + jacobian @ x, "jac": lambda x: jacobian}


class CrispSolver:
    _steps = 0
    _step_seconds = 0.0

    def __init__(self, program: Problem, run: Context) -> None:
        self._program = program
        self._run = run
        quadratic, linear = program.objective.costs()
        # The libraries' tolerances are absolute.
        size = program.objective.largest or 1.0
        self._quadratic, self._linear = quadratic / size, linear / size
        self.convex = is_convex(quadratic, seconds=run.deadline - clock.now())

    def convex_minimum(self) -> Floats | None:
        """The minimum, or None if the program is not convex or the libraries cannot solve it."""
        program = self._program
        seconds = self._run.deadline - clock.now()
        answer = solve_convex(program.region, self._quadratic, self._linear, seconds) if self.convex else None
        if answer is None:
            if program.m:
                _SLSQP.check("SLSQP, to which this crisp program must go,", program)
            return None
        return answer.x if answer.converged and program.n > LARGEST_PLAIN_TABLEAU else self._finished(answer.x)

    def local_minimum(self, start: Floats) -> Floats:
        """The library's descent from a feasible point."""
        region = self._program.region
        is_large_box = not self._program.m and len(start) > _LARGEST_BOX_FOR_SLSQP
        self._step_seconds = 0.0 if is_large_box else slsqp_seconds(self._program)
        if self._run.has_no_time_for(self._step_seconds):
            return self._finished(start)
        with np.errstate(all="ignore"):
            answer = optimize.minimize(
                self._objective,
                start,
                jac=True,
                method="L-BFGS-B" if is_large_box else "SLSQP",
                bounds=optimize.Bounds(region.lb.copy(), region.ub.copy()),
                constraints=self._constraints,
                options={"maxiter": 200 + 10 * len(start), "ftol": 1e-12},
                callback=self._keep_time,
            )
        x = repair(region, np.array(answer.x)) if np.abs(answer.x).max() < 1e18 else None
        return self._finished(start if x is None else x)

    def _finished(self, x: Floats) -> Floats:
        # On badly scaled programs the libraries stop short or break down, which would be a false win for
        # their rivals. The active-set method finishes such a descent, and leaves a local minimum as it is.
        finished = repair(self._program.region, kkt_point(self._program, x, self._run))
        return x if finished is None else finished

    @cached_property
    def _constraints(self) -> list[Constraint]:
        return slsqp_constraints(self._program)

    def _objective(self, x: Floats) -> tuple[float, Floats]:
        gradient = self._quadratic @ x + self._linear
        return float(x @ (gradient + self._linear)) / 2, gradient

    def _keep_time(self, x: Floats) -> None:
        self._steps += 1
        # A first descent that outlasts the time must not leave the trace empty, or it would lose by default.
        is_long_first = not self._run.evaluations and not self._program.m and len(x) > _LARGEST_BOX_FOR_SLSQP
        if is_long_first and self._steps.bit_count() == 1:
            self._run.record(x.copy())
        if self._run.has_no_time_for(self._step_seconds):
            raise StopIteration
