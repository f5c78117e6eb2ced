"""A point stands for its choices. A neighbour changes one or two of them, and a continuous engine solves the rest."""

import math
from collections.abc import Iterator

import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.engines.base import Costs, Engine, Options
from fuzzyqp.methods.engines.sparse_rows.engine import SparseRowEngine
from fuzzyqp.methods.engines.tableau.engine import TableauEngine
from fuzzyqp.methods.libraries.feasibility import feasible_point
from fuzzyqp.model.features import CRISP, DISCRETE, FUZZY_COSTS
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Floats

_TRIES = 8  # neighbours, before a descent or a shake gives up
_MOST_MOVES = 30  # of a descent


class PartsEngine(Engine):
    name = "parts"
    supports = CRISP | FUZZY_COSTS | DISCRETE
    _x: Floats
    _kept: Floats
    _costs: Costs

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        choices = problem.region.choices
        assert choices is not None
        self._choices = choices
        self._chosen = np.flatnonzero(choices.integer | choices.counted | (choices.buy_in > 0))
        self._is_placed = False

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return problem.region.choices is not None

    @classmethod
    def sample(cls) -> Problem:
        return Problem(Q=[[-1, 2], [2, 1]], c=[-1, -1], A=[[1, 1]], b=[3.5], integer=[True, False], ub=3)

    @classmethod
    def compile(cls) -> None:
        TableauEngine.compile()
        super().compile()

    def aim(self, costs: Costs) -> None:
        self._costs = costs
        self._quadratic = self.problem.objective.quadratic.laid_out(costs.quadratic)

    def start(self, x: Floats | None = None) -> bool:
        choices = self._choices
        if self.problem.region.is_empty_box:
            return False
        for _ in range(_TRIES):
            wanted = self._draw() if x is None else np.clip(x, choices.lb, choices.ub)
            if self._go(choices.rounded(wanted)):
                return True
            x = None
        if self._is_placed:
            return self._wander(len(self._chosen))
        point = feasible_point(self.problem, self.deadline - clock.now())
        return point is not None and len(point) > 0 and self._go(point)

    def _draw(self) -> Floats:
        choices = self._choices
        middle = np.clip(0, choices.lb, choices.ub)
        reach = 3 * np.maximum(1, choices.buy_in)
        return self.rng.uniform(np.maximum(choices.lb, middle - reach), np.minimum(choices.ub, middle + reach))

    def _go(self, x: Floats) -> bool:
        found = x if self.problem.region.violation(x) <= FEASIBLE else self._solved(x, Options("none"))
        if found is not None:
            self._x = found
            self._is_placed = True
        return found is not None

    def _solved(self, x: Floats, options: Options) -> Floats | None:
        """The end of a descent among the points with x's choices, or None if there is none."""
        region = self.problem.region
        if self._choices.violation(x):
            return None
        part = region.fixed_at(x)
        problem = self.problem.with_parts(region=part)
        kind = SparseRowEngine if SparseRowEngine.suits(problem) else TableauEngine
        engine = kind(problem, self.seed, self.deadline)
        if not engine.start(x):
            return None
        if options.descent != "none":
            engine.aim(self._costs)
            engine.descend(options)
            engine.finish(options)
        found = part.clipped(engine.point()) + 0.0
        return found if region.violation(found) <= FEASIBLE else None

    def _changed(self, x: Floats, count: int) -> Floats:
        choices = self._choices
        y = x.copy()
        for j in self.rng.choice(self._chosen, count if len(self._chosen) else 0):
            step = self.rng.choice([-1, 1]) * (choices.least_size[j] or 1)
            is_dropped = y[j] != 0 and choices.optional[j] and (not choices.integer[j] or self.rng.random() < 0.3)
            y[j] = 0 if is_dropped else y[j] + step * (1 if choices.lb[j] <= y[j] + step <= choices.ub[j] else -1)
        return choices.rounded(np.clip(y, choices.lb, choices.ub))

    def _neighbours(self) -> Iterator[Floats]:
        for _ in range(_TRIES):
            if not self.is_late:
                yield self._changed(self._x, int(self.rng.integers(1, 3)))

    def _wander(self, count: int) -> bool:
        for _ in range(_TRIES):
            if self.is_late or self._go(self._changed(self._x, int(self.rng.integers(1, count + 2)))):
                break
        return True

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        self.restore()
        return self._wander(t)

    def descend(self, options: Options) -> float:
        if options.descent == "none":
            return self._level(self._x)
        self._take(self._x, options)
        for _ in range(_MOST_MOVES):
            if not any(self._take(x, options) for x in self._neighbours()):
                break
        return self._level(self._x)

    def _take(self, x: Floats, options: Options) -> bool:
        found = self._solved(x, options)
        level = self._level(self._x)
        if found is None or self._level(found) >= level - 1e-12 * abs(level):
            return False
        self._x = found
        return True

    def _level(self, x: Floats) -> float:
        return self._costs.factor * float(x @ (self._quadratic @ x) / 2 + self._costs.linear @ x)

    def finish(self, options: Options) -> float:
        return self._level(self._x)

    def point(self) -> Floats:
        return self._x.copy()

    def keep(self) -> None:
        self._kept = self._x

    def restore(self) -> None:
        self._x = self._kept

    def default_iterations(self) -> int:
        return max(1, 8 // math.isqrt(self.problem.n))
