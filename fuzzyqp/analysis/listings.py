"""An analysis as tables of text, which the terminal and a notebook both show."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from fuzzyqp.numbers.arrays import Floats, Ints

NOTEBOOK_ROWS = 30


@dataclass(frozen=True)
class Listing:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    @property
    def html(self) -> str:
        lines = [_cells("th", self.header), *(_cells("td", row) for row in self.rows)]
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<p>{escape(self.title)}</p><table>{''.join(lines)}</table>{notes}"


def _cells(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"


def figure(value: float) -> str:
    return f"{value + 0.0:.8g}"


def listed(numbers: Iterable[float] | None) -> list[float] | None:
    """A point or a fuzzy value, for JSON."""
    return None if numbers is None else [float(number) for number in numbers]


def finite(value: float) -> float | None:
    """JSON has no infinity."""
    return value if math.isfinite(value) else None


def largest(sizes: Floats, most: int) -> Ints:
    """The places of so many of the largest sizes, in their own order."""
    return np.sort(np.argsort(-sizes, kind="stable")[:most])
