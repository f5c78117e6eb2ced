"""A feasible point near the nearest one, by products with the rows alone: for rows that nothing can factorise."""

import math
from collections.abc import Callable

import numpy as np

from fuzzyqp import clock
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats

_DUAL_STEPS = 60
_ROUND = 100
_MOST_ROUNDS = 40
_LEAST_PROGRESS = 0.7
_MET = 1e-11
_MARGIN = 1e-4  # aiming this far inside the inequalities gets there in finitely many steps


class Relaxation:
    """The region's variables should be of one scale."""

    steps = 0  # that the last call took

    def __init__(self, region: Region, deadline: float) -> None:
        (self._rows, _, upper) = region.unit_rows()
        n = len(region.lb)
        self._region = region
        self._sides = upper[n:]
        self._deadline = deadline
        self._columns = self._rows.T
        vector = np.cos(np.arange(n) ** 2.0)
        self._least = np.where(np.isinf(region.floors), 0.0, -np.inf)
        for _ in range(15):
            vector = self._columns @ (self._rows @ (vector / (np.linalg.norm(vector) or 1.0)))
        self._rate = 1 / (1.2 * float(np.linalg.norm(vector)) or 1.0)

    def near(self, wanted: Floats, closely: bool) -> Floats | None:
        """Some steps on the dual of the projection if it matters how near, and then steps on the squared excess."""
        rows = self._rows
        columns = self._columns
        clipped = self._region.clipped
        self.steps = 0

        def raised(prices: Floats) -> Floats:
            excess = rows @ clipped(wanted - columns @ prices) - self._sides
            return np.asarray(np.maximum(prices + self._rate * excess, self._least))

        def relaxed(x: Floats) -> Floats:
            return clipped(x - columns @ (self._rate * np.maximum(rows @ x - inside, self._least)))

        prices = self._accelerated(raised, np.zeros(rows.shape[0]), _DUAL_STEPS if closely else 0)
        x = clipped(wanted - columns @ prices)
        margin = _MARGIN
        before = math.inf
        for _ in range(_MOST_ROUNDS):
            if (worst := np.abs(np.maximum(rows @ x - self._sides, self._least)).max(initial=0)) <= _MET:
                return x
            if clock.now() >= self._deadline or (worst > _LEAST_PROGRESS * before and not margin):
                break
            margin *= worst <= _LEAST_PROGRESS * before  # the region may have no inside
            inside = self._sides - margin * (self._least == 0)
            before = worst
            x = self._accelerated(relaxed, x, _ROUND)
        return None

    def _accelerated(self, step: Callable[[Floats], Floats], point: Floats, count: int) -> Floats:
        """With Nesterov's momentum."""
        ahead = point
        for k in range(count):
            if clock.now() >= self._deadline:
                break
            point, last = step(ahead), point
            ahead = point + k / (k + 3) * (point - last)
            self.steps = self.steps + 1
        return point
