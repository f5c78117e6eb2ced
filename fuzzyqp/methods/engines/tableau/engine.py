"""The working point as a simplex tableau, and what mends it when its pivots have worn it."""

import math

import numpy as np

from fuzzyqp import clock
from fuzzyqp.kernels import DONE, LONG_STEP, PAUSED, WORK_AT_ONCE, WORN
from fuzzyqp.kernels.rounds import NOTE_WORDS, Plan, Progress
from fuzzyqp.methods.engines.base import ConvexMoves, Costs, EndlessDescentError, Options, RunsRounds
from fuzzyqp.methods.engines.rays import examine_ray, without_noise
from fuzzyqp.methods.engines.tableau.kernels import state
from fuzzyqp.methods.engines.tableau.kernels.descent import follow_edges
from fuzzyqp.methods.engines.tableau.kernels.feasible import build, draw
from fuzzyqp.methods.engines.tableau.kernels.neighbourhoods import edges_to_walk, near_neighbourhoods, share_kept
from fuzzyqp.methods.engines.tableau.kernels.pricing import price, refresh
from fuzzyqp.methods.engines.tableau.kernels.rounds import tableau_rounds
from fuzzyqp.methods.engines.tableau.kernels.scaling import WELL_SCALED, find_reach, scale_rows
from fuzzyqp.methods.engines.tableau.kernels.state import CEILING, FLOOR, POINT, UNIT, VALUE, VARIABLE
from fuzzyqp.model.features import Feature
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

_LARGEST_IN_ROUNDS = 12_000  # entries of the tableau
_NEGLIGIBLE = 1e-7  # the problem is well scaled, so an entry this far below the others must not set a scale


class TableauEngine(ConvexMoves, RunsRounds):
    name = "tableau"
    supports = frozenset(
        {Feature.FUZZY_OBJECTIVE, Feature.TRAPEZOIDS, Feature.CURVED_SIDES, Feature.ROWS, Feature.NEGATIVE_VARIABLES}
    )
    is_exact = True
    _costs: Costs | None = None
    _is_built = _is_read = _is_rescaled = False
    _edges_to_walk = 0  # a shake is left to the call that descends after it

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        n, m = problem.n, problem.m
        self.memory = np.empty(state.memory_words(n, m))
        self.memory[: NOTE_WORDS + n + state.STATUS_WORDS] = 0
        space = state.workspace_in(self.memory, n, m)
        self._tableau = space.tableau
        self._rows = space.rows
        self._quadratic = space.quadratic
        self._directions = space.directions
        self._block = space.block
        self._kept = space.kept
        self._status = space.tableau.status
        self._v = space.tableau.vectors
        self._places = space.tableau.places
        self._status["random"] = seed
        balanced, extent = self._scale(1.0)
        if not balanced or 0 < extent < 1 / WELL_SCALED:
            self._is_rescaled = True
            unit = np.ones(n) if balanced else _balancing_units(problem.region.rows.dense()[0])
            _, extent = self._scale(unit)
            if 0 < extent < 1 / WELL_SCALED:
                # Tolerances are absolute, so a region that is tiny all over is magnified.
                self._scale(unit / _power_of_two(1 / extent))
        self.is_bounded = find_reach(self._rows, self._v)

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        """It takes whatever the other engines leave."""
        return True

    def _scale(self, unit: Floats | float) -> tuple[bool, float]:
        v = self._v
        n = self.problem.n
        region = self.problem.region
        v[UNIT, :n] = unit
        v[FLOOR, :n] = region.lb
        v[CEILING, :n] = region.ub
        v[FLOOR : CEILING + 1, n:] = region.sides
        v[FLOOR, n : n + region.inequalities] = -math.inf
        rows = region.rows
        return scale_rows(rows.dense()[0] if rows.is_sparse else rows.values.reshape(rows.shape), self._rows, v)

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._status["random"] = seed

    def aim(self, costs: Costs) -> None:
        self._costs = costs
        n = self.problem.n
        matrix = self.problem.objective.quadratic
        quadratic = matrix.laid_out(costs.quadratic)
        np.multiply(quadratic.toarray() if matrix.is_sparse else quadratic, costs.factor, self._quadratic)
        np.multiply(costs.linear, costs.factor, self._v[state.LINEAR, :n])
        if self._is_rescaled:
            unit = self._v[UNIT, :n]
            self._quadratic *= np.outer(unit, unit)
            self._v[state.LINEAR, :n] *= unit
        if self._is_built:
            self._price()

    def start(self, x: Floats | None = None) -> bool:
        return self._place(x) and (self._costs is None or self._price())

    def move(self, x: Floats) -> bool:
        # Any basis can describe any feasible point.
        v = self._v
        variables = self._places[VARIABLE]
        scaled = x / self._v[UNIT, : len(x)]
        if not self._is_built or self._costs is None:
            return self.start(x)
        values = np.concatenate([scaled, self._rows @ scaled])[variables]
        inside = np.minimum(np.maximum(values, v[state.LOWER]), v[state.UPPER])
        if np.abs(inside - values).max() > 1e-12:
            return self.start(x)
        v[VALUE] = inside
        self._edges_to_walk = 0
        self._refresh()
        return True

    def _place(self, x: Floats | None) -> bool:
        """Build a feasible tableau, without its objective."""
        if x is None:
            draw(self._status, self._v, self._rows)
        else:
            self._v[POINT, : len(x)] = x / self._v[UNIT, : len(x)]
        self._is_built = self._build(anew=True)
        self._edges_to_walk = 0
        self.is_exact = False
        for _ in range(2):
            if self._is_built or not self._status["wear"] or self.is_late:
                break
            self._is_built = self._rebuild()
        return self._is_built

    def _build(self, anew: bool) -> bool:
        self._status["steps"] = 0
        self._is_read = False
        while (code := build(self._tableau, self._rows, anew)) == PAUSED and not self.is_late:
            pass
        return code == DONE

    def _rebuild(self) -> bool:
        """Build the present tableau afresh, without the rounding errors of the pivots that led to it."""
        variables = self._places[VARIABLE]
        self._places[state.WANTED, variables] = np.arange(len(variables)) >= self.problem.n
        self._v[POINT, variables] = self._v[VALUE]
        return self._build(anew=False)

    def _price(self) -> bool:
        self._status["steps"] = 0
        while (code := price(self._tableau, self._quadratic)) == PAUSED and not self.is_late:
            pass
        self._refresh()
        return code == DONE

    def _refresh(self) -> None:
        self.noise, drift = refresh(self._tableau, self._quadratic, self._rows)
        self._is_read = True
        self.is_exact = drift <= state.EXACT_DRIFT

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        near = near_neighbourhoods(t_max, self.problem.m)
        if t <= near:
            return self.walk(t / near)
        self.restore()
        origin = np.empty(self._v.shape[1])
        origin[self._places[VARIABLE]] = self._v[VALUE]
        if not self._place(None):
            return False
        self._v[VALUE] += share_kept(t, t_max, near) * (origin[self._places[VARIABLE]] - self._v[VALUE])
        return self._price()

    def walk(self, share: float) -> bool:
        self.restore()
        self._edges_to_walk = edges_to_walk(share, int(self._status["movable"]), self.problem.m)
        return True

    def descend(self, options: Options) -> float:
        downhill = options.descent != "none"
        steepest = options.descent != "first"
        walk = self._edges_to_walk
        self._edges_to_walk = 0
        self._is_read = False
        while True:
            code, level = follow_edges(self._tableau, self._directions, walk, downhill, options.jumps, steepest)
            if code == DONE or clock.now() >= self.deadline:
                return level
            if code == LONG_STEP:
                self._judge_long_step()
            elif code == WORN:
                walk = 0
                if not self._renew():
                    return level

    def _renew(self) -> bool:
        """Rebuild the tableau in the middle of a descent, whose counts go on."""
        counts = self._status["steps"], self._status["stalls"]
        feasible = self._rebuild() & self._price()
        (self._status["steps"], self._status["stalls"]) = counts
        self._is_read = False
        return feasible

    def _judge_long_step(self) -> None:
        assert self._costs is not None
        n = self.problem.n
        v = self._v
        variables = self._places[VARIABLE]
        size = self._status["face_size"]
        direction, point = np.zeros((2, len(variables)))
        direction[variables[self._places[state.MEMBER, :size]]] = v[state.STEP, :size]
        direction[variables[n:]] = v[state.FIRST, : self.problem.m]
        point[variables] = v[VALUE]
        ray = examine_ray(
            self.problem, self._costs, point[:n] * v[UNIT, :n], without_noise(direction[:n]) * v[UNIT, :n]
        )
        if ray.for_ever:
            raise EndlessDescentError
        self._status["judged"] = 1 if ray.falls else -1

    def finish(self, options: Options) -> float:
        status = self._status
        self._refresh()
        for _ in range(0 if self.is_late else 4):
            is_worn = not self.is_exact and status["wear"] and self.problem.region.violation(self.point()) > 1e-11
            if is_worn and (self.is_late or not self._renew()):
                break
            before = status["level"]
            level = self.descend(options)
            if level == before:
                self._is_read = True
                return level
            self._refresh()
            if level >= before - 1e3 * self.noise:
                break
        return float(status["level"])

    def point(self) -> Floats:
        if self._edges_to_walk:
            self.descend(Options(descent="none"))
        if not self._is_read:
            self._refresh() if self._costs else self._read()
        return self._v[state.X, : self.problem.n].copy()

    def _read(self) -> None:
        v = self._v
        variables = self._places[VARIABLE]
        v[state.X, variables] = np.clip(v[VALUE], v[state.LOWER], v[state.UPPER]) * v[UNIT, variables]

    def rounds_at_once(self, options: Options) -> int:
        n, m = self.problem.n, self.problem.m
        return WORK_AT_ONCE // (n * (n + m) * (10 + m) // 4 + 2000) if n * (n + m) <= _LARGEST_IN_ROUNDS else 0

    def run_rounds(self, plan: Plan, options: Options) -> Progress:
        progress = tableau_rounds(self.memory, self.problem.n, self.problem.m, plan)
        self.noise = float(self._status["noise"])
        self._is_built = True
        self._is_read = False
        self._edges_to_walk = 0
        return progress

    def keep(self) -> None:
        status = self._status
        status["steps"] = status["stalls"] = status["face_rank"] = status["judged"] = 0
        self._kept[:] = self._block

    def restore(self) -> None:
        self._block[:] = self._kept
        self._is_read = False
        self._is_built = True
        self._edges_to_walk = 0

    def default_iterations(self) -> int:
        n, m = self.problem.n, self.problem.m
        return max(3, min(100, 5 * 10**6 // (n * (n + m)))) if m else 100

    @classmethod
    def sample(cls) -> Problem:
        return Problem(Q=[[-1, 2], [2, 1]], c=[-1, -1], A=[[1, 1]], b=[1])


def _power_of_two(values: Floats | float) -> Floats:
    return np.asarray(np.ldexp(1.0, np.frexp(values)[1] - 1))


def _balancing_units(rows: Floats) -> Floats:
    """Scale rows, then columns, so that the geometric mean of their extremes is 1, and at last their largest entry."""

    def factors(sizes: Floats, axis: int, by_mean: bool) -> Floats:
        large = sizes.max(axis=axis)
        small = sizes.min(axis=axis, initial=math.inf, where=sizes > 0)
        large, small = np.where(large > 0, large, 1), np.where(large > 0, small, 1)
        return np.asarray(1 / np.sqrt(small * large) if by_mean else 1 / large)

    sizes = np.abs(rows)
    unit = np.ones(rows.shape[1])
    sizes[sizes < _NEGLIGIBLE * np.minimum(sizes.max(axis=1, keepdims=True), 1)] = 0
    for by_mean in (True, True, True, False):
        unit = _power_of_two(factors(sizes * factors(sizes * unit, 1, by_mean)[:, None], 0, by_mean))
    return unit
