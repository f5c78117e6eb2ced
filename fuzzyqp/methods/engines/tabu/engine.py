"""The working point of a problem in whole numbers. A shake anneals it, and a descent is a tabu search."""

import math
from collections.abc import Callable

import numpy as np

from fuzzyqp import clock
from fuzzyqp.kernels import DONE, LONG_STEP, WORK_AT_ONCE
from fuzzyqp.methods.engines.base import Costs, EndlessDescentError, Engine, Options
from fuzzyqp.methods.engines.rays import examine_ray
from fuzzyqp.methods.engines.tabu.kernels import walks
from fuzzyqp.methods.engines.tabu.kernels.state import go_to
from fuzzyqp.methods.engines.tabu.kernels.tabu import Pools, search_with_tabu
from fuzzyqp.methods.engines.tabu.layout import pools_of, read_only, walk_of
from fuzzyqp.model.features import CRISP, DISCRETE, FUZZY_COSTS
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

# Work is counted in about nanoseconds, so that the clock has no say in a search without a time limit.
_WORK_A_VARIABLE, _WORK_AN_ENTRY = 100, 10  # of a sweep
_COSTS_A_WORK = 20  # entries of Q, of whose rows a sweep needs only a few
_SWEEPS = 5  # of a first shake
_SWEEPS_TO_SEEK, _SWEEPS_TO_DESCEND = 2000, 100  # at most
_MOMENT = 10**7  # work that even a small problem may take
_GROWTH, _MOST_GROWTH = 1.25, 4
_UNTIMED_GROWTH, _SHORT_ROUND = 1.04, 10**6  # without a time limit, rounds grow slowly up to this work
_TIME_SHARE = 0.85  # of the time that is left, which one annealing may take
_FEW, _SOME, _MANY = 2, 6, 64  # variables of a broken row that are compared for mending it
_SAMPLES = 64  # of random moves, among which a cheap one is an eighth of the way up
_MILDEST, _HOTTEST, _COLDEST = 0.25, 40, 0.05  # temperatures, in rises of a cheap move
_LARGEST_FOR_TABU_ALONE = 2000  # variables; from a random point, it makes too few moves on more
_PATIENCE = 40  # turns of a first tabu search
_SHORT_LIST, _LONG_LIST = 4, 8  # of a pool's best to enter and to leave; a side row needs the longer one
_STAY_OUT, _STAY_IN = 5, 2  # turns
_NARROWEST_BAND, _WIDEST_BAND = 0.004, 0.2
_TENURE_STEP, _BAND_STEP = math.sqrt(2), (1 + math.sqrt(5)) / 2  # for `_varied`
_WEIGHT = 0.3  # at first, in slopes
_MUCH_TABU, _LITTLE_TABU = 2, 0.25  # its most work, in that of a shake


class TabuEngine(Engine):
    """Each round is longer than the last, so that easy problems end at once."""

    name = "tabu"
    supports = CRISP | FUZZY_COSTS | DISCRETE
    is_exact = True
    _costs: Costs | None = None
    _is_placed = False
    _is_fresh = False  # the point is a start, which no cost has had a say in
    _is_weighted = False  # the rows' weights are in the units of the costs
    _descents = 0
    _length = 1.0  # of a round, in first rounds
    _untimed_length = 1.0
    _seconds_a_work = 2e-9

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        choices = problem.region.choices
        assert choices is not None
        self._choices = choices
        self._walk = walk_of(problem, choices)
        self._status = self._walk.status
        self._status["random"] = seed
        self._pools = pools_of(self._walk, choices)
        self._movable = np.flatnonzero(choices.lb < choices.ub).astype(np.uint32)
        self._is_binary = np.count_nonzero(choices.binary) == len(self._movable)
        self._sweep = _WORK_A_VARIABLE * len(self._movable) + _WORK_AN_ENTRY * len(self._walk.entries)
        self._sweep += len(self._walk.values) // _COSTS_A_WORK
        self._linear = self._x = self._kept = np.zeros(problem.n)
        self.is_bounded = problem.region.is_boxed

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        choices = problem.region.choices
        return choices is not None and bool(choices.integer.all())

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._status["random"] = seed

    def aim(self, costs: Costs) -> None:
        self._costs = costs
        self._walk = self._walk._replace(values=read_only(costs.quadratic))
        self._linear = costs.factor * costs.linear
        self._status["factor"] = costs.factor
        self._is_weighted = False
        if self._is_placed:
            self._go_to(self._x, afresh=True)

    def _go_to(self, x: Floats, afresh: bool = False) -> bool:
        """Returns whether x is feasible. After long steps the gradient has rounding errors, so it is made afresh."""
        is_feasible = go_to(self._walk, x, self._linear, afresh or not self._is_binary)
        self._x = x
        self.noise = float(self._status["noise"])
        return is_feasible

    def _go_to_best(self) -> None:
        """End an operation. If it was only by rounding errors that its best point seemed feasible, it is undone."""
        origin = self._x
        if not self._go_to(self._walk.variables["best"] + 0.0):
            self._go_to(origin)

    def _run(self, operation: Callable[[int], int], work: float, reserve: float = 0.0) -> None:
        """Call a kernel again after each pause, until it is done, or has done so much work, or the time is up."""
        done = 0
        while done < work:
            code = operation(math.ceil(min(work, done + WORK_AT_ONCE // 2)))
            if code == LONG_STEP:
                chain = self._walk.chain[: self._status["last_length"]]
                direction = np.zeros(self.problem.n)
                np.add.at(direction, chain["index"], chain["step"])
                self._look_for_ray(direction)
            if code == DONE or clock.now() >= self.deadline - reserve:
                return
            done = int(self._status["work"])

    def start(self, x: Floats | None = None) -> bool:
        if self.problem.region.is_empty_box:
            return False
        walk = self._walk
        if x is None:
            x = np.empty(self.problem.n)
            walks.scatter(walk, x)
        else:
            x = self._choices.rounded(np.clip(x, self._choices.lb, self._choices.ub))
            x = np.clip(x, self._choices.lb, self._choices.ub)  # a count may have dropped a variable that must be held
        self._status["factor"] = 0.0
        if not go_to(walk, x, np.zeros(len(x)), True):
            self._weigh_rows(1.0)
            self._is_weighted = False
            work = min(_SWEEPS_TO_SEEK * self._sweep, 10 * _MOMENT + _SWEEPS_TO_DESCEND * self._sweep)
            self._run(lambda until: walks.seek(walk, _SOME, until), work)
            x = walk.variables["x"] + 0.0
        self._status["factor"] = 0.0 if self._costs is None else self._costs.factor
        self._is_placed = self._is_fresh = True
        return self._go_to(x, afresh=True)

    def _weigh_rows(self, weight: float) -> None:
        self._walk.rows["weight"] = weight
        self._walk.rows["price"] = 0.0

    def _prepare_weights(self) -> None:
        if not self._is_weighted:
            sizes = np.abs(self._walk.gradient) + np.abs(self._walk.variables["bend"])
            slope = float(sizes.sum()) / len(sizes) or 1.0
            self._status["slope"] = slope
            self._weigh_rows(_WEIGHT * slope)
            self._is_weighted = True

    def _round_work(self, options: Options) -> float:
        first = _SWEEPS * self._sweep
        return first * self._length if options.is_timed else min(first * self._untimed_length, max(first, _SHORT_ROUND))

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        """To the best point of another level that an annealing meets. A later t begins hotter."""
        self.restore()
        self._status["best"] = math.inf
        self._status["shunned"] = self._status["level"]
        self._anneal(t / t_max, options)
        return True

    def _anneal(self, share: float, options: Options) -> None:
        """The temperatures follow from the cheaper ones of the moves that lead away from the point."""
        if not len(self._movable):
            return
        walk = self._walk
        self._prepare_weights()
        stride = 0.0 if self._is_binary else min(max(self.rng.uniform(-1, 1.5), 0.0), 1.0)
        # Long steps that may break rows find more, but concave costs can outrun the penalties.
        is_hard = stride > 0 and self._descents % 2 == 0
        compared = _FEW if self._is_binary else _SOME
        rises = np.empty(_SAMPLES)
        count = walks.sample_rises(walk, self._movable, stride, compared, rises)
        rises[:count].sort()
        cheap = float(rises[count // 8] if count else self._status["slope"])
        hot = cheap * _MILDEST * (_HOTTEST / _MILDEST) ** share**2
        cold = cheap * _COLDEST / max(len(self._movable) / 500, 1) ** 0.3  # more variables have finer choices
        work = self._round_work(options)
        began = clock.now()
        seconds = _TIME_SHARE * (self.deadline - options.reserve - began) if options.is_timed else math.inf
        if 2 * work * self._seconds_a_work > seconds:
            work *= _MOST_GROWTH  # no longer one would fit after this, so it takes all the time

        def go_on(until: int) -> int:
            """The pace so far says how fast to cool, so as to end in time."""
            if self._status["work"]:
                self._seconds_a_work = max((clock.now() - began) / int(self._status["work"]), 1e-10)
            total = int(min(work, max(seconds / self._seconds_a_work, 1)))
            return walks.anneal(walk, self._movable, stride, is_hard, compared, hot, cold, total, min(until, total))

        self._status["work"] = 0
        self._run(go_on, work)
        self._go_to_best()

    def _go_further(self, way: Floats) -> None:
        """Go on as the shake went, for as long as that pays. Short steps only crawl down a narrow valley."""
        variables = self._walk.variables
        while way.any():
            x = self._x
            level = self._status["level"] - self.noise
            further = x + way
            is_inside = (variables["lb"] <= further) & (further <= variables["ub"])
            if not (is_inside & ((further == 0) | (np.abs(further) >= variables["least"]))).all():
                return
            if not (self._go_to(further) and self._status["level"] < level - self.noise):
                self._go_to(x)
                return
            way = 2 * way
            if np.abs(way).max() > walks.LONG:
                self._look_for_ray(way)

    def descend(self, options: Options) -> float:
        if options.descent in ("first", "best"):
            self._descend_plainly(options.descent == "best", _MANY, _MOMENT + _SWEEPS_TO_DESCEND**2 * self._sweep)
        elif options.descent == "auto":
            if self._is_fresh and len(self._movable) > _LARGEST_FOR_TABU_ALONE:
                self._anneal(0.0, options)
            if not self._is_fresh and not self._is_binary:
                self._go_further(self._x - self._kept)
            if self._pools is not None and not self.is_late:
                self._search_with_tabu(self._pools, options)
            if (self._pools is None or not self._is_binary) and not self.is_late:
                self._descend_plainly(False, _SOME if self._is_binary else _MANY, _SWEEPS_TO_DESCEND * self._sweep)
            if not self._is_fresh and not self._is_binary:
                self._go_further(self._x - self._kept)  # both lie on the valley's floor by now
        if options.is_timed:
            self._length *= min(_GROWTH + len(self._movable) / 4000, _MOST_GROWTH)
        elif self._length == 1:  # the sweeps of a timed search stay short
            self._untimed_length = min(_UNTIMED_GROWTH * self._untimed_length, _SHORT_ROUND)
        self._is_fresh = False
        self._descents += 1
        return float(self._status["level"])

    def _search_with_tabu(self, pools: Pools, options: Options) -> None:
        """No one tenure or band suits all problems, so each search has its own."""
        self._prepare_weights()
        count = len(pools.members)
        ones = np.count_nonzero(self._x[pools.members])
        scale = 4 ** self._varied(_TENURE_STEP) / 2
        stay_out = min(scale * (_STAY_OUT + count / 100), (count - ones) / 3 + 1)
        stay_in = min(scale * _STAY_IN, ones / 4)
        band = _WIDEST_BAND * (_NARROWEST_BAND / _WIDEST_BAND) ** self._varied(_BAND_STEP)
        most = _LONG_LIST if len(pools.side_rows) else _SHORT_LIST
        patience = int((_PATIENCE + count / 10) * (self._length if options.is_timed else 1))
        # Rows across several pools call for longer moves than swaps, so the shakes get most of the time.
        is_crossed = len(pools.pools) > 1 and len(pools.side_rows)
        share = _LITTLE_TABU if is_crossed or count > _LARGEST_FOR_TABU_ALONE else _MUCH_TABU
        self._run(
            lambda until: search_with_tabu(self._walk, pools, most, stay_out, stay_in, band, patience, until),
            share * self._round_work(options) + (_MOMENT if self._is_fresh else 0),
            options.reserve,
        )
        self._go_to_best()

    def _varied(self, step: float) -> float:
        """Begins at a half, and then covers [0, 1) more evenly than draws would."""
        return (0.5 + self._descents * step) % 1

    def _descend_plainly(self, takes_best: bool, compared: int, work: float) -> None:
        self._prepare_weights()
        self._run(lambda until: walks.descend(self._walk, self._movable, takes_best, compared, until), work)
        self._go_to_best()

    def _look_for_ray(self, direction: Floats) -> None:
        assert self._costs is not None
        x = self._walk.variables["x"] + 0.0
        # A variable that is 0 might break a count as it leaves.
        if x[direction != 0].all() and examine_ray(self.problem, self._costs, x, direction).for_ever:
            self._go_to_best()
            raise EndlessDescentError

    def finish(self, options: Options) -> float:
        self._go_to(self._x, afresh=True)
        return float(self._status["level"])

    def point(self) -> Floats:
        return self._x.copy()

    def keep(self) -> None:
        self._kept = self._x

    def restore(self) -> None:
        self._go_to(self._kept)
        self._is_fresh = False

    def default_iterations(self) -> int:
        return max(3, min(20, _MOMENT // 4 // (self._sweep + 1)))

    @classmethod
    def sample(cls) -> Problem:
        return Problem(
            Q=[[2, -3, 1, 0, 1], [-3, 0, 2, -1, 0], [1, 2, -2, 3, -1], [0, -1, 3, 4, 2], [1, 0, -1, 2, 2]],
            c=[-1, -2, 1, -3, -4],
            A=[[2, 1, 3, 1, 2]],
            b=[8],
            Aeq=[[1, 1, 1, 0, 0]],
            beq=[1],
            ub=[1, 1, 1, 1, 3],
            integer=True,
        )

    def rehearse(self) -> None:
        self.start(self._choices.ub)  # which is infeasible
        super().rehearse()
