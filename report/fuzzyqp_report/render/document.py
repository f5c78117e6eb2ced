"""What a report's sections are made of. The page, LaTeX and CSV are all written from these."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from fuzzyqp_report.content import Row, SectionEntries
from fuzzyqp_report.units import duration, figures, p_value

MOST_ROWS_SHOWN = 250


class Column(NamedTuple):
    key: str  # its name in CSV and JSON
    heading: str
    show: Callable[[Any], str] | None = None  # None for text


def whole(key: str, heading: str | None = None) -> Column:
    return Column(key, heading or key, "{:,}".format)


def decimal(key: str, heading: str, digits: int = 2) -> Column:
    return Column(key, heading, lambda value: f"{value:,.{digits}f}")


def percent(key: str, heading: str) -> Column:
    def show(share: float) -> str:
        """Only what is 0% or 100% reads so. Below 10⁻⁹ a share is rounding noise."""
        digits = 4 if 0.995 <= share < 1 else 3 if abs(share) >= 1 else 2
        return f"{figures(100 * round(share, 9), digits)}%"

    return Column(key, heading, show)


def time(key: str, heading: str) -> Column:
    return Column(key, heading, duration)


PAIR = Column("a", "A"), Column("b", "B")
TALLY = whole("wins"), whole("ties"), whole("losses"), whole("missing")
TESTED = Column("p", "p", p_value), Column("p_holm", "Holm's p", p_value), Column("winner", "better")


@dataclass
class Table:
    slug: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    folded: str = ""  # if given, the page shows only this title until it is clicked
    grouped: bool = False  # the first column is written once, as a heading above the rows that share it
    bold: Collection[tuple[int, str]] = ()  # by row and key

    def __post_init__(self) -> None:
        self.rows = [{column.key: plain(row[column.key]) for column in self.columns} for row in self.rows]

    @property
    def shown(self) -> list[list[str]]:
        return self.as_text(MOST_ROWS_SHOWN)

    def as_text(self, most: int) -> list[list[str]]:
        def cell(column: Column, value: Any) -> str:
            return "–" if value is None else (column.show or str)(value)

        return [[cell(column, row[column.key]) for column in self.columns] for row in self.rows[:most]]


@dataclass
class Plot:
    slug: str
    caption: str
    figure: Figure
    header: Sequence[str]  # of the numbers behind it
    rows: Iterable[Iterable[Any]]


@dataclass
class Listing:
    text: str  # to be copied, so shown exactly as it is


@dataclass
class Section:
    slug: str
    title: str
    blocks: Sequence[str | Listing | Table | Plot]
    data: SectionEntries = field(default_factory=SectionEntries)  # more keys for report.json


def plain(value: Any) -> Any:
    """A Python value for a NumPy one, and None for what is not a finite number."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and value - value != 0 else value
