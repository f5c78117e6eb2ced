"""The working point in a box. The engine's time and memory follow Q's nonzeros."""

import math
from functools import cached_property

import numpy as np

from fuzzyqp import clock
from fuzzyqp.kernels import DONE, LONG_STEP, PAUSED, STUCK, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import Status
from fuzzyqp.kernels.rounds import Plan, Progress
from fuzzyqp.methods.engines.base import ConvexMoves, Costs, EndlessDescentError, Options, RunsRounds
from fuzzyqp.methods.engines.box.faces import step_across_face
from fuzzyqp.methods.engines.box.kernels import state
from fuzzyqp.methods.engines.box.kernels.annealing import first_sweeps, reheat
from fuzzyqp.methods.engines.box.kernels.descent import EXACT, ROUGH, move_singly, refresh
from fuzzyqp.methods.engines.box.kernels.loading import load_bounds, load_costs
from fuzzyqp.methods.engines.box.kernels.rounds import box_rounds
from fuzzyqp.methods.engines.box.kernels.state import GRADIENT, KEPT_GRADIENT, KEPT_X, LINEAR, LOWER, UPPER, X
from fuzzyqp.methods.engines.box.replicas import ReplicaRounds
from fuzzyqp.methods.engines.rays import examine_ray, without_noise
from fuzzyqp.model.features import FUZZY_COSTS, Feature
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

_DENSE = np.empty(0, np.uint32)
_LARGEST_CONVEX_FOR_TABLEAU = 300
_LARGEST_OPEN_FOR_TABLEAU = 1000  # if a bound is missing
_GROWTH = 1.03
_SECONDS_AN_ENTRY = 3e-9  # a first guess at the cost of a sweep


class BoxSearch(RunsRounds):
    """What continuous and binary variables share.

    Under a time limit each shake is longer than the last, so that easy problems end at once.
    """

    is_exact = True
    _costs: Costs | None = None
    _replicas: ReplicaRounds | None = None
    _is_placed = _has_tried_replicas = False
    _seconds_a_sweep = 0.0

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        region = problem.region
        self._entries = problem.objective.quadratic.values.shape[1]
        self.memory = np.zeros(state.memory_words(problem.n, self._entries))
        self.is_bounded = region.is_boxed
        bounds = region.choices or region
        # Copies are all of one type to Numba, which would compile anew for a read-only array.
        load_bounds(self.memory, bounds.lb.copy(), bounds.ub.copy(), seed, region.choices is not None)

    @cached_property
    def _box(self) -> state.Box:
        """Views of the memory, which a search that ends within its compiled rounds never needs."""
        matrix = self.problem.objective.quadratic
        values = matrix.values[0] if self._costs is None else self._costs.quadratic
        pattern = [_DENSE if part is None else part.view(np.uint32) for part in (matrix.starts, matrix.columns)]
        return state.box_in(self.memory, self.problem.n, values, *pattern)

    @cached_property
    def _status(self) -> Status:
        return self._box.status

    @cached_property
    def _v(self) -> Floats:
        return self._box.vectors

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._status["random"] = seed

    def aim(self, costs: Costs) -> None:
        self._costs = costs
        vars(self).pop("_box", None)  # it holds the old costs
        load_costs(self.memory, costs.linear.copy(), float(costs.factor))
        if self._is_placed:
            self._refresh()

    def start(self, x: Floats | None = None) -> bool:
        if self._costs is None:
            self.aim(Costs(self.problem.objective.quadratic.values[0], self._v[LINEAR], 0.0))
        if x is not None:
            self._v[X] = self.problem.region.clipped(x)
        self._refresh(at_random=x is None)
        self._is_placed = not self.problem.region.is_empty_box
        return self._is_placed

    def _refresh(self, at_random: bool = False) -> None:
        self.noise = refresh(self._box, at_random)

    def rounds_at_once(self, options: Options) -> int:
        problem = self.problem
        if problem.objective.quadratic.is_sparse or not problem.is_box:
            return 0
        sweeps = float(self._status["sweeps"]) if self._is_placed else first_sweeps(problem.n)
        work = sweeps * (self._entries / 16 + 20 * problem.n)
        return min(int(WORK_AT_ONCE / work), 30 if options.is_timed else 500)

    def run_rounds(self, plan: Plan, options: Options) -> Progress:
        assert self._costs is not None
        growth = _GROWTH if options.is_timed else 1.0
        progress, self.noise = box_rounds(self.memory, self._costs.quadratic, self.problem.n, growth, tuple(plan))
        self._is_placed = True
        return Progress(*progress)

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        status = self._status
        sweeps = float(self._status["sweeps"])
        began = clock.now()
        if options.is_timed and self._suits_replicas():
            assert self._replicas is not None
            if abs(status["level"] - status["kept_level"]) <= self.noise:
                self.keep()  # as in `reheat`, to drift over a plateau
            self.restore()
            self._replicas.shake(self._box, t / t_max, self.deadline - options.reserve, self.deadline)
            return True
        if options.is_timed:
            status["growth"] = min(_GROWTH + self.problem.n / 20_000, 1.5)
            seconds_a_sweep = self._seconds_a_sweep or _SECONDS_AN_ENTRY * (self._entries + self.problem.n)
            sweeps = min(sweeps, 0.9 * (self.deadline - options.reserve - began) / seconds_a_sweep)
        else:
            # Without a time limit, the clock has no say in what is done.
            status["growth"] = 1.0
            sweeps = first_sweeps(self.problem.n)
        status["steps"] = 0
        while reheat(self._box, t / t_max, max(sweeps, 0.0)) == PAUSED and not self.is_late:
            pass
        self._seconds_a_sweep = (clock.now() - began) / (max(sweeps, 0) + 2)
        return True

    def _suits_replicas(self) -> bool:
        # They pay once the single shakes have cost about as much as setting them up.
        is_time = self._status["shakes"] > 3 + self._entries / (3 * self.problem.n) and self._status["freezing"]
        if is_time and not self._has_tried_replicas and self._box.starts is not _DENSE:
            self._replicas = ReplicaRounds.if_suited(self._box, self.deadline - clock.now())
            self._has_tried_replicas = True
        return self._replicas is not None

    def descend(self, options: Options) -> float:
        return self._move(options, ROUGH)[1] if options.descent != "none" else float(self._status["level"])

    def _move(self, options: Options, tolerance: float) -> tuple[int, float]:
        while True:
            code, level = move_singly(self._box, options.jumps, options.descent == "best", tolerance)
            if code == LONG_STEP:
                axis = np.arange(self.problem.n) == self._status["steps"]
                self._look_for_ray(1.0 * axis, -1.0 * axis, self._v[X])
                return DONE, level
            if code != PAUSED or clock.now() >= self.deadline:
                return code, level

    def _look_for_ray(self, *directions: Floats) -> None:
        assert self._costs is not None
        for direction in directions:
            direction = np.where(np.isinf(np.where(direction > 0, self._v[UPPER], self._v[LOWER])), direction, 0.0)
            if (
                direction.any()
                and examine_ray(self.problem, self._costs, self._v[X], without_noise(direction)).for_ever
            ):
                raise EndlessDescentError

    def finish(self, options: Options) -> float:
        self._refresh()
        for _ in range(3 if options.descent != "none" else 0):
            code, level = self._move(options, EXACT)
            if code != STUCK or self.is_late:
                return level
            assert self._costs is not None
            quadratic = self.problem.objective.quadratic.laid_out(self._costs.quadratic)
            step = step_across_face(self._v, quadratic, self._costs.factor, lambda: self.is_late)
            self._look_for_ray(step)
            self.start(self._v[X] + step)
        return float(self._status["level"])

    def point(self) -> Floats:
        return np.array(self._v[X])

    def keep(self) -> None:
        self._v[KEPT_X : KEPT_GRADIENT + 1] = self._v[X : GRADIENT + 1]
        self._status["kept_level"] = self._status["level"]

    def restore(self) -> None:
        self._v[X : GRADIENT + 1] = self._v[KEPT_X : KEPT_GRADIENT + 1]
        self._status["level"] = self._status["kept_level"]
        self._status["steps"] = 0

    def default_iterations(self) -> int:
        return max(3, min(100, 10**7 // (self._entries + 20 * self.problem.n)))


class BoxEngine(BoxSearch, ConvexMoves):
    name = "box"
    supports = FUZZY_COSTS | {Feature.NEGATIVE_VARIABLES}

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        if not problem.is_box:
            return problem.n > _LARGEST_OPEN_FOR_TABLEAU
        # If every variable is convex the minima tend to lie inside faces, which the tableau crosses in a few steps.
        return problem.n > _LARGEST_CONVEX_FOR_TABLEAU or not problem.is_convex_along_axes

    def walk(self, share: float) -> bool:
        self.restore()
        v = self._v
        n = self.problem.n
        chosen = self.rng.choice(n, min(n, math.ceil(share * max(8, (n + 1) // 2))), replace=False)
        x = v[X, chosen]
        low = v[LOWER, chosen]
        high = v[UPPER, chosen]
        ends = np.where((x <= low) | ((x < high) & (self.rng.random(len(x)) < 0.5)), high, low)
        v[X, chosen] = np.where(np.isinf(ends), x + np.sign(ends) * (1 + np.abs(x)) * self.rng.random(len(x)), ends)
        self._refresh()
        return True

    @classmethod
    def sample(cls) -> Problem:
        return Problem(Q=[[-1, 2], [2, 1]], c=[-1, -1], ub=1)

    def rehearse(self) -> None:
        """Also on a path's largest cut, since only a sparse problem reaches the replicas."""
        super().rehearse()
        step_across_face(np.ones((state.VECTOR_ROWS, 1)), np.ones((1, 1)), 1.0, lambda: False)
        edges = np.eye(300, k=1) + np.eye(300, k=-1)
        path = BoxEngine(Problem(Q=2 * edges, c=-edges.sum(axis=0), ub=1), 0, math.inf)
        RunsRounds.rehearse(path)
        replicas = ReplicaRounds.if_suited(path._box, math.inf)
        assert replicas is not None
        replicas.shake(path._box, 1.0, 0.0, math.inf)
