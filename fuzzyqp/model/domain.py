"""All that belongs to the variables themselves. Whoever makes one problem from another carries it over whole."""

from dataclasses import dataclass, replace

import numpy as np

from fuzzyqp.numbers.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Domain:
    lb: Floats
    ub: Floats

    def with_bounds(self, lb: Floats, ub: Floats) -> "Domain":
        return replace(self, lb=lb, ub=ub)

    def in_units(self, units: Floats) -> "Domain":
        """That of x / units."""
        return self.with_bounds(self.lb / units, self.ub / units)

    def taken(self, variables: Flags | Ints) -> "Domain":
        return self.with_bounds(self.lb[variables], self.ub[variables])

    def extended(self, more: "Domain") -> "Domain":
        """With further variables at the end."""
        return self.with_bounds(np.concatenate([self.lb, more.lb]), np.concatenate([self.ub, more.ub]))
