"""The working point, and the order of the steps of its descent."""

import math

import numpy as np

from fuzzyqp.kernels import DONE, PAUSED
from fuzzyqp.methods.engines.base import ConvexMoves, Costs, Options
from fuzzyqp.methods.engines.simplex.budget_row import BudgetRow
from fuzzyqp.methods.engines.simplex.kernels import descent
from fuzzyqp.methods.engines.simplex.kernels.descent import DIAGONAL, LINEAR, LOWER, POINT, SETTLED, SLOPE, UPPER
from fuzzyqp.methods.engines.simplex.kernels.rows import Rows, gather
from fuzzyqp.methods.engines.simplex.shakes import Tabu
from fuzzyqp.model.features import CRISP, FUZZY_COSTS
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

_LARGEST_FOR_TABLEAU = 100
_ROUGH, _EXACT = 1e-8, 1e-12  # differences of slopes that count as none, as shares of their terms
# Where many variables must move together, as in a portfolio with common factors, random moves beat swaps. They have
# this share of the neighbourhoods, and all of so many shakes after one of them succeeds.
_RANDOM_REACH, _ENCORES = 0.4, 50
_LARGEST_CROSSED = 700  # beyond this, a descent from inside the region costs more than a tabu walk
_MOST_CALLS = 20_000  # in one descent, should rounding keep it from ending
# A vector instruction makes a dense row quicker than a sparse one, unless that is nearly empty.
_LARGEST_MADE_DENSE, _SPARSEST_MADE_DENSE = 2000, 1 / 40


class SimplexEngine(ConvexMoves):
    name = "simplex"
    supports = CRISP | FUZZY_COSTS
    is_bounded = True
    _costs: Costs | None = None
    _tabu: Tabu | None = None
    _terms = 0.0  # the typical size of the terms in a slope
    _walks = _encores = 0
    _was_random = False

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        form = BudgetRow.of(problem.region)
        assert form is not None
        self._form = form
        size = len(form.lower)
        self._status = np.zeros((), descent.STATUS)[()]
        self._v = np.zeros((descent.VECTOR_ROWS, size))
        self._lists = np.zeros((2, size + 2), np.uint32)
        self._v[LOWER] = form.lower
        self._v[UPPER] = form.upper

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        """More than 100 variables, and one row, of either kind, in which none has the coefficient 0.

        Each term of the row must be bounded below, or else, in an equality, each above. The row must leave some room.
        """
        return problem.n > _LARGEST_FOR_TABLEAU and problem.m == 1 and BudgetRow.of(problem.region) is not None

    def aim(self, costs: Costs) -> None:
        v = self._v
        n = self.problem.n
        row = self._form.coefficients
        old = self._costs
        if old is None or costs.quadratic is not old.quadratic or costs.factor != old.factor:
            self._tabu = None
            self._rows = self._laid_out(costs)
        self._costs = costs
        v[LINEAR, :n] = costs.factor * costs.linear / row
        self._refresh()

    def _laid_out(self, costs: Costs) -> Rows:
        matrix = self.problem.objective.quadratic
        n = self.problem.n
        size = self._v.shape[1]
        quadratic = matrix.laid_out(costs.quadratic)
        units = 1 / self._form.coefficients
        factors = costs.factor * units
        self._v[DIAGONAL, :n] = quadratic.diagonal() * factors * units
        if matrix.is_sparse and (n > _LARGEST_MADE_DENSE or quadratic.nnz < _SPARSEST_MADE_DENSE * n * n):
            values = quadratic.data * np.repeat(factors, np.diff(quadratic.indptr)) * units[quadratic.indices]
            # One idle column keeps a matrix of zeros from looking dense.
            starts = np.pad(quadratic.indptr, (0, size - n), "edge")
            columns = np.append(quadratic.indices, 0)
            return Rows(values, starts.astype(np.uint32), columns.astype(np.uint32))
        dense = np.zeros((size, size))
        np.multiply(quadratic.toarray() if matrix.is_sparse else quadratic, factors[:, None], dense[:n, :n])
        dense[:n, :n] *= units
        return Rows(dense.ravel(), np.arange(size + 1, dtype=np.uint32) * np.uint32(size), np.zeros(0, np.uint32))

    def _refresh(self) -> None:
        if self._costs is not None:
            self._terms = descent.refresh(self._status, self._v, self._rows)
            self.noise = float(self._status["noise"])

    def _go_to(self, y: Floats) -> bool:
        self._v[POINT] = y
        self._refresh()
        return True

    def start(self, x: Floats | None = None) -> bool:
        form = self._form
        return self._go_to(form.random_point(self.rng) if x is None else form.nearest(form.from_x(x)))

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        """The near neighbourhoods are random moves. The others are tabu walks, which end at their best point."""
        reach = (t / t_max - _RANDOM_REACH) / (1 - _RANDOM_REACH)
        self._encores = max(0, self._encores - 1)
        is_small = self.problem.n <= _LARGEST_CROSSED
        self._was_random = t == 1 < t_max or (is_small and (reach < 1e-9 or self._encores > 0))
        if not self._was_random:
            return self._search_near(reach if is_small else t / t_max)
        if t % 2:
            return self.walk(1 - self.rng.random())
        origin = self._kept[POINT]
        far = self._form.random_point(self.rng)
        return self._go_to(self._form.nearest(origin + self.rng.uniform(0.3, 1) * (far - origin)))

    def _search_near(self, reach: float) -> bool:
        self.restore()
        form = self._form
        v = self._v
        self._tabu = self._tabu or Tabu(self._rows, v[DIAGONAL], form.caps / form.spare, self.rng, self.deadline)
        self._walks += 1
        shares = self._tabu.best_near((v[POINT] - form.lower) / form.spare, v[SLOPE] / form.spare, reach, self._walks)
        return self.walk(reach) if shares is None else self._go_to(form.nearest(form.lower + form.spare * shares))

    def walk(self, share: float) -> bool:
        self.restore()
        y = self._v[POINT]
        lower = self._form.lower
        upper = self._form.upper
        held = np.flatnonzero(y > lower)
        donors = self.rng.permutation(held)[: math.ceil(share * max(8, len(held) / 2))]
        has_room = y < upper
        has_room[donors] = False
        takers = self.rng.permutation(np.flatnonzero(has_room))[: len(donors)]
        donors = donors[: len(takers)]
        have = y[donors] - lower[donors]
        room = upper[takers] - y[takers]
        y[donors] = np.where(have <= room, lower[donors], y[donors] - room)
        y[takers] = np.where(room <= have, upper[takers], y[takers] + have)
        return self._go_to(y)

    def descend(self, options: Options) -> float:
        return self._descend(options, _ROUGH)

    def _descend(self, options: Options, tolerance: float) -> float:
        status = self._status
        v = self._v
        rows = self._rows
        status["tolerance"] = tolerance * self._terms
        status["moves"] = status["changes"] = status["rounds"] = 0
        steepest = options.descent == "best" or (options.descent == "auto" and not len(rows.columns))
        code = PAUSED
        for _ in range(0 if options.descent == "none" else _MOST_CALLS):
            if code == SETTLED:
                code = SETTLED if descent.minimise_face(status, v, self._lists, rows) == PAUSED else PAUSED
            elif code == PAUSED:
                code = descent.level_pairs(status, v, self._lists, rows, steepest)
                status["donor"] = status["jumped"] = 0
            elif descent.jump(status, v, rows, options.jumps) == DONE:
                if not status["jumped"]:
                    break
                code = PAUSED
            if self.is_late:
                break
        return float(v[POINT] @ (v[SLOPE] + v[LINEAR])) / 2

    def finish(self, options: Options) -> float:
        for _ in range(4):
            self._form.balance(self._v[POINT])
            self._refresh()
            before = self._v[POINT].copy()
            level = self._descend(options, _EXACT)
            if self.is_late or np.array_equal(before, self._v[POINT]):
                break
        return level

    def point(self) -> Floats:
        return self._form.to_x(self._v[POINT])

    def keep(self) -> None:
        self._kept = self._v[: SLOPE + 1].copy()
        if self._was_random:
            self._encores = _ENCORES
            self._was_random = False

    def restore(self) -> None:
        self._v[: SLOPE + 1] = self._kept

    def default_iterations(self) -> int:
        return 10 if len(self._rows.values) < 10**5 or not len(self._rows.columns) else 3

    @classmethod
    def sample(cls) -> Problem:
        return Problem(Q=[[2, 1, 0], [1, 3, 0], [0, 0, 5]], c=[0, 0, 0], Aeq=[[1, 1, 1]], beq=[1])

    def rehearse(self) -> None:
        super().rehearse()
        descent.minimise_face(self._status, self._v, self._lists, self._rows)
        self._search_near(1.0)
        one = np.zeros(1, np.uint32)
        gather(Rows(np.zeros(0), np.zeros(2, np.uint32), one), one, 1, one, one.copy(), np.zeros((1, 1), np.float32))
