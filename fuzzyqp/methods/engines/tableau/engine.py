"""The working point as a simplex tableau, and what mends it when its pivots have worn it."""

import math
from functools import cached_property

import numpy as np

from fuzzyqp import clock
from fuzzyqp.kernels import DONE, LONG_STEP, PAUSED, WORK_AT_ONCE, WORN
from fuzzyqp.kernels.compiler import Status
from fuzzyqp.kernels.rounds import Plan, Progress
from fuzzyqp.methods.engines.base import ConvexMoves, Costs, EndlessDescentError, Options, RunsRounds
from fuzzyqp.methods.engines.rays import examine_ray, without_noise
from fuzzyqp.methods.engines.tableau.kernels import state
from fuzzyqp.methods.engines.tableau.kernels.descent import follow_edges
from fuzzyqp.methods.engines.tableau.kernels.feasible import build, draw
from fuzzyqp.methods.engines.tableau.kernels.loading import load_costs, load_region
from fuzzyqp.methods.engines.tableau.kernels.neighbourhoods import edges_to_walk, near_neighbourhoods, share_kept
from fuzzyqp.methods.engines.tableau.kernels.pricing import price, refresh
from fuzzyqp.methods.engines.tableau.kernels.rounds import tableau_rounds
from fuzzyqp.methods.engines.tableau.kernels.scaling import WELL_SCALED
from fuzzyqp.methods.engines.tableau.kernels.state import POINT, UNIT, VALUE, VARIABLE
from fuzzyqp.model.features import CRISP, FUZZY_COSTS
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats, Ints

_LARGEST_IN_ROUNDS = 12_000  # entries of the tableau
_NEGLIGIBLE = 1e-7  # the problem is well scaled, so an entry this far below the others must not set a scale
_NO_UNITS = np.empty(0)


class TableauEngine(ConvexMoves, RunsRounds):
    name = "tableau"
    supports = CRISP | FUZZY_COSTS
    is_exact = True
    _costs: Costs | None = None
    _is_built = _is_read = False
    _edges_to_walk = 0  # a shake is left to the call that descends after it

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        self.memory = np.empty(state.memory_words(problem.n, problem.m))
        balanced, extent = self._load(_NO_UNITS)
        if not balanced or 0 < extent < 1 / WELL_SCALED:
            units = np.ones(problem.n) if balanced else _balancing_units(problem.region.rows.dense()[0])
            _, extent = self._load(units)
            if 0 < extent < 1 / WELL_SCALED:
                # Tolerances are absolute, so a region that is tiny all over is magnified.
                self._load(units / _power_of_two(1 / extent))

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        """It takes whatever the other engines leave."""
        return True

    def _load(self, units: Floats) -> tuple[bool, float]:
        region = self.problem.region
        rows = region.rows.dense()[0]
        # Copies are all of one type to Numba, which would compile anew for a read-only array.
        sides = region.sides[0].copy()
        lb, ub = region.lb.copy(), region.ub.copy()
        balanced, extent, self.is_bounded = load_region(
            self.memory, rows, sides, region.inequalities, lb, ub, units, self.seed
        )
        return balanced, extent

    @cached_property
    def _space(self) -> state.Workspace:
        """Views of the memory, which a search that ends within its compiled rounds never needs."""
        return state.workspace_in(self.memory, self.problem.n, self.problem.m)

    @cached_property
    def _status(self) -> Status:
        return self._space.tableau.status

    @cached_property
    def _v(self) -> Floats:
        return self._space.tableau.vectors

    @cached_property
    def _places(self) -> Ints:
        return self._space.tableau.places

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._status["random"] = seed

    def aim(self, costs: Costs) -> None:
        self._costs = costs
        matrix = self.problem.objective.quadratic
        quadratic = matrix.laid_out(costs.quadratic)
        dense = quadratic.toarray() if matrix.is_sparse else quadratic
        load_costs(self.memory, self.problem.m, dense, costs.linear.copy(), float(costs.factor))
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
        values = np.concatenate([scaled, self._space.rows @ scaled])[variables]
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
            draw(self._status, self._v, self._space.rows)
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
        while (code := build(self._space.tableau, self._space.rows, anew)) == PAUSED and not self.is_late:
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
        while (code := price(self._space.tableau, self._space.quadratic)) == PAUSED and not self.is_late:
            pass
        self._refresh()
        return code == DONE

    def _refresh(self) -> None:
        self.noise, drift = refresh(self._space.tableau, self._space.quadratic, self._space.rows)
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
            code, level = follow_edges(
                self._space.tableau, self._space.directions, walk, downhill, options.jumps, steepest
            )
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
        progress, self.noise = tableau_rounds(self.memory, self.problem.n, self.problem.m, tuple(plan))
        self._is_built = True
        self._is_read = False
        self._edges_to_walk = 0
        return Progress(*progress)

    def keep(self) -> None:
        status = self._status
        status["steps"] = status["stalls"] = status["face_rank"] = status["judged"] = 0
        self._space.kept[:] = self._space.block

    def restore(self) -> None:
        self._space.block[:] = self._space.kept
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
