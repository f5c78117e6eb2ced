"""Known optima, from a CSV file with the columns `name` and `value`."""

import math
from pathlib import Path

from fuzzyqp.errors import InputError, located, shorten
from fuzzyqp.formats.files import read_bytes
from fuzzyqp.formats.tables import normalised, read_csv


def read_references(path: Path) -> dict[str, float | None]:
    """The values by name in lower case."""
    with located(path):
        table = read_csv(read_bytes(path))
        header, lines = table.below_header(lambda cells: {"name", "value"} <= set(cells), "name and value")
        name_at, value_at = ([normalised(cell) for cell in header].index(key) for key in ("name", "value"))
        values: dict[str, float | None] = {}
        for number, cells in lines:
            with located(f"line {number}"):
                value = table.number(cells[value_at]) if cells[value_at] else None
                value = value if value is None or math.isfinite(value) else None
                if values.setdefault(cells[name_at].lower(), value) != value:
                    raise InputError(f"{shorten(cells[name_at])} is listed before, with another value")
        return values
