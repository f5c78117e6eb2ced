"""A region as a SCIP model, over which quadratic expressions are minimised globally."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fuzzyqp import clock
from fuzzyqp.errors import missing_extra
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats

try:
    import pyscipopt
except ImportError:
    raise missing_extra("SCIP", "scip") from None


# SCIP reads a coefficient below 10⁻⁹ as 0, and loses digits well before a number reaches its infinity.
_TINY, _HUGE = 1e-8, 1e10
Item = TypeVar("Item")


class Found(NamedTuple):
    status: str  # SCIP's own
    x: Floats | None
    bound: float  # no point is below this, if SCIP is right


class GlobalModel:
    """The region should be in natural units. `doubt` says why SCIP's bound may be wrong all the same."""

    doubt: str | None = None

    def __init__(self, region: Region, deadline: float = math.inf) -> None:
        """Building the model raises `TimeoutError` once this deadline has passed."""
        self._deadline = deadline
        self.scip = pyscipopt.Model()
        self.scip.hideOutput()
        self.scip.setParam("numerics/feastol", 1e-7)
        bounds = zip(region.lb.tolist(), region.ub.tolist(), strict=True)
        self.x = [self.variable(low, high) for low, high in self._in_time(bounds)]
        self._reach = np.maximum(np.abs(region.lb), np.abs(region.ub))
        rows = region.rows.sparse_end(0)
        self._inspect(rows.data, self._reach[rows.indices], "the constraints")
        self._inspect(np.r_[region.sides[0], self._reach[self._reach < math.inf]], 0.0, "the bounds and right sides")
        for i, side in self._in_time(enumerate(region.sides[0].tolist())):
            entries = slice(rows.indptr[i], rows.indptr[i + 1])
            activity = _sum(rows.data[entries], [self.x[j] for j in rows.indices[entries]])
            self.scip.addCons(activity <= side if i < region.inequalities else activity == side)

    def _in_time(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            if clock.now() >= self._deadline:
                raise TimeoutError
            yield item

    def _inspect(self, coefficients: Floats, reach: Floats | float, place: str) -> None:
        sizes = np.abs(coefficients)
        with np.errstate(invalid="ignore"):
            if ((sizes > _HUGE) | ((sizes < _TINY) & (sizes * reach > _TINY))).any():
                self.doubt = f"even when scaled, the numbers of {place} are too far apart for SCIP"

    def variable(self, low: float = -math.inf, high: float = math.inf) -> Any:
        return self.scip.addVar(lb=None if low == -math.inf else low, ub=None if high == math.inf else high)

    def defined(self, expression: Any, low: float = -math.inf) -> Any:
        """A new variable that equals the expression."""
        variable = self.variable(low)
        self.scip.addCons(variable == expression)
        return variable

    def quadratic(self, pattern: Matrix, values: Floats, linear: Floats, x: list[Any] | None = None) -> Any:
        """½ xᵀQx + linear · x, where Q has these values in the pattern's places."""
        x = x or self.x
        (i, j, (products,)) = pattern.with_values(values[None]).entries()
        i, j, products = i[i <= j], j[i <= j], np.where(i == j, products / 2, products)[i <= j]
        with np.errstate(invalid="ignore"):
            self._inspect(np.r_[products, linear], np.r_[self._reach[i] * self._reach[j], self._reach], "the objective")
        return _sum(products, (x[p] * x[q] for p, q in self._in_time(zip(i, j, strict=True)))) + _sum(linear, x)

    def minimise(self, expression: Any, deadline: float, target: float = -math.inf, enough: float = math.inf) -> Found:
        """Stop at the deadline, at a point as low as `target`, or once no point can be below `enough`."""
        level = self.variable()
        self.scip.addCons(expression <= level)
        self.scip.setObjective(level)
        for name, limit in (("primal", target), ("dual", enough)):
            if math.isfinite(limit):
                self.scip.setParam(f"limits/{name}", limit)
        status = self._optimise(deadline)
        if status == "userinterrupt":
            raise KeyboardInterrupt
        x = None
        if self.scip.getNSols() and status not in ("unbounded", "inforunbd"):
            best = self.scip.getBestSol()
            x = np.array([best[variable] for variable in self.x])
        return Found(status, x, -math.inf if status in ("infeasible", "inforunbd") else self.scip.getDualbound())

    def _optimise(self, deadline: float) -> str:
        """SCIP's limit is wall time, so it goes on for as long as our own clock has time left."""
        while True:
            if math.isfinite(deadline):
                self.scip.setParam("limits/time", self.scip.getSolvingTime() + max(deadline - clock.now(), 0.0))
            try:
                self.scip.optimize()
            except Exception as error:  # it has no class of its own
                if "LP solver" not in str(error):
                    raise
                self.doubt = "rounding errors stopped SCIP"
                return "numerical trouble"
            status: str = self.scip.getStatus()
            if status != "timelimit" or clock.now() >= deadline:
                return status


def _sum(coefficients: Floats, terms: Iterable[Any]) -> Any:
    return pyscipopt.quicksum(a * term for a, term in zip(coefficients.tolist(), terms, strict=True) if a)
