"""What whole numbers, buy-ins and a count of the nonzeros allow the variables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuzzyqp.model.domain import Domain
from fuzzyqp.numbers.arrays import Flags, Floats

_ROUNDING = 1e-9  # a bound such as 0.3 / 0.1 is meant to allow 3


@dataclass(frozen=True, eq=False)
class Choices:
    """A discrete domain, spelt out: every field is there for every variable."""

    lb: Floats  # with `ub`, moved inward to values that the variable can take
    ub: Floats
    integer: Flags
    buy_in: Floats  # whole for a whole number, and 0 where it rules out nothing between the bounds
    counted: Flags  # none, if there is no count
    fewest: int
    most: int

    @staticmethod
    def of(domain: Domain) -> "Choices":
        integer = domain.entries("integer")
        buy_in = domain.entries("buy_in")
        buy_in = np.where(integer, np.ceil(buy_in - _ROUNDING), buy_in)
        lb = _least_allowed(domain.lb, integer, buy_in)
        ub = 0.0 - _least_allowed(-domain.ub, integer, buy_in)
        has_gap = (lb <= 0) & (ub >= 0) & (lb < ub) & (buy_in > integer)
        counted = domain.entries("counted") & domain.has_count
        most = int(counted.sum()) if domain.max_nonzero is None else domain.max_nonzero
        return Choices(lb, ub, integer, np.where(has_gap, buy_in, 0.0), counted, domain.min_nonzero or 0, most)

    @cached_property
    def binary(self) -> Flags:
        return np.asarray(self.integer & (self.lb == 0) & (self.ub == 1))

    @cached_property
    def optional(self) -> Flags:
        """The variables that may be 0, and may also differ from it."""
        return (self.lb <= 0) & (self.ub >= 0) & (self.lb < self.ub)

    @cached_property
    def always_held(self) -> int:
        """How many of the counted variables cannot be 0."""
        return int(np.count_nonzero(self.counted & ((self.lb > 0) | (self.ub < 0))))

    @property
    def is_empty(self) -> bool:
        """Whether the bounds and the count leave no point, whatever the rows."""
        possible = self.always_held + int(np.count_nonzero(self.counted & self.optional))
        return bool((self.lb > self.ub).any() or max(self.fewest, self.always_held) > min(self.most, possible))

    @cached_property
    def least_size(self) -> Floats:
        """Of an optional variable that is held."""
        return np.maximum(self.buy_in, self.integer)

    def rounded(self, x: Floats) -> Floats:
        """x with each entry whole, or out of its gap, as need be, and with the smallest of too many nonzeros made 0."""
        y = np.where(self.integer, np.round(x), x)
        edges = np.where(2 * np.abs(x) < self.buy_in, 0.0, np.copysign(self.buy_in, x))
        y = np.where(np.abs(y) < self.buy_in, edges, y) + 0.0
        held = np.flatnonzero(self.counted & (y != 0))
        if len(held) > self.most:
            y[held[np.argsort(np.abs(y[held]), kind="stable")[: len(held) - self.most]]] = 0.0
        return y

    def are_kept_by(self, x: Floats) -> bool:
        """Exactly. The bounds are not looked at."""
        held = x.nonzero()[0]
        values = x[held]
        is_wrong = (np.abs(values) < self.buy_in[held]) | (self.integer[held] & (np.rint(values) != values))
        count = int(np.count_nonzero(self.counted[held]))
        return not np.count_nonzero(is_wrong) and self.fewest <= count <= self.most

    def violation(self, x: Floats) -> float:
        """The farthest that an entry is from its rounded value, or else how many nonzeros are missing."""
        if self.are_kept_by(x):
            return 0.0
        y = self.rounded(x)
        missing = self.fewest - np.count_nonzero(y[self.counted])
        sizes = np.where(self.integer, 1, np.maximum(1, np.abs(x)))
        return float(max((np.abs(y - x) / sizes).max(), missing))

    def fixed_at(self, x: Floats) -> Domain:
        """The continuous domain in which the choices stay as the rounded point x has made them."""
        has_gap = self.buy_in > 0
        is_fixed = self.integer | ((x == 0) & (has_gap | self.counted))
        lb = np.where(has_gap & (x > 0), self.buy_in, self.lb)
        ub = np.where(has_gap & (x < 0), -self.buy_in, self.ub)
        return Domain(np.where(is_fixed, x, lb), np.where(is_fixed, x, ub))


def _least_allowed(bound: Floats, integer: Flags, buy_in: Floats) -> Floats:
    bound = np.where(integer, np.ceil(bound - _ROUNDING), bound)
    edges = np.where(bound > _ROUNDING * buy_in, buy_in, 0.0)
    return np.where(np.abs(bound) < buy_in, edges, bound) + 0.0
