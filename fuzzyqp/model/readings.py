"""What a fuzzy or soft row means: each reading of feasibility, as crisp rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.model.domain import Domain
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Floats, Ints
from fuzzyqp.numbers.ends import END_NAMES, alike, alpha_cut, narrowed, negated
from fuzzyqp.numbers.rankings import RANKINGS, rank

READINGS = (*RANKINGS, "ends", "possibility", "necessity")
Measure = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Reading:
    """A crisp region over x and then over the size |x[j]| of each variable in `sized`."""

    region: Region
    sized: Ints
    origins: Ints  # for each crisp row, the row that it comes from, or −1 for one that defines a size
    suffixes: list[str]  # which tell the rows of one origin apart
    mirrored: Flags  # the crisp rows that are on the negative of their origin
    description: str

    def lifted(self, x: Floats) -> Floats:
        return np.concatenate([x, np.abs(x[self.sized])]) if len(self.sized) else x


class _Condition(NamedTuple):
    """left(Ãx) ≤ right(b̃), or = for an equality, on the marked rows."""

    rows: Flags
    left: Measure
    right: Measure
    suffix: str = ""
    mirrored: bool = False  # it is on −Ãx and −b̃
    splits: bool = False  # an equality gives an inequality


def _conditions(region: Region, ends: int, fuzzy: Flags, shape: float) -> list[_Condition]:
    every = np.ones(len(fuzzy), bool)
    alpha = region.satisfaction

    def cut(level: float, side: int) -> Measure:
        return lambda numbers: alpha_cut(numbers, level, shape)[side]

    if region.feasibility == "necessity":
        return [_Condition(every, cut(1 - alpha, 1), cut(1 - alpha, 0))]
    if region.feasibility == "possibility":
        low = cut(alpha, 0)
        high = cut(alpha, 1)
        split = fuzzy & (np.arange(len(fuzzy)) >= region.inequalities)
        return [
            _Condition(~split, low, high),
            _Condition(split, low, high, "_upper", splits=True),
            _Condition(split, low, high, "_lower", mirrored=True, splits=True),
        ]
    if region.feasibility == "ends":
        each = [(partial(np.take, indices=k, axis=0), f"_{name}") for k, name in enumerate(END_NAMES[ends])]
        return [_Condition(~fuzzy, each[0][0], each[0][0])] + [_Condition(fuzzy, end, end, name) for end, name in each]
    ranked = partial(rank, ranking=next(name for name in RANKINGS if name == region.feasibility), shape=shape)
    return [_Condition(every, ranked, ranked)]


def stretched_sides(region: Region) -> Floats:
    """The right sides, each with as much of its tolerance as the satisfaction allows."""
    equalities = region.rows.shape[0] - region.inequalities
    allowance = np.pad((1 - region.satisfaction) * region.tolerance, [(0, 0), (0, equalities)])
    return narrowed(np.add(*alike(region.sides, allowance)))


def _refusal(region: Region, constraint: str, cause: str) -> InputError:
    return InputError(f"the constraint {shorten(constraint)} cannot be read by {region.feasibility}: {cause}")


def as_typed(region: Region, shape: float, constraints: Sequence[str]) -> Region:
    """A region whose rows mean as they stand, under its own feasibility, what these meant as they were typed.

    Moving a fuzzy number across swaps its ends. Only `adamo` and `ends` can tell, since they compare like ends.
    """
    moved = region.moved
    if moved is None:
        return region
    if moved.mixed and region.feasibility in ("adamo", "ends"):
        cause = (
            "a fuzzy term would change its meaning when it is moved across the relation. Write the variables on"
            " one side and the constant on the other, or choose another reading"
        )
        raise _refusal(region, constraints[moved.mixed[0]], cause)
    if not moved.swapped or region.feasibility != "adamo":
        return region
    # The upper ends of the numbers as typed are the lower ends of those that the region holds.
    i, j, values = region.rows.entries()
    chosen = np.isin(i, moved.swapped) & (values[0] < values[-1])
    either_sign = chosen & (region.lb[j] < 0) & (region.ub[j] > 0)
    if either_sign.any():
        cause = "a variable with a fuzzy coefficient may be of either sign. Bound it by 0 on one side, or choose yager"
        raise _refusal(region, constraints[i[either_sign.argmax()]], cause)
    low, high = alpha_cut(values, 0.5, shape)
    values = np.where(chosen, np.where(region.ub[j] <= 0, high, low), values)
    is_swapped = np.isin(np.arange(region.rows.shape[0]), moved.swapped)
    sides = np.where(is_swapped, alpha_cut(region.sides, 0.5, shape)[0], region.sides)
    rows = Matrix.from_entries(region.rows.shape, i, j, values)
    return replace(region, rows=rows, sides=narrowed(sides), moved=None)


def read_rows(region: Region, shape: float, variables: Sequence[str], constraints: Sequence[str]) -> Reading:
    """Refuses, by name, what does not come down to linear rows."""
    region = as_typed(region, shape, constraints)
    m = region.rows.shape[0]
    i, j, values = region.rows.entries()
    values, sides, _ = alike(values, stretched_sides(region), np.empty((3, 0)))
    fuzzy = sides[0] < sides[-1]
    equal = np.arange(m) >= region.inequalities
    fuzzy[i[values[0] < values[-1]]] = True

    def refuse(row: int, cause: str) -> InputError:
        return _refusal(region, constraints[row], cause)

    if region.feasibility == "necessity" and (fuzzy & equal).any():
        cause = "no point makes a fuzzy equality necessary. Choose possibility or a ranking, or make the row crisp"
        raise refuse(int((fuzzy & equal).argmax()), cause)
    if region.feasibility == "centroid" and (flat := values[1] < values[-2]).any():
        raise refuse(i[flat.argmax()], "the centroid of a sum of trapezoids is not linear in x. Choose another ranking")

    conditions = _conditions(region, len(values), fuzzy, shape)
    either_sign = (region.lb[j] < 0) & (region.ub[j] > 0)
    parts = []
    made = []
    limits = []
    for k, condition in enumerate(conditions):
        own, side = (negated(values), negated(sides)) if condition.mirrored else (values, sides)
        # The coefficient for a positive variable, and that for a negative one, whose product swaps the ends.
        positive = condition.left(own)
        negative = -condition.left(negated(own))
        bend = (positive - negative) / 2 * either_sign * condition.rows[i]
        bend[np.abs(bend) <= 1e-14 * np.abs(own).max(axis=0, initial=0)] = 0
        stays_equal = equal & (not condition.splits)
        if (curved := (bend < 0) | ((bend > 0) & stays_equal[i])).any():
            raise refuse(
                i[curved.argmax()],
                f"{shorten(variables[j[curved.argmax()]])} has a fuzzy coefficient and may be of either sign, so the"
                " region would not be convex. Bound it by 0 on one side, or choose yager",
            )
        slope = np.where(region.ub[j] <= 0, negative, positive - bend)
        # A crisp row's key puts the inequalities first, and otherwise keeps the author's order.
        keys = (stays_equal * m + np.arange(m)) * len(conditions) + k
        kept = condition.rows[i]
        parts.append((keys[i[kept]], j[kept], slope[kept], bend[kept]))
        made.append(keys[condition.rows])
        limits.append(condition.right(side)[condition.rows])
    entries = [np.concatenate(part) for part in zip(*parts, strict=True)]
    return _assembled(region, conditions, np.concatenate(made), np.concatenate(limits), *entries)


def _assembled(
    region: Region,
    conditions: list[_Condition],
    keys: Ints,
    sides: Floats,
    entry_keys: Ints,
    j: Ints,
    slopes: Floats,
    bends: Floats,
) -> Reading:
    """Row `key` is Σ slope x[j] + bend |x[j]| ≤ side. Rows ±x[j] ≤ size come before all others."""
    m, n = region.rows.shape
    order = np.argsort(keys)
    sized, size_of = np.unique(j[bends > 0], return_inverse=True)
    keys = keys[order]
    count = len(sized)
    i = 2 * count + np.searchsorted(keys, entry_keys)
    defining = np.arange(2 * count)
    rows = Matrix.from_entries(
        (2 * count + len(keys), n + count),
        np.r_[defining, defining, i, i[bends > 0]],
        np.r_[np.tile(sized, 2), n + defining % max(count, 1), j, n + size_of],
        np.r_[np.repeat([1.0, -1.0], count), -np.ones(2 * count), slopes, bends[bends > 0]][None],
    )
    # The size of a whole number is whole, so that a problem in whole numbers stays one.
    integer = None if region.domain.integer is None else region.domain.integer[sized]
    crisp = Region.crisp(
        rows,
        np.r_[np.zeros(2 * count), sides[order]],
        2 * count + int((keys < m * len(conditions)).sum()),
        region.domain.extended(Domain(np.zeros(count), np.maximum(-region.lb[sized], region.ub[sized]), integer)),
    )
    made_by = [conditions[k] for k in keys % len(conditions)]
    return Reading(
        region=crisp,
        sized=sized,
        origins=np.r_[np.full(2 * count, -1), keys // len(conditions) % m],
        suffixes=[""] * (2 * count) + [condition.suffix for condition in made_by],
        mirrored=np.array([False] * (2 * count) + [condition.mirrored for condition in made_by]),
        description=f"feasibility {region.feasibility}, satisfaction {region.satisfaction:.7g}",
    )
