"""Known optima, from a CSV file with the columns `name` and `value`, and perhaps `sense`."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from fuzzyqp.errors import InputError, located, shorten
from fuzzyqp.formats.files import read_bytes
from fuzzyqp.formats.tables import normalised, read_csv

# How people, spreadsheets, R and pandas write that a value is not known.
_UNKNOWN = re.compile(r"(?i)[-–—−?.…]*|[-+]?nan|#?n[/.]? ?a\.?|<na>|none|null|unknown|open")


@dataclass(frozen=True)
class Reference:
    """A row of the file."""

    file: Path
    name: str
    value: float | None  # None for an optimum that is not known, or not finite
    sense: str  # empty if the row gives none


class References:
    def __init__(self, rows: dict[str, Reference]) -> None:
        self.rows = rows
        self._spellings: dict[str, list[str]] = {}
        for name in rows:
            self._spellings.setdefault(name.lower(), []).append(name)

    def find(self, names: Sequence[str]) -> Reference | None:
        """The row of the first name that has one. Letter case is passed over only if no name matches exactly."""
        for name in names:
            if name in self.rows:
                return self.rows[name]
        for name in names:
            rows = [self.rows[spelling] for spelling in self._spellings.get(name.lower(), ())]
            if len({row.value for row in rows}) > 1:
                raise InputError(
                    f"{rows[0].file.name} has both {shorten(rows[0].name)} and {shorten(rows[1].name)};"
                    f" write the one that is meant for {shorten(name)} in the same letter case"
                )
            if rows:
                return rows[0]
        return None


def read_references(path: Path) -> References:
    file = path.resolve()
    with located(path):
        table = read_csv(read_bytes(path))
        header, lines = table.below_header(lambda cells: {"name", "value"} <= set(cells), "name and value")
        headings = [normalised(cell) for cell in header]
        name_at = headings.index("name")
        value_at = headings.index("value")
        table.learn_decimal_mark(lines, [value_at])
        rows: dict[str, Reference] = {}
        for number, cells in lines:
            name = cells[name_at]
            cell = cells[value_at]
            if not name:  # as in a row of units or totals
                continue
            sense = cells[headings.index("sense")] if "sense" in headings else ""
            with located(f"line {number}"):
                value = math.nan if _UNKNOWN.fullmatch(cell.strip("\"' ")) else table.number(cell)
                row = Reference(file, name, value if math.isfinite(value) else None, _sense(sense))
                before = rows.setdefault(name, row)
                if before.value is None:
                    rows[name] = row
                elif row.value is not None and row != before:
                    raise InputError(f"{shorten(name)} is listed before, with another value or sense")
        return References(rows)


def _sense(cell: str) -> str:
    if _UNKNOWN.fullmatch(cell):
        return ""
    if cell.lower()[:3] not in ("min", "max"):
        raise InputError(f"the sense must be min or max, not {shorten(cell)}")
    return cell.lower()[:3]
