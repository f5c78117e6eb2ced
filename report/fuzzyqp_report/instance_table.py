"""Every instance's results: all of them for CSV, and as many as a page can hold for the browser."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp_report import drawing
from fuzzyqp_report.cells import Cells, gaps
from fuzzyqp_report.evidence import Ending
from fuzzyqp_report.ordering import yager
from fuzzyqp_report.verdict import Verdict

HEADER = (
    "instance",
    "base",
    "label",
    "result",
    "low",
    "mode",
    "high",
    "best",
    "median",
    "gap",
    "hit_rate",
    "cpu_seconds",
    "target",
)
_PAGE_BYTES = 7_000_000
_RESULTS = [ending.name.lower() for ending in Ending]


def _numbers(cells: Cells) -> Iterator[Floats]:
    """For each instance, the numeric columns by contender, in the problem's own sense."""
    for start in range(0, len(cells.instances), 500):
        some = cells.select(range(start, min(start + 500, len(cells.instances))))
        grids, target = some.grids, some.target[:, None]
        sign = np.array([1.0 if instance.sense == "min" else -1.0 for instance in some.instances])[:, None]
        columns = (
            sign * grids.best,
            sign * grids.median,
            gaps(yager(grids.value), target, some.coefficient[:, None]),
            grids.hits / np.where(grids.runs > 0, grids.runs, np.nan),
            grids.cpu,
            np.broadcast_to(sign * target, grids.cpu.shape),
        )
        yield from np.dstack([np.where(sign[..., None] > 0, grids.value, -grids.value[..., ::-1]), *columns]) + 0.0


def csv_rows(cells: Cells) -> Iterator[list[Any]]:
    for instance, endings, numbers in zip(cells.instances, cells.grids.ending.tolist(), _numbers(cells), strict=True):
        values = np.where(np.isnan(numbers), np.array(None), numbers).tolist()
        for label, ending, row in zip(cells.labels, endings, values, strict=True):
            yield [instance.name, instance.base, label, _RESULTS[ending], *row]


def page_data(verdict: Verdict) -> dict[str, Any]:
    """Each row is a name, its attributes, its target, and for each contender why it has no value, or its numbers."""
    cells, rows, size = verdict.cells.select(columns=verdict.design.featured), [], 0
    first = cells.instances[0].attributes if cells.instances else {}
    keys = {key: None for i in cells.instances for key, value in i.attributes.items() if value != first.get(key)}
    keys = dict.fromkeys(list(keys)[:6])

    def rounded(value: float, digits: int) -> float | int | None:
        short = None if value != value else float(f"{value:.{digits}g}")
        return int(short) if short is not None and short.is_integer() and abs(short) < 1e15 else short

    for instance, endings, numbers in zip(cells.instances, cells.grids.ending.tolist(), _numbers(cells), strict=True):
        entries = [
            _RESULTS[ending] if ending else list(map(rounded, row, (7, 7, 7, 7, 7, 3, 2)))
            for ending, row in zip(endings, numbers.tolist(), strict=True)
        ]
        rows.append(
            [instance.name, [instance.attributes.get(key) for key in keys], rounded(numbers[0, -1], 7), entries]
        )
        size += len(ascii(rows[-1]).replace(" ", "")) + 5 * sum(map(instance.name.count, "<>&'"))
        if size > _PAGE_BYTES:
            break
    colours = [drawing.colour(k) for k in range(len(cells.labels))]
    return {
        "labels": cells.labels,
        "colours": colours,
        "attributes": list(keys),
        "rows": rows,
        "total": len(cells.instances),
    }
