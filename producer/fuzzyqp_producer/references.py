"""Known optima, from a CSV file with the columns `name` and `value`."""

import math
import re
from pathlib import Path

from fuzzyqp.errors import InputError, located, shorten
from fuzzyqp.formats.files import read_bytes
from fuzzyqp.formats.tables import normalised, read_csv

# How people, spreadsheets, R and pandas write that a value is not known.
_UNKNOWN = re.compile(r"(?i)[-–—−?.…]*|[-+]?nan|#?n[/.]? ?a\.?|<na>|none|null|unknown|open")


def read_references(path: Path) -> dict[str, float | None]:
    """The values by name in lower case. None stands for an optimum that is not known, or not finite."""
    with located(path):
        table = read_csv(read_bytes(path))
        header, lines = table.below_header(lambda cells: {"name", "value"} <= set(cells), "name and value")
        name_at, value_at = ([normalised(cell) for cell in header].index(key) for key in ("name", "value"))
        table.learn_decimal_mark(lines, [value_at])
        values: dict[str, float | None] = {}
        for number, cells in lines:
            name, cell = cells[name_at], cells[value_at]
            with located(f"line {number}"):
                value = math.nan if _UNKNOWN.fullmatch(cell.strip("\"' ")) else table.number(cell)
                before = values.setdefault(name.lower(), None)
                if math.isfinite(value):
                    if before not in (None, value):
                        raise InputError(f"{shorten(name)} is listed before, with another value")
                    values[name.lower()] = value
        return values
