"""A point stands for its choices. A neighbour changes one or two of them, and a continuous engine solves the rest."""

import contextlib

import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.engines.base import Costs, EndlessDescentError, Engine, Options
from fuzzyqp.methods.engines.box.engine import BoxEngine
from fuzzyqp.methods.engines.simplex.engine import SimplexEngine
from fuzzyqp.methods.engines.sparse_rows.engine import SparseRowEngine
from fuzzyqp.methods.engines.tableau.engine import TableauEngine
from fuzzyqp.methods.libraries.feasibility import feasible_point
from fuzzyqp.model.features import CRISP, DISCRETE, FUZZY_COSTS
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE, Region
from fuzzyqp.numbers.arrays import Floats

_FOR_THE_REST: tuple[type[Engine], ...] = (BoxEngine, SimplexEngine, SparseRowEngine, TableauEngine)
_TRIES = 8  # neighbours, before a descent or a shake gives up
_MOST_MOVES = 30  # of a descent
_SHARE_DROPPED = 0.3  # of the changes to a whole number that may be 0
_TINY = 1e-6  # what a relaxation leaves of a 0
_NOISE = 1e-12  # of a level
_NO_DESCENT = Options("none")


class PartsEngine(Engine):
    """It is slow, and takes only what is too large for the mixed engine's dense inverse."""

    name = "parts"
    supports = CRISP | FUZZY_COSTS | DISCRETE
    builds_on = _FOR_THE_REST
    _x: Floats
    _kept: Floats
    _costs: Costs
    _is_placed = False
    _has_rounded = False  # the relaxation under these costs

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        choices = problem.region.choices
        assert choices is not None
        self._choices = choices
        is_chosen = choices.integer | choices.counted | (choices.buy_in > 0)
        self._chosen = np.flatnonzero(is_chosen)

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return problem.region.choices is not None

    @classmethod
    def sample(cls) -> Problem:
        return Problem(Q=[[-1, 2], [2, 1]], c=[-1, -1], A=[[1, 1]], b=[3.5], integer=[True, False], ub=3)

    def aim(self, costs: Costs) -> None:
        self._costs = costs
        self._quadratic = self.problem.objective.quadratic.laid_out(costs.quadratic)
        self._has_rounded = False

    def start(self, x: Floats | None = None) -> bool:
        if self.problem.region.is_empty_box:
            return False
        if self._go(self._rounded(self._draw() if x is None else x)):
            return True
        if self._is_placed:
            self._wander(len(self._chosen))
            return True
        point = feasible_point(self.problem, self.deadline - clock.now())
        return point is not None and len(point) > 0 and self._go(point)

    def _draw(self) -> Floats:
        choices = self._choices
        middle = np.clip(0, choices.lb, choices.ub)
        reach = 3 * np.maximum(1, choices.buy_in)
        lowest = np.maximum(choices.lb, middle - reach)
        return np.asarray(self.rng.uniform(lowest, np.minimum(choices.ub, middle + reach)))

    def _rounded(self, x: Floats) -> Floats:
        return self._choices.rounded(np.clip(x, self._choices.lb, self._choices.ub))

    def _go(self, x: Floats) -> bool:
        found = x if self.problem.region.violation(x) <= FEASIBLE else self._with_choices_of(x, _NO_DESCENT)
        if found is not None:
            self._x = found
            self._is_placed = True
        return found is not None

    def _with_choices_of(self, x: Floats, options: Options) -> Floats | None:
        """The end of a descent among the feasible points with x's choices, or None if there is none."""
        region = self.problem.region
        found = None if self._choices.violation(x) else self._descent_in(region.fixed_at(x), x, options)
        return found if found is not None and region.violation(found) <= FEASIBLE else None

    def _descent_in(self, convex: Region, x: Floats, options: Options) -> Floats | None:
        if self.is_late:
            return None
        problem = self.problem.with_parts(region=convex)
        kind = next(kind for kind in _FOR_THE_REST if problem.features <= kind.supports and kind.suits(problem))
        engine = kind(problem, self.seed, self.deadline)
        if options.descent != "none":
            engine.aim(self._costs)
        if not engine.start(x):
            return None
        if options.descent != "none":
            engine.descend(options)
            engine.finish(options)
        return convex.clipped(engine.point()) + 0.0

    def _changed(self, x: Floats, count: int) -> Floats:
        choices = self._choices
        y = x.copy()
        for j in self.rng.choice(self._chosen, count if len(self._chosen) else 0):
            step = self.rng.choice([-1, 1]) * (choices.least_size[j] or 1)
            if y[j] and choices.optional[j] and (not choices.integer[j] or self.rng.random() < _SHARE_DROPPED):
                y[j] = 0
            else:
                y[j] += step if choices.lb[j] <= y[j] + step <= choices.ub[j] else -step
        return self._rounded(y)

    def _wander(self, most_changes: int) -> None:
        for _ in range(_TRIES):
            if self._go(self._changed(self._x, 1 + int(self.rng.integers(most_changes + 1)))):
                return

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        self.restore()
        self._wander(t)
        return True

    def descend(self, options: Options) -> float:
        if options.descent == "none":
            return self._level(self._x)
        if options.descent == "auto" and not self._has_rounded:
            self._round_relaxation(options)
        self._take(self._x, options)
        for _ in range(_MOST_MOVES):
            origin = self._x
            for _ in range(_TRIES):
                if (
                    self._take(self._changed(origin, int(self.rng.integers(1, 3))), options)
                    and options.descent != "best"
                ):
                    break
            if self._x is origin:
                break
        return self._level(self._x)

    def _round_relaxation(self, options: Options) -> None:
        """To the nearest choices, and away from 0, which keeps a switch on for whatever it lets through."""
        self._has_rounded = True
        x = None
        with contextlib.suppress(EndlessDescentError):  # the choices may yet bound the costs
            x = self._descent_in(self.problem.region.relaxed(), self._x, options)
        if x is not None:
            sizes = np.maximum(np.abs(x), self._choices.least_size)
            outward = np.sign(x) * np.where(self._choices.integer, np.ceil(sizes - _TINY), sizes) * (np.abs(x) > _TINY)
            self._take(self._rounded(outward), options)
            self._take(self._rounded(x), options)

    def _take(self, x: Floats, options: Options) -> bool:
        """Go on to x's choices, if they lead lower."""
        found = self._with_choices_of(x, options)
        level = self._level(self._x)
        if found is None or self._level(found) >= level - _NOISE * abs(level):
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
        return 1
