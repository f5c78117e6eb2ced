"""All that belongs to the variables themselves. Whoever makes one problem from another carries it over whole."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyqp.model.fields import ATTRIBUTES
from fuzzyqp.numbers.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Domain:
    """Each field is an `Attribute` in `FIELDS`, which is all that the methods go by. Any but a bound may be None."""

    lb: Floats
    ub: Floats

    def attributes(self) -> Iterator[tuple[str, Any]]:
        """The keys and values of those that are not at their defaults. The bounds are always among them."""
        return ((key, value) for key, value in vars(self).items() if not ATTRIBUTES[key].is_default(value))

    def with_bounds(self, lb: Floats, ub: Floats) -> "Domain":
        return replace(self, lb=lb, ub=ub)

    def in_units(self, units: Floats) -> "Domain":
        """That of x / units."""
        return replace(self, **{key: ATTRIBUTES[key].in_units(value, units) for key, value in self.attributes()})

    def taken(self, variables: Flags | Ints) -> "Domain":
        """That of some of the variables. What concerns them all together stays as it is."""
        held = {key: value for key, value in vars(self).items() if value is not None}
        return replace(self, **{key: value[variables] for key, value in held.items() if ATTRIBUTES[key].over})

    def extended(self, more: "Domain") -> "Domain":
        """With further variables at the end."""
        joined = {}
        for key in vars(self):
            if getattr(self, key) is None and getattr(more, key) is None:
                continue
            if ATTRIBUTES[key].over:
                joined[key] = np.concatenate([self._entries(key), more._entries(key)])
            elif getattr(more, key) is not None:
                raise ValueError(f"{key} concerns all variables together, so further ones cannot have their own")
        return replace(self, **joined)

    def _entries(self, key: str) -> Any:
        value = getattr(self, key)
        return np.full(len(self.lb), ATTRIBUTES[key].default) if value is None else value
