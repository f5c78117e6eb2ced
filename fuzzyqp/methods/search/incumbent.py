"""Whether the point that a descent reached replaces the incumbent."""

from collections import deque
from typing import Literal

import numpy as np

from fuzzyqp.kernels.rounds import TIE
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.base import Engine
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Ends
from fuzzyqp.numbers.order import kerre_margin, yager_index
from fuzzyqp.numbers.rankings import Ranking, rank

Order = Literal["kerre", Ranking]
_SHORTFALL = 1e-8  # a library gains up to this share of the level by its tolerances alone
_REMEMBERED_INCUMBENTS = 256
_REMEMBERED_REJECTIONS = 10_000


class Incumbent:
    """The first is the end of the first descent: the starting point is not one to be beaten."""

    x: Floats
    value: Ends | None = None  # of the centred objective, in the problem's own sense
    level = 0.0  # of the search's own costs
    swept: Ends | None = None  # the value from which the last sweep began
    is_sweeping = False  # the engine is on other costs, whose levels say nothing of the order

    def __init__(self, run: Context, engine: Engine, order: Order) -> None:
        self._run = run
        self._engine = engine
        self._order = order
        self._objective = objective = run.problem.objective.centred
        self._is_crisp = len(objective.linear) == 1
        # If so, a point beats the incumbent just when its level is lower.
        self.follows_level = self._is_crisp or order == "yager" or (order == "kerre" and not objective.is_skewed)
        self._earlier: deque[Ends] = deque(maxlen=_REMEMBERED_INCUMBENTS)
        self._rejected: set[int] = set()

    def challenge(self) -> bool:
        """Descend from the engine's point, and return whether the result became the incumbent."""
        engine = self._engine
        level = engine.descend()
        tie = 10 * engine.noise + TIE * abs(self.level)
        if self.value is not None and (self.is_sweeping or level >= self.level - tie):
            if self.follows_level or (level <= self.level + tie and not self.is_sweeping) or self._was_seen(level, tie):
                return False
            if not self._wins(self._objective.value(engine.point())):
                return False
        elif self.value is not None and not self.follows_level and self._was_seen(level, tie):
            return False
        return self._accept(engine.finish())

    def _was_seen(self, level: float, tie: float) -> bool:
        """Descents end at the same few points again and again, and a level is cheaper to look up than a value."""
        if len(self._rejected) > _REMEMBERED_REJECTIONS:
            self._rejected.clear()
        count = len(self._rejected)
        self._rejected.add(hash(level // (100 * tie + 1e-300)))
        return len(self._rejected) == count

    def _accept(self, level: float) -> bool:
        engine = self._engine
        objective = self._objective
        x = engine.point()
        is_first = self.value is None
        is_outside = not engine.is_exact and self._run.problem.region.violation(x) > FEASIBLE
        if is_outside and not (is_first and self._run.holds_feasible_point(engine)):
            return False
        value = objective.crisp_value(objective.sign * level) if self._is_crisp else objective.value(x)
        if not is_first and not (level < self.level - engine.noise if self.follows_level else self._wins(value)):
            return False
        self._replace(x, value, level)
        if not engine.is_late:  # no shake will start from it, and a large tableau is slow to copy
            engine.keep()
        return True

    def offer(self, x: Floats) -> None:
        """Take a library's optimum of Yager's index, if the descent fell short of it. The engine stays where it is."""
        value = self._objective.value(x)
        level = self.level_of(value)
        is_lower = level < self.level - _SHORTFALL * abs(level) - 1e3 * self._engine.noise
        if is_lower and (self.follows_level or self._wins(value)):
            self._replace(x, value, level)

    def level_of(self, value: Ends) -> float:
        """Under Yager's costs."""
        objective = self._objective
        index = yager_index(value, objective.shape) - yager_index(objective.constant, objective.shape)
        return objective.sign * float(index)

    def _replace(self, x: Floats, value: Ends, level: float) -> None:
        self.x = x
        self.value = value
        self.level = level
        shift = float(self._run.problem.objective.constant[1])
        self._run.record_checked(x, tuple([end + shift for end in value]))
        if not self.follows_level:
            self._earlier.append(value)
            self._rejected.clear()

    def _wins(self, value: Ends) -> bool:
        """It must beat the incumbent, and lose to no earlier one: Kerre's comparison allows cycles."""
        assert self.value is not None
        sign = self._objective.sign
        shape = self._objective.shape
        tie = TIE * max(abs(value[0]), abs(value[-1])) + self._engine.noise
        if self._order != "kerre":
            own, other = rank(np.transpose([value, self.value]), self._order, shape)
            return bool(sign * (other - own) > tie)
        if sign * kerre_margin(value, self.value, shape) <= tie:
            return False
        return all(sign * kerre_margin(value, earlier, shape) >= -tie for earlier in self._earlier)
