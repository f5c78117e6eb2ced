"""Every instance's results: all of them for CSV, and as many as a page can hold for the browser."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.ends import END_NAMES
from fuzzyqp_report import drawing
from fuzzyqp_report.cells import Cells
from fuzzyqp_report.evidence import Ending, minimised
from fuzzyqp_report.verdict import Verdict

_NUMBERS = (
    *("low", "mode", "high", "best", "median", "gap", "hit_rate", "cpu_seconds", "target"),
    *("core_low", "core_high", "mean", "deviation", "worst"),
)
HEADER = ("instance", "base", "label", "result", *_NUMBERS)
# What the page's script takes for an entry, with the digits that it needs.
_ENTRY = {"gap": 3, "hit_rate": 2, "best": 7, "median": 7, "low": 7, "core_low": 7, "core_high": 7, "high": 7}
_PAGE_BYTES = 7_000_000
_MOST_ATTRIBUTES = 6
_RESULTS = [ending.name.lower() for ending in Ending]


def _numbers(cells: Cells, keys: Iterable[str] = _NUMBERS) -> Iterator[Floats]:
    """For each instance, the numeric columns by contender, in the problem's own sense."""
    for start in range(0, len(cells.instances), 500):
        some = cells.select(range(start, min(start + 500, len(cells.instances))))
        grids, judge = some.grids, some.judge[:, None]
        ends = minimised(grids.value, judge.maximising)
        columns = dict(zip(END_NAMES[4], ends, strict=True)) | {
            **{key: judge.sign * getattr(grids, key) for key in ("best", "median", "mean", "worst")},
            "mode": ends[1] + (ends[2] - ends[1]) / 2,
            "deviation": grids.deviation,
            "gap": some.gaps(some.index),
            "hit_rate": grids.hits / np.where(grids.runs > 0, grids.runs, np.nan),
            "cpu_seconds": grids.cpu,
            "target": np.broadcast_to(judge.sign * some.target[:, None], grids.cpu.shape),
        }
        yield from np.dstack([columns[key] for key in keys]) + 0.0


def csv_rows(cells: Cells) -> Iterator[list[Any]]:
    for instance, endings, numbers in zip(cells.instances, cells.grids.ending.tolist(), _numbers(cells), strict=True):
        values = np.where(np.isnan(numbers), np.array(None), numbers).tolist()
        for label, ending, row in zip(cells.labels, endings, values, strict=True):
            yield [instance.name, instance.base, label, _RESULTS[ending], *row]


def page_data(verdict: Verdict) -> dict[str, Any]:
    """Each row is a name, the number of its attributes, its target, its shape, and an entry for each contender.

    An entry has the numbers of `_ENTRY`, a triangle's mode being given once, or else says why there is no value.
    """
    cells, rows, size = verdict.cells.select(columns=verdict.design.featured), [], 0
    keys = list({key: None for instance in cells.instances for key in instance.attributes})
    described: dict[tuple[Any, ...], int] = {}  # many instances have the same attributes
    numbered = zip(cells.instances, cells.grids.ending.tolist(), _numbers(cells, [*_ENTRY, "target"]), strict=True)
    for instance, endings, numbers in numbered:
        entries = [
            _RESULTS[ending] if ending else _entry(row) for ending, row in zip(endings, numbers.tolist(), strict=True)
        ]
        values = tuple(map(_attribute, map(instance.attributes.get, keys)))
        size += len(ascii(values)) * (values not in described)
        number = described.setdefault(values, len(described))
        rows.append([instance.name, number, _rounded(numbers[0, -1], 7), _rounded(instance.shape, 4), entries])
        size += len(ascii(rows[-1]).replace(" ", "")) + 5 * sum(map(instance.name.count, "<>&'"))
        if size > _PAGE_BYTES:
            break
    varying = [k for k in range(len(keys)) if len({values[k] for values in described}) > 1]
    return {
        "labels": cells.labels,
        "colours": [drawing.colour(k) for k in range(len(cells.labels))],
        "attributes": keys,
        "shown": varying[:_MOST_ATTRIBUTES],
        "described": list(described),
        "rows": rows,
        "total": len(cells.instances),
    }


def _attribute(value: Any) -> Any:
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _entry(numbers: list[float]) -> list[float | None]:
    entry = list(map(_rounded, numbers, _ENTRY.values()))
    return entry[:-2] + entry[-1:] if entry[-3] == entry[-2] else entry


def _rounded(value: float, digits: int) -> float | None:
    short = None if value != value else float(f"{value:.{digits}g}")
    return int(short) if short is not None and short.is_integer() and abs(short) < 1e15 else short
