"""A region as a SCIP model, over which quadratic expressions are minimised globally."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fuzzyqp import clock
from fuzzyqp.errors import missing_extra
from fuzzyqp.methods.libraries.implied_bounds import implied_bounds
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.model.choices import Choices
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.region import FEASIBLE, Region
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.indicators import needs_indicator

try:
    import pyscipopt
except ImportError:
    raise missing_extra("SCIP", "scip") from None


# SCIP reads a coefficient below 10⁻⁹ as 0, and loses digits well before a number reaches its infinity.
_TINY, _HUGE = 1e-8, 1e10
_LONGEST_LINK = 1e4  # beyond it, SCIP's own rule is that x ≤ reach × binary does more harm than good
Item = TypeVar("Item")


class Found(NamedTuple):
    status: str  # SCIP's own
    x: Floats | None
    bound: float  # no point is below this, if SCIP is right


class _Switch(NamedTuple):
    """A binary variable that is 1 if x[j] is held on this side of 0."""

    j: int
    sign: float
    variable: Any


class GlobalModel:
    """The region should be in natural units. `doubt` says why SCIP's bound may be wrong all the same."""

    doubt: str | None = None

    def __init__(self, region: Region, deadline: float = math.inf) -> None:
        """Building the model raises `TimeoutError` once this deadline has passed."""
        self._deadline = deadline
        self._region = region
        self._switches: list[_Switch] = []
        self.scip = pyscipopt.Model()
        self.scip.hideOutput()
        self.scip.setParam("numerics/feastol", 1e-7)
        choices = region.choices
        box = choices or region
        kinds = (
            ["C"] * len(box.lb) if choices is None else np.select([choices.binary, choices.integer], ["B", "I"], "C")
        )
        columns = zip(box.lb.tolist(), box.ub.tolist(), map(str, kinds), strict=True)
        self.x = [self.variable(*column) for column in self._in_time(columns)]
        self._reach = np.maximum(np.abs(box.lb), np.abs(box.ub))
        rows = region.rows.sparse_end(0)
        self._inspect(rows.data, self._reach[rows.indices], "the constraints")
        self._inspect(np.r_[region.sides[0], self._reach[self._reach < math.inf]], 0.0, "the bounds and right sides")
        for i, side in self._in_time(enumerate(region.sides[0].tolist())):
            entries = slice(rows.indptr[i], rows.indptr[i + 1])
            activity = _sum(rows.data[entries], [self.x[j] for j in rows.indices[entries]])
            self.scip.addCons(activity <= side if i < region.inequalities else activity == side)
        if choices is not None:
            self._inspect(choices.buy_in, 0.0, "the buy-ins")
            self._add_switches(choices)
            self._add_count(choices)

    def _add_switches(self, choices: Choices) -> None:
        """Linear links relax best. Where the rows imply no bound for one, an indicator constraint needs none."""
        switched = needs_indicator(choices)
        if not switched.any():
            return
        lb, ub = implied_bounds(self._region, switched, (self._deadline - clock.now()) / 2)
        for j in self._in_time(np.flatnonzero(switched).tolist()):
            reaches = {1.0: float(ub[j]), -1.0: -float(lb[j])}
            sides = {sign: self.variable(0, 1, "B") for sign, reach in reaches.items() if reach > 0}
            self._switches += [_Switch(j, sign, variable) for sign, variable in sides.items()]
            if len(sides) == len(reaches):
                self.scip.addCons(pyscipopt.quicksum(sides.values()) <= 1)
            for sign, reach in reaches.items():
                # It is above 0 only if x[j] is held on this side.
                excess = sign * self.x[j] + float(choices.least_size[j]) * sides.get(-sign, 0)
                if reach > _LONGEST_LINK:
                    self.scip.addConsIndicator(excess <= 0, sides[sign], activeone=False)
                else:
                    self.scip.addCons(excess <= reach * sides.get(sign, 0))

    def _add_count(self, choices: Choices) -> None:
        binaries = [self.x[j] for j in np.flatnonzero(choices.counted & choices.binary)]
        switches = [switch.variable for switch in self._switches if choices.counted[switch.j]]
        count = pyscipopt.quicksum([*binaries, *switches]) + choices.always_held
        if choices.most < choices.counted.sum():
            self.scip.addCons(count <= choices.most)
        if choices.fewest:
            self.scip.addCons(count >= choices.fewest)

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

    def variable(self, low: float = -math.inf, high: float = math.inf, kind: str = "C") -> Any:
        """The kind is C for continuous, B for binary, or I for integer."""
        return self.scip.addVar(vtype=kind, lb=None if low == -math.inf else low, ub=None if high == math.inf else high)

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
        if status in ("optimal", "primallimit") and self._point(self.scip.getBestSol()) is None:
            # Its choices break a row by less than SCIP's tolerance, and no repair can mend that.
            self.scip.freeTransform()
            self.scip.setParam("numerics/feastol", FEASIBLE)
            status = self._optimise(deadline)
        if status == "userinterrupt":
            raise KeyboardInterrupt
        x = None
        for solution in [] if status in ("unbounded", "inforunbd") else self.scip.getSols():
            x = self._point(solution)
            if x is not None:
                break
            if status == "optimal":
                self.doubt = "SCIP's optimum is feasible only within its own tolerance"
        return Found(status, x, -math.inf if status in ("infeasible", "inforunbd") else self.scip.getDualbound())

    def _point(self, solution: Any) -> Floats | None:
        """Any discrete choices are made exactly as in the solution. None if no feasible point is then beside it."""
        x = np.array([solution[variable] for variable in self.x])
        choices = self._region.choices
        if choices is None:
            return x
        exact = np.where(needs_indicator(choices), 0.0, x)
        for j, sign, variable in self._switches:
            if round(solution[variable]):
                exact[j] = sign * max(sign * x[j], choices.least_size[j])
        return repair(self._region, choices.rounded(exact))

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
