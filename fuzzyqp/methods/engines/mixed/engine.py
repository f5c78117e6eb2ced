"""The engine's point is always feasible. The kernels start from it, and replace it with the best that they meet."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from fuzzyqp.kernels import PAUSED, WORK_AT_ONCE
from fuzzyqp.methods.engines.base import Costs, EndlessDescentError, Engine, Options
from fuzzyqp.methods.engines.mixed.kernels import search, state
from fuzzyqp.methods.engines.mixed.kernels.shakes import begin
from fuzzyqp.methods.engines.mixed.switches import Switches
from fuzzyqp.methods.engines.mixed.workspace import MOST_MEMBERS, Workspace
from fuzzyqp.methods.engines.rays import examine_ray, without_noise
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.model.features import CRISP, DISCRETE, FUZZY_COSTS
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Floats

_MOST_ROWS = 30_000  # each step of the active-set method looks at them all
_MOST_MEMBERS_FOR_SOFT_ROWS = 400  # stiffening them cannot pause
_RANDOM_CHANGES = 3  # of a random start
_KICKS_FOR_A_CHANGE = 3
_SHORT_ATTEMPT, _LONG_ATTEMPT = 5 * WORK_AT_ONCE, 200 * WORK_AT_ONCE
_LONGEST_ROUND = 25 * WORK_AT_ONCE  # without a time limit
_SHARE_WITH_KICKS = 0.4
_SOFTEST, _LEAST_SOFT = 0.3, 5.0  # stiffnesses
_GROWTH, _MOST_GROWTH = 0.1, 5.0  # for each shake that has failed


class Effort(NamedTuple):
    manner: int
    patience: int  # moves without a gain
    breadth: int  # trials from each list of moves
    persistence: int = 20  # more patience while no point has been feasible
    tenure: float = 4.0


_UNTIL_FEASIBLE = Effort(search.UNTIL_FEASIBLE, 0, 3)
_FIRST_GAIN = Effort(search.FIRST_GAIN, 0, 8)
_BEST_GAIN = Effort(search.BEST_GAIN, 0, 8)
_STIFF_ROUND = Effort(search.FIRST_GAIN, 0, 3, 6)
_SOFT_ROUND = Effort(search.BEST_GAIN, 20, 2)


class Round(Enum):
    """What follows a shake."""

    STIFF = auto()  # a short search, in which a broken row outweighs any cost
    SOFT = auto()  # a longer one, which passes through choices that nearly fit the rows
    DIVE = auto()  # the whole numbers are let loose, and rounded one by one


class _Valued(NamedTuple):
    x: Floats
    costs: Costs
    level: float


class MixedEngine(Engine):
    name = "mixed"
    supports = CRISP | FUZZY_COSTS | DISCRETE
    _x: Floats  # with the added switches
    _kept: Floats
    _costs: Costs
    _aimed: Costs | None = None  # what the kernels have
    _valued: _Valued | None = None
    _pending = 0  # the t of a shake, which is left to the descent after it
    _failures = 0  # shakes since the last point was kept
    _work = 0
    _kind = Round.SOFT  # of the last round

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        choices = problem.region.choices
        assert choices is not None
        self._choices = choices
        self._switches = Switches(problem.region, choices)
        self._space = Workspace(self._switches, problem.objective)
        self._status = self._space.status
        self._status["random"] = seed
        self._costs = self._no_costs = Costs(problem.objective.quadratic.values[0], np.zeros(problem.n), 0.0)
        self._can_dive = len(self._switches.used) < int(self._status["wholes"])
        self._spent = {kind: 0 for kind in Round if self._can_dive or kind != Round.DIVE}  # work
        self._wins = dict.fromkeys(Round, 0)
        self.is_bounded = problem.region.is_boxed

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        """Unless more variables and rows are likely to be members than the inverse has room for."""
        region = problem.region
        choices = region.choices
        if choices is None:
            return False
        may_stay_off = choices.counted | ((choices.buy_in > 0) & (problem.m > 0))
        unswitched = problem.n - int((choices.integer | may_stay_off).sum()) - region.inequalities
        equalities = problem.m - region.inequalities
        return bool(max(unswitched, equalities) + equalities < MOST_MEMBERS and problem.m <= _MOST_ROWS)

    @classmethod
    def sample(cls) -> Problem:
        quadratic = [[-1, 2, 0], [2, 1, 1], [0, 1, 2]]
        whole = [True, False, False]
        return Problem(Q=quadratic, c=[-1, -1, -3], A=[[1, 1, 1]], b=[5.5], ub=3, integer=whole, buy_in=[0, 1, 0])

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._status["random"] = seed

    def aim(self, costs: Costs) -> None:
        self._settle()
        self._costs = costs

    def start(self, x: Floats | None = None) -> bool:
        choices = self._choices
        region = self.problem.region
        self._pending = 0
        if region.is_empty_box:
            return False
        if x is not None:
            x = choices.rounded(np.clip(x, choices.lb, choices.ub))
            if region.violation(x) <= FEASIBLE:
                self._x = self._switches.extended(x)
                return True
        for origin, changes, loosened, work in self._attempts(x):
            self._prepare(self._no_costs, state.STIFF)
            begin(self._space.parts, origin, changes, _KICKS_FOR_A_CHANGE * changes, loosened)
            if self._search(_UNTIL_FEASIBLE, math.inf, work):
                return True
        return False

    def _attempts(self, x: Floats | None) -> Iterator[tuple[Floats, int, float, float]]:
        """Ways to a feasible point: from where, with how many random changes, what share loose, and with what work.

        Where many switches must be on, as in a schedule, it is quicker to begin with them all on.
        """
        origin = np.zeros(self._switches.count) if x is None else self._switches.extended(x)
        changes = _RANDOM_CHANGES if x is None else 0
        yield origin, changes, 0.0, _SHORT_ATTEMPT
        if len(self._switches.used):
            all_on = origin.copy()
            all_on[self._switches.used] = 1
            yield all_on, 0, float(self._can_dive), _LONG_ATTEMPT
        yield origin, 0, float(self._can_dive), math.inf

    def _prepare(self, costs: Costs, stiffness: float) -> None:
        if costs is not self._aimed:
            self._space.aim(costs)
            self._aimed = costs
            self.noise = search.NOISE * float(self._status["scale"])
        self._space.stiffen(stiffness)

    def _search(self, effort: Effort, best: float, work: float = math.inf) -> bool:
        """Returns whether it found a feasible point below `best`, which is then the engine's."""
        status = self._status
        for field, value in zip(Effort._fields, effort, strict=True):
            status[field] = value
        status["best"] = best
        most = self._work + work
        is_paused = True
        while is_paused and self._work < most:
            is_paused = search.search(self._space.parts) == PAUSED and not self.is_late
            self._work += int(status["work"])
            if status["has_ray"]:
                self._examine_ray()
        has_found = bool(status["best"] < best)
        if has_found:
            self._x = self._space.row(state.BEST)
        return has_found

    def _examine_ray(self) -> None:
        self._status["has_ray"] = 0
        n = self.problem.n
        x = repair(self.problem.region, self._space.row(state.RAY_START)[:n])
        direction = without_noise(self._space.row(state.RAY)[:n])
        if x is not None and examine_ray(self.problem, self._costs, x, direction).for_ever:
            raise EndlessDescentError

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        self._x = self._kept
        self._pending = t
        self._failures += 1
        return True

    def _begin(self, stiffness: float = state.STIFF, loosened: float = 0.0) -> None:
        """Put the kernels at the point, and shake them if that is due. Kicks are for costs that are not convex."""
        t = self._pending
        self._pending = 0
        kicks = _KICKS_FOR_A_CHANGE * t if t and self.rng.random() < _SHARE_WITH_KICKS else 0
        is_gentle = loosened or stiffness < state.STIFF  # the search itself goes far
        self._prepare(self._costs, stiffness)
        begin(self._space.parts, self._x, math.ceil(t / 2) if is_gentle else t, kicks, loosened)

    def _settle(self) -> None:
        """End a shake at the first feasible point that follows from it, or else at the kept one."""
        if self._pending:
            self._begin()
            self._search(_UNTIL_FEASIBLE, math.inf)

    def descend(self, options: Options) -> float:
        if self._pending and options.descent == "auto":
            self._run_round(options.is_timed)
        elif options.descent == "none":
            self._settle()
        else:
            self._settle()
            if not (self._can_dive and options.descent == "auto" and self._improves(_FIRST_GAIN, loosened=1.0)):
                self._improves(_BEST_GAIN if options.descent == "best" else _FIRST_GAIN)
        return self._level()

    def _improves(self, effort: Effort, loosened: float = 0.0) -> bool:
        self._begin(loosened=loosened)
        return self._search(effort, self._level())

    def _run_round(self, is_timed: bool) -> None:
        """A kind gets more of the work as it wins, and under a time limit grows as the kept point withstands it."""
        kind = self._kind = min(self._spent, key=lambda kind: self._spent[kind] / math.sqrt(1 + self._wins[kind]))
        growth = 1 + is_timed * min(_GROWTH * self._failures, _MOST_GROWTH) * self.rng.random()
        work = math.inf if is_timed else _LONGEST_ROUND
        tenure = _SOFT_ROUND.tenure * self.rng.uniform(1, growth)
        self._work = 0
        if kind == Round.SOFT and self._status["slots"] <= _MOST_MEMBERS_FOR_SOFT_ROWS:
            effort = _SOFT_ROUND._replace(patience=int(growth * _SOFT_ROUND.patience), tenure=tenure)
            self._begin(_SOFTEST * (_LEAST_SOFT / _SOFTEST) ** self.rng.random())
            self._search(effort, self._level(), work)
        else:
            self._begin(loosened=min(1.0, 2 - 2 * self.rng.random()) if kind == Round.DIVE else 0.0)
            breadth = min(int(growth * _STIFF_ROUND.breadth), state.LONGEST_LIST)
            self._search(_STIFF_ROUND._replace(breadth=breadth, tenure=tenure), math.inf, work)
        self._spent[kind] += 1 + self._work

    def _level(self) -> float:
        """A point is replaced and never changed, so its level is worked out once."""
        known = self._valued
        if known is None or known.x is not self._x or known.costs is not self._costs:
            known = self._valued = _Valued(self._x, self._costs, self._level_afresh())
        return known.level

    def _level_afresh(self) -> float:
        costs = self._costs
        matrix = self.problem.objective.quadratic
        quadratic = matrix.laid_out(costs.quadratic)
        x = self._x[: self.problem.n]
        held = x.nonzero()[0]
        slopes = quadratic @ x if matrix.is_sparse or 4 * len(held) > len(x) else x[held] @ quadratic[held]
        return costs.factor * float(x @ (slopes / 2 + costs.linear))

    def finish(self, options: Options) -> float:
        """The kernels have checked each point that they hand over."""
        return self._level()

    def point(self) -> Floats:
        self._settle()
        return self._x[: self.problem.n] + 0.0

    def keep(self) -> None:
        self._settle()
        self._kept = self._x
        self._failures = 0
        self._wins[self._kind] += 1

    def restore(self) -> None:
        self._x = self._kept
        self._pending = 0

    def default_iterations(self) -> int:
        """An iteration ends at its first gain. Many rows that tie the choices, or many nonzeros, make many gains."""
        wholes = int(self._status["wholes"])
        for_ties = min(wholes, len(self._switches.rows.floors)) // 6
        for_count = 2 * self._choices.most // 5
        affordable = min(20, max(300 // self.problem.n, 100 // (wholes or 1)))
        return min(40, max(4, for_ties, for_count, affordable))
