"""Which instances and contenders a report covers, and which pairs it tests."""

import itertools
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from fuzzyqp.errors import InputError, shorten, unknown
from fuzzyqp_db.records import Instance
from fuzzyqp_report.evidence.records import Contender
from fuzzyqp_report.inference.cells import Cells
from fuzzyqp_report.inference.comparisons import Pair
from fuzzyqp_report.inference.ranks import best_contender, by_method

MOST_FOR_ALL_PAIRS = 10
MOST_FEATURED = 12
_FEWEST_TO_SPLIT = 24


def _fits(name: str, pattern: str) -> bool:
    name = normalize("NFC", name)
    pattern = normalize("NFC", pattern)
    return name == pattern or fnmatchcase(name, pattern)


def _equals(value: Any, written: str) -> bool:
    try:
        return float(value) == float(written)
    except (TypeError, ValueError):
        return _fits(str(value), written)


def filter_instances(instances: list[Instance], filters: Sequence[str]) -> list[int]:
    """Those that pass a filter of each kind: one kind for names, and one for each attribute."""
    attributes = {key for instance in instances for key in instance.attributes}
    kinds: dict[str | None, list[str]] = {}
    for text in filters:
        key, equals, value = text.partition("=")
        if equals and key.strip() in attributes:
            kinds.setdefault(key.strip(), []).extend(part.strip() for part in value.split(","))
        elif equals and not any(_fits(instance.name, text) for instance in instances):
            raise unknown("attribute", key, attributes)
        else:
            kinds.setdefault(None, []).append(text)

    def passes(instance: Instance, key: str | None, wanted: str) -> bool:
        return _fits(instance.name, wanted) if key is None else _equals(instance.attributes.get(key), wanted)

    kept = [
        index
        for index, instance in enumerate(instances)
        if all(any(passes(instance, key, one) for one in wanted) for key, wanted in kinds.items())
    ]
    if not kept:
        raise InputError(f"no instance passes the filter {shorten(' '.join(filters))}")
    return kept


def filter_contenders(contenders: list[Contender], filters: Sequence[str]) -> list[int]:
    kept = set() if filters else set(range(len(contenders)))
    labels = [contender.label for contender in contenders]
    # A comma separates patterns, unless it is within a label.
    for pattern in (p for f in filters for p in ([f] if f in labels else re.split(r",\s*(?![^(]*\))", f))):
        if not (found := {k for k, c in enumerate(contenders) if _fits(c.label, pattern) or c.method == pattern}):
            raise unknown("method or label", pattern, {name for c in contenders for name in (c.label, c.method)})
        kept |= found
    return sorted(kept)


class Design(NamedTuple):
    pairs: list[Pair]
    tested: Cells  # the instances that the pairs are tested on
    featured: list[int]  # the few contenders that figures show
    description: str
    flattering: bool = False  # contenders were chosen on the instances that they are tested on
    chosen_on: Cells | None = None  # the other instances, where they were not

    @property
    def featured_pairs(self) -> list[Pair]:
        """The tested pairs of featured contenders, by their places among those."""
        place = {column: k for k, column in enumerate(self.featured)}
        return [(place[a], place[b]) for a, b in self.pairs if a in place and b in place]


def _equal_budgets(cells: Cells) -> list[list[int]]:
    """The contenders by budget, if the study is a few methods under each of a few budgets."""
    budgets: dict[tuple[float, ...], list[int]] = {}
    for column, contender in enumerate(cells.contenders):
        budget = tuple(contender.settings.get(key, 0) for key in ("time_limit", "max_evaluations"))
        budgets.setdefault(budget, []).append(column)
    is_grid = all(
        1 < len({cells.contenders[k].method for k in columns}) == len(columns) <= MOST_FOR_ALL_PAIRS
        for columns in budgets.values()
    )
    return [budgets[limit] for limit in sorted(budgets)] if is_grid else []


def design(cells: Cells, reference: str | None) -> Design:
    count = len(cells.contenders)
    methods = by_method(cells)
    if reference is not None and reference not in cells.labels:
        reference = normalize("NFC", reference)
    if reference is not None and reference not in cells.labels:
        raise unknown("reference label", reference, cells.labels)
    if count <= MOST_FOR_ALL_PAIRS and reference is None:
        return Design(list(itertools.combinations(range(count), 2)), cells, list(range(count)), "All pairs are tested.")

    if reference is None and (budgets := _equal_budgets(cells)):
        pairs = [pair for columns in budgets for pair in itertools.combinations(columns, 2)]
        featured = list(range(count)) if count <= MOST_FEATURED else budgets[-1]
        return Design(pairs, cells, featured, "The pairs that have the same budget are tested.")

    split = reference is None and cells.base_count >= _FEWEST_TO_SPLIT
    # Neighbouring bases are alike, so alternate ones make two halves that match.
    choosing = cells.select(np.flatnonzero(cells.base % 2 == 0)) if split else cells
    tested = cells.select(np.flatnonzero(cells.base % 2 == 1)) if split else cells
    apart = choosing if split else None
    best = [columns[best_contender(choosing.select(columns=columns))] for columns in methods.values()]
    if reference is not None:
        anchor = cells.labels.index(reference)
        description = f"Each is tested against {reference}."
    else:
        anchor = best[best_contender(choosing.select(columns=best))]
        where = "chosen on one half of the instances and tested on the other" if split else "chosen on all instances"
        if 1 < len(best) <= MOST_FOR_ALL_PAIRS:
            description = f"Of {count} configurations, the best of each method is tested, {where}."
            return Design(list(itertools.combinations(best, 2)), tested, best, description, not split, apart)
        description = f"The best of {count} configurations is tested against the others, {where}."
    others = [column for column in range(count) if column != anchor]
    shown = range(count) if count <= MOST_FOR_ALL_PAIRS else best if len(best) > 1 else others[:: count // 5]
    featured = sorted(list(dict.fromkeys([anchor, *shown]))[:MOST_FOR_ALL_PAIRS])
    return Design(
        [(anchor, other) for other in others], tested, featured, description, reference is None and not split, apart
    )
