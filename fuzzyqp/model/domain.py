"""All that belongs to the variables themselves. Whoever makes one problem from another carries it over whole."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyqp.model.fields import ATTRIBUTES, Fields
from fuzzyqp.numbers.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Domain:
    """Each field is an `Attribute` in `FIELDS`, which is all that the methods go by. Any but a bound may be None."""

    lb: Floats
    ub: Floats
    integer: Flags | None = None
    buy_in: Floats | None = None
    max_nonzero: int | None = None
    min_nonzero: int | None = None
    counted: Flags | None = None

    @property
    def has_count(self) -> bool:
        return self.max_nonzero is not None or bool(self.min_nonzero)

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
        """With further variables at the end, which are never counted."""
        if self.has_count:
            more = replace(more, counted=np.zeros(len(more.lb), bool))
        joined: Fields = {}
        for key in vars(self):
            if getattr(self, key) is None and getattr(more, key) is None:
                continue
            if ATTRIBUTES[key].over:
                joined[key] = np.concatenate([self.entries(key), more.entries(key)])
            elif getattr(more, key) is not None:
                raise ValueError(f"{key} concerns all variables together, so further ones cannot have their own")
        return replace(self, **joined)

    def entries(self, key: str) -> Any:
        """An attribute's value for each variable, even if it was not given."""
        value = getattr(self, key)
        return np.full(len(self.lb), ATTRIBUTES[key].default) if value is None else value
