"""The held variables, of which no two are in conflict. The engine's time and memory follow the number of rows."""

import math

import numpy as np

from fuzzyqp import clock
from fuzzyqp.kernels import PAUSED
from fuzzyqp.methods.engines.base import Costs, Engine, Options
from fuzzyqp.methods.engines.cliques.kernels.conflicts import Conflicts, force, list_rivals
from fuzzyqp.methods.engines.cliques.kernels.walk import BEST, STATUS, Walker, begin, walk
from fuzzyqp.methods.engines.cliques.simplex_form import SimplexForm
from fuzzyqp.methods.engines.simplex.engine import SimplexEngine
from fuzzyqp.methods.engines.zero_one import BINARY, is_zero_one
from fuzzyqp.model.features import Feature
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Flags, Floats

_SAMPLE = 64  # of the candidates for a move of the tabu search
_BLUR = 0.05  # of their gains, in median weights
_NEAR = 0.3  # of t_max
_STEPS = 2  # of a descent, for each variable that is held
_GROWTH, _MOST_GROWTH = 1.02, 3.0  # of the walks under a time limit, with each shake and in all
_ROUNDING = 1e-12
_HEAVIEST = 2**44  # so that weights that differ only by rounding errors are equal


class CliqueEngine(Engine):
    """A near shake forces a few variables in. A far one is a walk over the simplex, where memory allows it."""

    name = "clique"
    supports = BINARY | {Feature.ROWS}
    builds_on = (SimplexEngine,)
    is_bounded = is_exact = True
    _form: SimplexForm | None = None
    _far_shakes = 0
    _growth = 1.0
    _blur = 0.0

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        n = problem.n
        region = problem.region
        rows = region.rows.sparse_end(0)
        pairs = rows.indices.astype(np.uint32).reshape(-1, 2)
        first, second = rows.data.reshape(-1, 2).T
        room = region.sides[0] * (1 + _ROUNDING)
        self._is_allowed = region.relaxed().ub == 1
        self._is_allowed[pairs[first > room, 0]] = False
        self._is_allowed[pairs[second > room, 1]] = False
        starts = np.r_[0, np.cumsum(np.bincount(rows.indices, minlength=n))].astype(np.uint32)
        self._conflicts = Conflicts(starts, starts[:-1].copy(), np.empty(pairs.size, np.uint32))
        list_rivals(self._conflicts, pairs, first + second > room, np.full(n, n, np.uint32))
        self._is_held = self._kept = np.zeros(n, bool)
        self._linear = np.zeros(n)
        self._status = np.zeros(1, STATUS)[0]
        self._status["random"] = seed
        self._walker = Walker(
            status=self._status,
            conflicts=self._conflicts,
            weights=np.zeros(n, np.int64),
            burdens=np.zeros(n, np.int64),
            lists=np.zeros((BEST + 1, n), np.uint32),
            counts=np.zeros(BEST, np.int64),
            kinds=np.zeros(n, np.uint32),
            positions=np.zeros(n, np.uint32),
            tabu=np.zeros(n, np.int64),
        )

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        """The costs are linear, and each row is an upper limit on two variables, which may both be 0."""
        region = problem.region
        rows = region.rows
        if not 0 < rows.nonzeros == 2 * problem.m == 2 * region.inequalities or problem.objective.quadratic.nonzeros:
            return False
        if not is_zero_one(problem) or region.relaxed().lb.any() or min(rows.values.min(), region.sides.min()) < 0:
            return False
        return bool((np.diff(rows.sparse_end(0).indptr) == 2).all())

    @classmethod
    def sample(cls) -> Problem:
        """A ring of seven."""
        ring = np.eye(7) + np.roll(np.eye(7), 1, axis=1)
        return Problem(c=[-3, -4, -2, -5, -4, 1, -3], A=ring, b=np.ones(7), ub=1, integer=True)

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._status["random"] = seed

    def aim(self, costs: Costs) -> None:
        self._linear = costs.factor * costs.linear
        gains = np.maximum(-self._linear, 0) * self._is_allowed
        heaviest = min(_HEAVIEST, 2**62 // len(gains))
        weights = np.maximum(np.rint(gains / (gains.max() or 1) * heaviest), gains > 0)
        self._walker.weights[:] = weights
        self._blur = _BLUR * float(np.median(weights[weights > 0])) if weights.any() else 0.0
        self._form = None
        self.noise = 1e-14 * float(gains.max())

    def start(self, x: Floats | None = None) -> bool:
        wanted = self.rng.uniform(0.5, 1, self.problem.n) if x is None else x
        chosen = np.flatnonzero((wanted > 0.5) & self._is_allowed)
        self._is_held = np.zeros(self.problem.n, bool)
        force(self._conflicts, self._is_held, chosen[np.argsort(wanted[chosen])])
        return True

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        if abs(self._level(self._is_held) - self._level(self._kept)) <= self.noise:
            self.keep()  # to drift over a plateau
        self.restore()
        if options.is_timed:
            self._growth = min(_GROWTH * self._growth, _MOST_GROWTH)
        is_far = t > _NEAR * t_max and options.descent == "auto"
        seconds = self.deadline - clock.now() if options.is_timed else math.inf
        if is_far and self._form is None and SimplexForm.suits(self._conflicts, seconds):
            self._form = SimplexForm(self._conflicts, self._walker.weights, self.rng, self.deadline)
        if is_far and self._form is not None:
            self._far_shakes += 1
            shares = self._form.best_near(self._kept, t / t_max, self._far_shakes)
            return self.start(None if shares is None else (shares > 0) * (0.5 + shares))
        others = np.flatnonzero(self._is_allowed & ~self._is_held)
        force(self._conflicts, self._is_held, self.rng.choice(others, t if len(others) else 0))
        return True

    def descend(self, options: Options) -> float:
        if options.descent != "auto":
            return self.finish(options)
        self._walk(_SAMPLE, int(self._growth * _STEPS * (1 + np.count_nonzero(self._is_held))))
        return self._level(self._is_held)

    def finish(self, options: Options) -> float:
        if options.descent != "none" and not self.is_late:
            self._walk(self.problem.n if options.descent == "best" else 1, steps=0)
        return self._level(self._is_held)

    def _level(self, is_held: Flags) -> float:
        return float(self._linear @ is_held)

    def _walk(self, sample: int, steps: int) -> None:
        self._status["sample"] = sample
        self._status["steps"] = steps
        self._status["blur"] = self._blur if steps else 0
        begin(self._walker, self._is_held)
        while walk(self._walker) == PAUSED and not self.is_late:
            pass
        self._is_held = np.zeros(self.problem.n, bool)
        self._is_held[self._walker.lists[BEST, : self._status["best_count"]]] = True

    def point(self) -> Floats:
        return self._is_held.astype(float)

    def keep(self) -> None:
        self._kept = self._is_held.copy()

    def restore(self) -> None:
        self._is_held = self._kept.copy()

    def default_iterations(self) -> int:
        return max(3, min(30, 10**6 // (self.problem.m + 20 * self.problem.n)))
