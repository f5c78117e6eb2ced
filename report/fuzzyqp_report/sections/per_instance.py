"""The table that papers print: each configuration's best, mean, deviation and worst on each instance."""

import math

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp_report.content import Row
from fuzzyqp_report.evidence.records import Ending, minimised
from fuzzyqp_report.inference.cells import Cells
from fuzzyqp_report.inference.verdict import Verdict
from fuzzyqp_report.render.document import Column, Section, Table, time
from fuzzyqp_report.render.latex import MOST_ROWS
from fuzzyqp_report.sections.box_plots import gaps_over_restarts
from fuzzyqp_report.units import figures, whole_digits

_STATISTICS = ("best", "mean", "worst")
_FEWEST_DIGITS = 5
_MOST_DIGITS = 15
_NOISE = 1e-10  # a deviation of this share of the mean comes from rounding


def results(verdict: Verdict) -> Section | None:
    total = len(verdict.cells.instances)
    cells = verdict.cells.select(range(min(total, MOST_ROWS // len(verdict.design.featured))), verdict.design.featured)
    if np.isnan(cells.grids.best).all():
        return None
    grids = cells.grids
    judge = cells.judge[:, None]
    width = len(cells.labels)
    leaders = {key: _leaders(cells, getattr(grids, key)) for key in _STATISTICS}
    digits = _digits(cells, leaders)
    values = minimised(grids.best_value, judge.maximising)
    deviation = np.where(grids.deviation <= _NOISE * np.abs(grids.mean), 0, grids.deviation)
    rows: list[Row] = [
        {
            "instance": cells.instances[i].name,
            "label": cells.labels[k],
            **{key: judge.sign[i, 0] * getattr(grids, key)[i, k] + 0.0 for key in _STATISTICS},
            "deviation": float(deviation[i, k]),
            "value": _fuzzy(values[:, i, k]) or Ending(int(grids.ending[i, k])).name.lower(),
            "hits": f"{grids.hits[i, k]} of {grids.runs[i, k]}" if grids.runs[i, k] else None,
            "cpu_seconds": float(grids.restart_cpu[i, k]),
        }
        for i, k in np.ndindex(grids.best.shape)
    ]
    best, mean, worst = (
        Column(key, key, lambda value: figures(value, max(digits, whole_digits(value)))) for key in _STATISTICS
    )
    columns = [
        Column("instance", "instance"),
        Column("label", "method"),
        *(best, mean, Column("deviation", "s.d.", lambda value: figures(value, 2)), worst),
        Column("value", "fuzzy value of the best"),
        # In CSV, a spreadsheet would take 3/5 for a date.
        Column("hits", "hits", lambda text: text.replace(" of ", "/")),
    ]
    if (grids.restart_cpu > 0).any():
        columns.append(time("cpu_seconds", "CPU for a restart"))
    caption = (
        "The best, the mean, the sample standard deviation (s.d.) and the worst of Yager's index, over the restarts"
        " that found a solution. The best on each instance is in bold, with any that tie with it. Hits are the restarts"
        f" that came within 0.001% of the target, and within less than a whole unit.{verdict.featured_note}"
    )
    if len(cells.instances) < total:
        caption += f" These are the first {len(cells.instances):,} of {total:,} instances; instances.csv has all."
    bold = {(int(i * width + k), key) for key, mask in leaders.items() for i, k in np.argwhere(mask)}
    table = Table("results", caption, columns, rows, grouped=True, bold=bold)
    return Section("results", "Results by instance", [table, *gaps_over_restarts(verdict)])


def _leaders(cells: Cells, index: Floats) -> Floats:
    """1 where a contender has an instance's least index or ties with it, and otherwise 0."""
    least = np.fmin.reduce(index, axis=1, keepdims=True)
    return np.asarray(cells.judge[:, None].outcome_of(index - least, index[None], least[None]) == 0, np.float64)


def _digits(cells: Cells, leaders: dict[str, Floats]) -> int:
    """Enough of them that a number which is not in bold does not read the same as one that is."""
    closest = 1.0
    for key, leading in leaders.items():
        index = getattr(cells.grids, key)
        behind = (index - np.fmin.reduce(index, axis=1, keepdims=True)) / np.maximum(np.abs(index), 1e-300)
        closest = np.fmin.reduce(behind[leading == 0], initial=closest)
    return int(np.clip(math.ceil(-math.log10(max(closest, 1e-16))) + 1, _FEWEST_DIGITS, _MOST_DIGITS))


def _fuzzy(ends: Floats) -> str:
    if np.isnan(ends[0]):
        return ""
    digits = max(4, whole_digits(np.abs(ends).max()))
    shown = [figures(end, digits) for end in (ends[[0, 1, 3]] if ends[1] == ends[2] else ends)]
    return figures(ends[0], max(digits, _FEWEST_DIGITS)) if ends[0] == ends[-1] else f"({', '.join(shown)})"
