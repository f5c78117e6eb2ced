"""The known best values that a table gives beside its results."""

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp_report.evidence.result_tables.headings import KNOWN_BEST, REFERENCES, stem
from fuzzyqp_report.evidence.result_tables.layout import Layout
from fuzzyqp_report.evidence.result_tables.measures import kind
from fuzzyqp_report.evidence.result_tables.sheet import Sheet


def known_best_columns(sheet: Sheet, layout: Layout) -> list[int]:
    if kind(layout.measure or "") == "aside":  # such as a time
        return []
    # Beside a column that names the methods, `best` is one method's best.
    names = REFERENCES if layout.is_long else (*REFERENCES, "best")
    compared = {k for places in layout.values.values() for k in places}
    stems = {k: stem(heading) for k, heading in enumerate(sheet.header) if k not in {*compared, *layout.ignored}}
    return [k for k, name in stems.items() if KNOWN_BEST.fullmatch(name) or name in names]


def is_in_same_unit(known: Floats, found: Floats) -> bool:
    """Whether the results are values like the known best, and not gaps or errors from it.

    Both have an entry for each instance, as if minimising. `found` is its best result.
    """
    both = ~np.isnan(known) & ~np.isnan(found)
    known = known[both]
    found = found[both]
    is_far_better = known - found > np.maximum(1, np.abs(known)) / 2
    is_far_smaller = np.abs(found) < np.abs(known) / 10
    return bool(both.any() and not is_far_better.any() and is_far_smaller.mean() <= 0.5)
