"""Rows with two sides, in which one fuzzy number stands twice and must take one value.

A problem holds such a row as two inequalities, and no format keeps the link. So they are known by their numbers.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.readings import stretched_sides
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.ends import negated

_MOST_BANDS = 6  # each doubles the number of programs


class Band(NamedTuple):
    """Two rows of A, of which each has the negative of the other's left side."""

    first: int
    second: int


def fuzzy_bands(problem: Problem) -> list[Band]:
    """The bands whose rows have a fuzzy number in common. Refuses those that α-cuts cannot follow."""
    region = problem.region
    sides = stretched_sides(problem.region)
    found: list[Band] = []
    for band, has_fuzzy_terms in _opposite_rows(region):
        is_equality = np.array_equal(region.sides[:, band.first], negated(region.sides[:, band.second]))
        # Limits that are independent could then cross, but not if they hold a constant that stood between them.
        if not is_equality and sides[0, band.first] + sides[0, band.second] < 0:
            cause = (
                "their limits overlap. If these are one number, write an equality with a tolerance; if they are two,"
                " keep them apart"
            )
            raise refusal(problem, band, cause)
        if has_fuzzy_terms or is_equality:
            if region.choices is not None:
                cause = "with discrete choices its worst value may lie anywhere in its cut. Make that number crisp"
                raise refusal(problem, band, cause)
            if any(set(band) & set(earlier) for earlier in found):
                raise refusal(problem, band, "a third row has the same left side. Leave out the row that is not needed")
            if len(found) == _MOST_BANDS:
                raise refusal(problem, band, f"at most {_MOST_BANDS} such pairs are followed. Make some of them crisp")
            found.append(band)
    return found


def refusal(problem: Problem, band: Band, cause: str) -> InputError:
    names = " and ".join(shorten(problem.constraints[row]) for row in band)
    return InputError(f"there are no α-cuts, since {names} are two sides of one fuzzy row, and {cause}")


def _opposite_rows(region: Region) -> Iterator[tuple[Band, bool]]:
    """Each with whether its left side is fuzzy. Rows that are crisp throughout are passed over."""
    rows, columns, values = region.rows.entries()
    starts = np.searchsorted(rows, np.arange(region.inequalities + 1)).tolist()
    seen: defaultdict[bytes, list[int]] = defaultdict(list)
    for row, (start, stop) in enumerate(pairwise(starts)):
        places, terms = columns[start:stop].tobytes(), values[:, start:stop] + 0.0  # which turns −0 into 0
        has_fuzzy_terms = bool((terms[0] < terms[-1]).any())
        if places and (has_fuzzy_terms or region.sides[0, row] < region.sides[-1, row]):
            yield from ((Band(first, row), has_fuzzy_terms) for first in seen[places + negated(terms).tobytes()])
            seen[places + terms.tobytes()].append(row)
