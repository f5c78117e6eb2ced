"""A problem's region as a SCIP model, over which quadratic expressions are minimised globally."""

import math
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from fuzzyqp.errors import missing_extra
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

try:
    import pyscipopt
except ImportError:
    raise missing_extra("SCIP", "scip") from None


class Found(NamedTuple):
    status: str  # SCIP's own
    x: Floats | None
    bound: float  # no point is below this


class GlobalModel:
    def __init__(self, problem: Problem) -> None:
        self.scip = pyscipopt.Model()
        self.scip.hideOutput()
        self.scip.setParam("numerics/feastol", 1e-7)
        self.x = [self.variable(low, high) for low, high in zip(problem.lb, problem.ub, strict=True)]
        for row, limit in zip(problem.A, problem.b, strict=True):
            self.scip.addCons(self.linear(row) <= limit)
        for row, level in zip(problem.Aeq, problem.beq, strict=True):
            self.scip.addCons(self.linear(row) == level)

    def variable(self, low: float = -math.inf, high: float = math.inf) -> Any:
        return self.scip.addVar(lb=None if low == -math.inf else low, ub=None if high == math.inf else high)

    def defined(self, expression: Any, low: float = -math.inf) -> Any:
        """A new variable that equals the expression."""
        variable = self.variable(low)
        self.scip.addCons(variable == expression)
        return variable

    def linear(self, coefficients: Floats, x: list[Any] | None = None) -> Any:
        x = x or self.x
        return pyscipopt.quicksum(float(coefficients[j]) * x[j] for j in np.flatnonzero(coefficients))

    def quadratic(self, quadratic: Floats, linear: Floats, x: list[Any] | None = None) -> Any:
        x = x or self.x
        terms = np.triu(quadratic) - np.diag(quadratic.diagonal()) / 2
        products = (float(terms[i, j]) * x[i] * x[j] for i, j in zip(*np.nonzero(terms), strict=True))
        return pyscipopt.quicksum(products) + self.linear(linear, x)

    def minimise(self, expression: Any, deadline: float, target: float = -math.inf, enough: float = math.inf) -> Found:
        """Stop at the deadline, at a point as low as `target`, or once no point can be below `enough`."""
        level = self.variable()
        self.scip.addCons(expression <= level)
        self.scip.setObjective(level)
        for name, limit in (
            ("time", max(deadline - perf_counter(), 0.0)),
            ("primal", target),
            ("dual", enough),
        ):
            if math.isfinite(limit):
                self.scip.setParam(f"limits/{name}", limit)
        self.scip.optimize()
        status = self.scip.getStatus()
        if status == "userinterrupt":
            raise KeyboardInterrupt
        x = None
        if self.scip.getNSols() and status not in ("unbounded", "inforunbd"):
            best = self.scip.getBestSol()
            x = np.array([best[variable] for variable in self.x])
        return Found(status, x, math.inf if status == "infeasible" else self.scip.getDualbound())
