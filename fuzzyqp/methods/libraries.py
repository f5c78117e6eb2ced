"""A crisp program given to a library: DAQP or PIQP when it is convex, and SLSQP otherwise."""

from functools import cached_property
from typing import Any

import daqp
import numpy as np
import piqp
from scipy import linalg, optimize, sparse

from fuzzyqp.kernels.bridge import costs, is_convex
from fuzzyqp.methods.region import repair, unit_rows
from fuzzyqp.methods.restarts import kkt_point
from fuzzyqp.methods.run import Run
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

_LARGEST_FOR_DAQP = 300


def slsqp_constraints(problem: Problem) -> list[dict[str, Any]]:
    """The rows in SciPy's form, without the dependent equalities on which SLSQP stops."""
    rows, _, upper = unit_rows(problem)
    limits, count = upper[problem.n :], len(problem.b)
    constraints = [_affine("ineq", rows[:count], limits[:count])] if count else []
    if len(problem.beq):
        triangle, order = linalg.qr(rows[count:].T, mode="r", pivoting=True)
        independent = count + np.sort(order[: np.count_nonzero(np.abs(triangle.diagonal()) > 1e-10)])
        if len(independent):
            constraints.append(_affine("eq", rows[independent], limits[independent]))
    return constraints


def _affine(kind: str, rows: Floats, limits: Floats) -> dict[str, Any]:
    jacobian = -rows
    return {"type": kind, "fun": lambda x: limits + jacobian @ x, "jac": lambda x: jacobian}


class CrispSolver:
    def __init__(self, program: Problem, run: Run) -> None:
        self._program, self._run = program, run
        quadratic, linear = costs(program)
        # The libraries' tolerances are absolute.
        size = max(np.abs(quadratic).max(), np.abs(linear).max()) or 1.0
        self._quadratic, self._linear = quadratic / size, linear / size
        self.convex = is_convex(quadratic)

    def convex_minimum(self) -> Floats | None:
        """The minimum, or None if the program is not convex or the libraries cannot solve it."""
        if not self.convex:
            return None
        small_and_strict = self._program.n <= _LARGEST_FOR_DAQP and is_convex(self._quadratic, slack=-1e-6)
        for library in (self._daqp, self._piqp) if small_and_strict else (self._piqp,):
            if (x := library()) is not None and (x := repair(self._program, x)) is not None:
                return self._finished(x)
        return None

    def local_minimum(self, start: Floats) -> Floats:
        """SLSQP's descent from a feasible point."""
        with np.errstate(all="ignore"):
            answer = optimize.minimize(
                self._objective,
                start,
                jac=True,
                method="SLSQP",
                bounds=optimize.Bounds(self._program.lb.copy(), self._program.ub.copy()),
                constraints=self._constraints,
                options={"maxiter": 200 + 10 * len(start), "ftol": 1e-12},
                callback=self._keep_time,
            )
        x = repair(self._program, np.array(answer.x)) if np.abs(answer.x).max() < 1e18 else None
        return self._finished(start if x is None else x)

    def _finished(self, x: Floats) -> Floats:
        # On badly scaled programs the libraries stop short or break down, which would be a false win for
        # their rivals. The active-set method finishes such a descent, and leaves a local minimum as it is.
        finished = repair(self._program, kkt_point(self._program, x, self._run))
        return x if finished is None else finished

    @cached_property
    def _constraints(self) -> list[dict[str, Any]]:
        return slsqp_constraints(self._program)

    def _objective(self, x: Floats) -> tuple[float, Floats]:
        gradient = self._quadratic @ x + self._linear
        return float(x @ (gradient + self._linear)) / 2, gradient

    def _keep_time(self, _: Floats) -> None:
        if self._run.should_stop():
            raise StopIteration

    def _daqp(self) -> Floats | None:
        rows, lower, upper = unit_rows(self._program)
        kinds = np.where(lower == upper, 5, 0).astype(np.intc)  # 5 marks an equality
        limits = np.minimum(upper, 1e30), np.maximum(lower, -1e30)
        x, _, flag, _ = daqp.solve(self._quadratic, self._linear, rows, *limits, kinds, primal_tol=1e-10)
        return np.array(x) if flag == 1 else None

    def _piqp(self) -> Floats | None:
        program = self._program
        is_sparse = program.n > 100 and np.count_nonzero(self._quadratic) < program.n**2 / 10
        solver, layout = (
            (piqp.SparseSolver(), sparse.csc_matrix) if is_sparse else (piqp.DenseSolver(), np.asfortranarray)
        )
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-10
        solver.setup(
            layout(self._quadratic),
            self._linear,
            layout(program.Aeq),
            program.beq,
            layout(program.A),
            None,
            program.b,
            program.lb,
            program.ub,
        )
        solved = solver.solve() in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED)
        return np.array(solver.result.x) if solved and np.abs(solver.result.x).max() < 1e18 else None
