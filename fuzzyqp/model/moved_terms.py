"""Rows whose fuzzy terms were typed on the other side of the relation than Ãx ≤ b̃ has them.

Moving a fuzzy number across swaps its ends. Only `adamo` and `ends` can tell, since they compare like ends.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.ends import alpha_cut, narrowed


class MovedTerms(NamedTuple):
    swapped: tuple[int, ...] = ()  # the rows of which every fuzzy term was moved
    mixed: tuple[int, ...] = ()  # the rows of which some were moved, and some were not

    def undone(self, region: Region, shape: float, constraints: Sequence[str]) -> Region:
        """A region that means, under its own feasibility, what the rows meant as they were typed."""

        def refuse(row: int, cause: str) -> InputError:
            name = shorten(constraints[row])
            return InputError(f"the constraint {name} cannot be read by {region.feasibility}: {cause}")

        if self.mixed and region.feasibility in ("adamo", "ends"):
            cause = (
                "a fuzzy term would change its meaning when it is moved across the relation. Write the variables on"
                " one side and the constant on the other, or choose another reading"
            )
            raise refuse(self.mixed[0], cause)
        if not self.swapped or region.feasibility != "adamo":
            return region
        # The upper ends of the numbers as typed are the lower ends of those that the region holds.
        i, j, values = region.rows.entries()
        chosen = np.isin(i, self.swapped) & (values[0] < values[-1])
        if (either_sign := chosen & (region.lb[j] < 0) & (region.ub[j] > 0)).any():
            cause = (
                "a variable with a fuzzy coefficient may be of either sign. Bound it by 0 on one side, or choose yager"
            )
            raise refuse(i[either_sign.argmax()], cause)
        low, high = alpha_cut(values, 0.5, shape)
        values = np.where(chosen, np.where(region.ub[j] <= 0, high, low), values)
        is_swapped = np.isin(np.arange(region.rows.shape[0]), self.swapped)
        sides = np.where(is_swapped, alpha_cut(region.sides, 0.5, shape)[0], region.sides)
        rows = Matrix.from_entries(region.rows.shape, i, j, values)
        return dataclasses.replace(region, rows=rows, sides=narrowed(sides))
