"""A feasible point with its gradient, and the moves that keep it feasible."""

from typing import Any

import numpy as np

from fuzzyqp.methods.engines.sparse_rows.kernels import pieces
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats

_STILL = 1e-13  # a move this small beside a variable's value is rounding noise, and must not tie pieces together
_DRIFT = 1e-12
_HORIZON = 1e3


class Position:
    """Where a variable has no bound, a horizon stands in for one, so that every step is finite."""

    x: Floats
    gradient: Floats
    quadratic: Any  # CSR
    linear: Floats
    jumps = True

    def __init__(self, region: Region, units: Floats) -> None:
        self.region = region
        self.units = units
        self.rows = region.rows.sparse_end(0)
        self.x = region.clipped(np.zeros(len(units)))
        self.widen_horizon()
        self._rows = _compressed(self.rows)
        self._inequalities = self.rows[: region.inequalities]
        self._sides = region.sides[0, : region.inequalities]
        self._row_sizes = np.maximum(region.rows.scaled(np.ones(self.rows.shape[0]), units).largest(axis=1), 1e-100)
        self._links = np.empty((pieces.LINK_ROWS, len(units)), np.int64)
        self._steps = np.empty((pieces.STEP_ROWS, len(units)))

    def aim(self, quadratic: Any, linear: Floats) -> None:
        self.quadratic = quadratic
        self.linear = linear
        self._quadratic = _compressed(quadratic)
        self.go(self.x)

    def go(self, x: Floats) -> None:
        self.x = self.region.clipped(x)
        self.gradient = self.quadratic @ self.x + self.linear

    @property
    def level(self) -> float:
        return float(self.x @ (self.gradient + self.linear)) / 2

    @property
    def slack(self) -> Floats:
        return np.asarray(np.maximum(self._sides - self._inequalities @ self.x, 0))

    @property
    def distance(self) -> float:
        return max(1.0, float(np.abs(self.x / self.units).max()))

    @property
    def nears_horizon(self) -> bool:
        return not self.region.is_boxed and self.distance > self._horizon / 2

    def widen_horizon(self) -> None:
        """Put it far beyond the present point."""
        self._horizon = _HORIZON * self.distance
        region = self.region
        self.lb = np.where(np.isinf(region.lb), -self._horizon * self.units, region.lb)
        self.ub = np.where(np.isinf(region.ub), self._horizon * self.units, region.ub)

    def toward(self, target: Floats, by_costs: bool = False) -> float:
        """Take the best part of each piece of the way to a feasible point, and return how far the costs fell."""
        direction = self._way_to(target)
        pieces.split(self._rows, self.slack, self._quadratic, by_costs, direction, self._links)
        self._steps[pieces.LONGEST] = 1.0
        return self._search(direction)

    def along(self, direction: Floats, by_costs: bool = False) -> float:
        """The same for a direction that keeps the equalities, as far as the region allows."""
        # A long step would magnify the rounding errors by which the direction leaves the rows.
        count = self.region.inequalities
        allowed = _DRIFT * self.distance * self._row_sizes
        drift = (np.abs(self.rows @ direction) / allowed)[count:].max(initial=1e-100)
        self._find_room(direction, 1 / drift, allowed[:count], by_costs)
        return self._search(direction)

    def approach(self, x: Floats) -> None:
        """Go as far toward x as the region allows, whatever it costs. x must meet the equalities."""
        self._find_room(direction := self._way_to(x), 1.0)
        self.go(self.x + direction * self._steps[pieces.LONGEST, self._links[pieces.ROOT]])

    def _way_to(self, x: Floats) -> Floats:
        direction = x - self.x
        direction[np.abs(direction) <= _STILL * np.abs(x)] = 0
        return direction

    def _find_room(
        self, direction: Floats, longest: float, allowed: Floats | float = 0.0, by_costs: bool = False
    ) -> None:
        slack = np.maximum(self._sides + allowed - self._inequalities @ self.x, 0)
        pieces.split(self._rows, slack, self._quadratic, by_costs, direction, self._links)
        self._steps[pieces.LONGEST] = longest
        below, above = self.lb - self.x, self.ub - self.x
        pieces.find_room(self._rows, slack, below, above, direction, self._links, self._steps[pieces.LONGEST])

    def _search(self, direction: Floats) -> float:
        x = self.x
        gradient = self.gradient
        fall = pieces.search_lines(self._quadratic, direction, self._links, self._steps, self.jumps, x, gradient)
        self.x = self.region.clipped(x)
        return fall


def _compressed(matrix: Any) -> pieces.Compressed:
    # Numba compiles anew for each type of array, and a read-only one is another type.
    starts, columns = (np.require(part, np.int32, ["C", "W"]) for part in (matrix.indptr, matrix.indices))
    return pieces.Compressed(starts, columns, np.require(matrix.data, float, ["C", "W"]))
