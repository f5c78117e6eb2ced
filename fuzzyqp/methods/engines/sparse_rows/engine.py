"""Descents by Frank–Wolfe or projected gradient steps, and shakes that tilt the costs of many small parts at once."""

import math

import numpy as np
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.limits import fits_dense
from fuzzyqp.methods.engines.base import ConvexMoves, Costs, EndlessDescentError, Options
from fuzzyqp.methods.engines.sparse_rows.endless import has_endless_ray, is_plainly_bounded
from fuzzyqp.methods.engines.sparse_rows.moves import Moves
from fuzzyqp.methods.engines.sparse_rows.position import Position
from fuzzyqp.methods.libraries.feasibility import feasible_point
from fuzzyqp.model.features import CRISP, FUZZY_COSTS
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Flags, Floats
from fuzzyqp.reductions.scaling import can_scale

_MOST_CELLS_FOR_TABLEAU = 400_000
_ROUGH, _FINE = 1e-6, 1e-11  # the fall, beside the level's terms, at which a descent ends
_MOST_ROUGH_STEPS = 12
_MOST_FINE_STEPS = 100
_STEPS_AFTER_SHAKE = 4
_STEPS_WITH_BUDGET = 2
_HOPE = 10  # further steps as good as the last
_MOST_EDGES = 50
_STEPS_BEFORE_CRAWLING = 4
_LONGEST_DESCENT = 10.0  # estimated seconds
_FARTHEST = 1e12
_MOST_FOR_NATURAL_UNITS = 100_000  # nonzeros; beyond, fitting them takes too long
_DEFAULT_SECONDS, _ITERATION = 5.0, 5e-6  # the second is for each nonzero


class SparseRowEngine(ConvexMoves):
    name = "sparse-row"
    supports = CRISP | FUZZY_COSTS
    _costs: Costs | None = None
    _kept: Floats | None = None
    _kept_level = math.inf
    _is_placed = False
    _distance_at_last_look = 0.0
    _is_shaken = False  # the point comes from the kept one, and may be recombined with it

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        self.is_bounded = is_plainly_bounded(problem.region)
        self._position = position = Position(problem.region, _units(problem, deadline - clock.now()))
        self._moves = Moves(position, self.rng, deadline)
        position.aim(sparse.csr_array((problem.n, problem.n)), np.zeros(problem.n))
        self._moves.measure_pulls()

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        """A pivot touches every cell of a tableau. In equal time it does better on few cells, or on dense rows."""
        cells = problem.n * (problem.n + problem.m)
        if not problem.m or cells <= _MOST_CELLS_FOR_TABLEAU:
            return False
        return not fits_dense(problem.n, problem.m) or cells > 20 * problem.region.rows.nonzeros

    def aim(self, costs: Costs) -> None:
        self._costs = costs
        self._is_shaken = False
        quadratic = sparse.csr_array(self.problem.objective.quadratic.laid_out(costs.factor * costs.quadratic))
        self._position.aim(quadratic, costs.factor * costs.linear)
        self._moves.measure_pulls()

    def start(self, x: Floats | None = None) -> bool:
        region = self.problem.region
        position = self._position
        if (region.lb > region.ub).any():
            return False
        wanted = self._draw() if x is None else x
        self._is_shaken = False
        self._moves.begin(afresh=True)
        if region.violation(clipped := region.clipped(wanted)) <= FEASIBLE:
            self._place(clipped)
        elif (nearest := self._moves.feasible_near(wanted)) is not None:
            self._place(nearest)
        else:
            if not self._is_placed:
                if self.is_late:
                    return False
                point = feasible_point(self.problem, self.deadline - clock.now())
                if point is None or not len(point):
                    return False
                self._place(point)
            self._moves.head_for(clipped)
        return bool(region.violation(position.x) <= 1e-6)

    def _draw(self) -> Floats:
        region = self.problem.region
        units = self._position.units
        middle = region.clipped(np.zeros(self.problem.n))
        return self.rng.uniform(np.maximum(region.lb, middle - units), np.minimum(region.ub, middle + units))

    def _place(self, x: Floats) -> None:
        self._position.go(x)
        self._is_placed = True
        if self._position.nears_horizon:
            self._position.widen_horizon()

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        """Many places are shaken at once, since recombination keeps only those that gain."""
        self.restore()
        position = self._position
        n = self.problem.n
        width = t / t_max
        kind = self.rng.random()
        if kind < 0.4:
            # Take the slopes from a point at which some variables have forgotten their values.
            chosen = self.rng.random(n) < 0.5 + width
            self._tilt(position.quadratic @ (chosen * (self._draw() - position.x)))
        elif kind < 0.8:
            chosen = self.rng.random(n) < 0.4 + 0.6 * width
            self._tilt(self._pushes(chosen) * 0.06 * 6**width * self.rng.exponential(size=n))
        else:
            # Where a long row ties all of the changes together, only a few at a time can gain.
            self._tilt(self._pushes(self._some((n / 4) ** width)))
        self._is_shaken = True
        return True

    def walk(self, share: float) -> bool:
        self.restore()
        self._tilt(100 * self._pushes(self._some(share * min(self.problem.n, _MOST_EDGES))))
        return True

    def _some(self, count: float) -> Flags:
        chosen = np.zeros(self.problem.n, bool)
        chosen[self.rng.integers(self.problem.n, size=math.ceil(count))] = True
        return chosen

    def _pushes(self, chosen: Flags) -> Floats:
        """Costs that push each chosen variable toward a random value of its own."""
        region = self.problem.region
        x = self._position.x
        units = self._position.units
        values = self.rng.uniform(np.maximum(region.lb, x - units), np.minimum(region.ub, x + units))
        return np.asarray(chosen * np.sign(x - values) * self._moves.pulls)

    def _tilt(self, costs: Floats) -> None:
        """Take a step down with these costs added."""
        position = self._position
        linear = self._position.linear
        position.aim(position.quadratic, linear + costs)
        self._moves.begin(afresh=False)
        self._moves.step("auto")
        position.aim(position.quadratic, linear)

    def descend(self, options: Options) -> float:
        if options.descent != "none":
            self._go_down(options, _ROUGH, _MOST_ROUGH_STEPS, exactly=False)
            if self._is_shaken:
                reached = self._position.x
                self.restore()
                self._position.toward(reached, by_costs=True)
        return self._level()

    def finish(self, options: Options) -> float:
        if options.descent != "none":
            # With time to spend, later rounds carry on from here.
            self._go_down(options, _FINE, _STEPS_WITH_BUDGET if options.is_timed else _MOST_FINE_STEPS, exactly=True)
        return self._level()

    def _go_down(self, options: Options, tolerance: float, most: int, exactly: bool) -> None:
        position = self._position
        moves = self._moves
        position.jumps = options.jumps
        steps = 0
        most_effort = moves.effort + _LONGEST_DESCENT
        moves.begin(afresh=False)
        while steps < most and moves.effort < most_effort and not self.is_late:
            steps = steps + 1
            fall = moves.on_face() if exactly else 0.0
            fall += moves.step(options.descent, is_crawling=steps > _STEPS_BEFORE_CRAWLING) if not self.is_late else 0.0
            if position.nears_horizon and position.distance < _FARTHEST:
                self._look_for_ray()
                position.widen_horizon()
                steps = 0
            elif fall <= tolerance * self._terms():
                return
            elif self._is_shaken and steps >= _STEPS_AFTER_SHAKE and position.level - _HOPE * fall > self._kept_level:
                return  # at this pace it will not get below the kept point
        # A descent that does not settle may be zigzagging along a ray.
        if exactly and position.distance > 2 * self._distance_at_last_look:
            self._look_for_ray()

    def _look_for_ray(self) -> None:
        assert self._costs is not None
        self._distance_at_last_look = self._position.distance
        began = clock.now()
        if self.is_bounded or self.is_late:
            return
        if has_endless_ray(self.problem, self._costs, self._position, began + (self.deadline - began) / 4):
            raise EndlessDescentError

    def _terms(self) -> float:
        position = self._position
        return float(np.abs(position.x) @ (np.abs(position.gradient) + np.abs(position.linear)))

    def _level(self) -> float:
        self._position.go(self._position.x)
        self.noise = 1e-14 * self._terms()
        return self._position.level

    def point(self) -> Floats:
        return self._position.x.copy()

    def keep(self) -> None:
        self._kept = self.point()
        self._kept_level = self._position.level

    def restore(self) -> None:
        assert self._kept is not None
        self._position.go(self._kept)
        self._is_shaken = False

    def default_iterations(self) -> int:
        entries = self._position.quadratic.nnz + self._position.rows.nnz
        return min(30, int(_DEFAULT_SECONDS / (_ITERATION * entries + 100 * self._moves.factorising_seconds)))

    @classmethod
    def sample(cls) -> Problem:
        return Problem(Q=[[-1, 2], [2, 1]], c=[-1, -1], A=[[1, 1]], b=[1], ub=1)


def _units(problem: Problem, seconds: float) -> Floats:
    """How far each variable may be expected to move."""
    widths = problem.region.ub - problem.region.lb
    if problem.region.is_boxed and widths.max() <= 1e3 * widths.min(initial=np.inf, where=widths > 0):
        return np.where(widths > 0, widths, widths.max() or 1.0)
    entries = problem.nonzeros
    if entries <= _MOST_FOR_NATURAL_UNITS and can_scale(problem, seconds):
        units = 8 * problem.units
    else:
        reaches = np.abs(problem.region.sides[0]) / np.maximum(problem.region.row_sizes, 1e-100)
        known = np.concatenate([widths, reaches])
        known = known[(known > 0) & (known < 1e20)]
        units = np.full(problem.n, np.median(known) if len(known) else 1.0)
    return np.where(widths > 0, np.minimum(widths, units), units)
