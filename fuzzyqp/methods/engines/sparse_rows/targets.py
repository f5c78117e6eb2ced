"""Feasible points to head for: a vertex from the simplex method, or a projection from an interior-point method."""

from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.methods.engines.sparse_rows.relaxation import Relaxation
from fuzzyqp.methods.libraries.convex_libraries import iterations_within, piqp_answer, piqp_solver, suits_piqp
from fuzzyqp.methods.libraries.highs import linear_model, run_model
from fuzzyqp.methods.libraries.interior_point import by_interior_point
from fuzzyqp.model.region import FEASIBLE, Region
from fuzzyqp.numbers.arrays import Floats

_DUAL_SIMPLEX = 1
_PRIMAL_SIMPLEX = 4
_LONGEST_PROJECTION = 30.0  # seconds
_MOST_ITERATIONS = 60


class Vertices:
    """Each solve starts from the basis of the last."""

    pivots = 0  # that the last solve took
    is_solved = False  # the last solve was not cut short

    def __init__(self, region: Region, deadline: float) -> None:
        self._region = region
        self._deadline = deadline
        self._lb = region.lb
        self._columns = np.arange(len(region.lb), dtype=np.int32)

    @cached_property
    def _solver(self) -> Any:
        solver = linear_model(self._region)
        solver.setOptionValue("presolve", "off")
        solver.setOptionValue("dual_feasibility_tolerance", 1e-9)
        return solver

    def lowest(self, costs: Floats, lb: Floats, ub: Floats, pivots: int, gradually: bool = False) -> Floats | None:
        """The cheapest vertex within finite bounds. `gradually` is slower, but has a vertex when it is cut short."""
        if clock.now() >= self._deadline:
            return None
        solver = self._solver
        n = len(costs)
        if lb is not self._lb:
            self._lb = lb
            solver.changeColsBounds(n, self._columns, lb, ub)
        solver.changeColsCost(n, self._columns, costs / (np.abs(costs).max() or 1.0))
        solver.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX if gradually else _DUAL_SIMPLEX)
        solver.setOptionValue("simplex_iteration_limit", min(pivots, 2**31 - 1))
        status = run_model(solver, self._deadline - clock.now())
        info = solver.getInfo()
        self.pivots = max(info.simplex_iteration_count, 0)
        self.is_solved = status == highspy.HighsModelStatus.kOptimal
        if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        return np.fromiter(solver.getSolution().col_value, float, n)


class Projections:
    """Distances are measured in the variables' units."""

    products = 0  # with the rows, so far
    _seconds = 0.0  # that the last one took

    def __init__(self, region: Region, units: Floats, iteration_seconds: float, deadline: float) -> None:
        self._region = region
        self._units = units
        self._deadline = deadline
        self._each = iteration_seconds
        seconds = min(deadline - clock.now(), _LONGEST_PROJECTION)
        self.is_dear = 50 * iteration_seconds > min(seconds, _LONGEST_PROJECTION / 3)  # a descent needs several
        self._iterations = min(iterations_within(seconds, iteration_seconds), _MOST_ITERATIONS)

    @property
    def is_affordable(self) -> bool:
        return bool(self._iterations) and clock.now() + self._seconds < self._deadline

    @cached_property
    def _scaled(self) -> Region:
        region = self._region
        units = self._units
        rows = region.rows.scaled(np.ones(region.rows.shape[0]), units)
        return Region.crisp(rows, region.sides[0], region.inequalities, region.domain.in_units(units))

    @cached_property
    def _relaxation(self) -> Relaxation:
        return Relaxation(self._scaled, self._deadline)

    @cached_property
    def _solver(self) -> Any:
        n = len(self._units)
        solver = piqp_solver(sparse.eye_array(n), np.zeros(n), *self._scaled.unit_rows(), self._iterations)
        # The face is told from the point, so the point must lie very near the bounds that bind.
        solver.settings.eps_abs = solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-11
        return solver

    def nearest(self, x: Floats, weights: Floats) -> Floats | None:
        """By the sum of the squared distances under these weights, which should be about 1."""
        if not self.is_affordable:
            return None
        began = clock.now()
        quadratic = sparse.diags_array(weights)
        linear = -weights * x / self._units
        if suits_piqp(self._each):
            self._solver.update(P=sparse.csc_matrix(quadratic), c=linear)
            answer = piqp_answer(self._solver)
        else:
            answer = by_interior_point(quadratic, linear, *self._scaled.unit_rows(), self._each, self._deadline)
        self._seconds = clock.now() - began
        return None if answer is None else self._checked(answer.x)

    def nearby(self, x: Floats, closely: bool) -> Floats | None:
        """About the nearest, without a factorisation."""
        if clock.now() >= self._deadline:
            return None
        found = self._relaxation.near(x / self._units, closely)
        self.products += 2 * self._relaxation.steps
        return None if found is None else self._checked(found)

    def _checked(self, scaled: Floats) -> Floats | None:
        x = self._region.clipped(scaled * self._units)
        return x if self._region.violation(x) <= FEASIBLE else None
