"""A region whose only row is a budget, in the variables y = coefficient × x, which have a fixed sum."""

from typing import NamedTuple

import numpy as np

from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats

_LANES = 32  # vectors are padded to a multiple of this, so that compiled loops leave no remainder


class BudgetRow(NamedTuple):
    """After the problem's n variables come the slack of an inequality, and then padding that is fixed at 0."""

    region: Region
    coefficients: Floats
    lower: Floats
    upper: Floats  # may be infinite
    total: float
    spare: float  # what is left to share out when every variable is at its lower bound

    @staticmethod
    def of(region: Region) -> "BudgetRow | None":
        """None unless the region, which has one row, is bounded and more than a point."""
        if not (row := region.rows.dense()[0, 0]).all():
            return None
        n = len(row)
        total = float(region.sides[0, 0])
        lower, upper = np.zeros((2, _LANES * (n // _LANES + 1)))
        lower[:n], upper[:n] = np.sort([row * region.lb, row * region.ub], axis=0)
        if region.inequalities:
            upper[n] = np.inf
        if upper.sum() - total < total - lower.sum():
            # The side on which fewer variables are held.
            row, lower, upper, total = -row, -upper, -lower, -total
        spare = total - float(lower.sum())
        return BudgetRow(region, row, lower, upper, total, spare) if 0 < spare < np.inf else None

    @property
    def caps(self) -> Floats:
        """How far each variable can rise above its lower bound."""
        return np.minimum(self.upper - self.lower, self.spare)

    def from_x(self, x: Floats) -> Floats:
        y = np.zeros(len(self.lower))
        n = len(x)
        y[:n] = self.coefficients * x
        if self.region.inequalities:
            y[n] = self.total - np.clip(y, self.lower, self.upper).sum()
        return y

    def to_x(self, y: Floats) -> Floats:
        region = self.region
        row = self.coefficients
        y = y[: len(self.coefficients)]
        inside = region.clipped(y / row + 0.0)
        return np.where(y == row * region.lb, region.lb, np.where(y == row * region.ub, region.ub, inside))

    def nearest(self, y: Floats) -> Floats:
        """The projection: y, less the one shift that gives the right sum once it is clipped."""
        inside = np.clip(y, self.lower, self.upper)
        if abs(inside.sum() - self.total) > 1e-9 * np.abs(inside).sum():
            kinks = np.concatenate([self.lower - y, self.lower - y + self.caps])
            order = np.argsort(kinks)
            rising = np.cumsum(np.where(order < len(y), 1, -1))[:-1]
            sums = np.concatenate([[0], np.cumsum(rising * np.diff(kinks[order]))])
            inside = np.clip(y + np.interp(self.spare, sums, kinks[order]), self.lower, self.upper)
        self.balance(inside)
        return inside

    def balance(self, y: Floats) -> None:
        """Give the rounding error of the sum to variables that have room, and if possible to one between its bounds."""
        while abs(lack := self.total - y.sum()) > 1e-15 * np.abs(y).sum():
            room, back = (self.upper - y, y - self.lower)[:: 1 if lack > 0 else -1]
            j = np.minimum(room, back).argmax()
            j = j if min(room[j], back[j]) > 0 else room.argmax()
            y[j] = min(max(y[j] + lack, self.lower[j]), self.upper[j])
            if not 0 < room[j] < abs(lack):
                return

    def random_point(self, rng: np.random.Generator) -> Floats:
        """From near the centre to near a vertex."""
        n = len(self.coefficients)
        shares = self.caps * rng.random(len(self.lower)) ** (n ** rng.random())
        shares[shares < 1e-3 * shares.max()] = 0
        if self.region.inequalities:
            shares[n] = max(self.spare - shares[:n].sum(), shares[n])
        return self.nearest(self.lower + shares * (self.spare / shares.sum()))
