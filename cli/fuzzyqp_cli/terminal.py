"""Printing in which users' text stays text."""

import json
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any


def printable(text: object) -> str:
    """Without the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "\ufffd", str(text))


def say(text: object = "") -> None:
    print(printable(text), flush=True)


def tell(text: object) -> None:
    """A remark that is not a result."""
    print(printable(text), file=sys.stderr)


def say_json(value: Any, one_line: bool = False) -> None:
    print(json.dumps(value, indent=None if one_line else 2, allow_nan=False), flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    """Aligned columns that are never cut short: text to the left, and then numbers to the right."""
    from rich.cells import cell_len

    lines = [[f"{cell:,}" if type(cell) is int else printable(cell) for cell in row] for row in [header, *rows]]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["─" * width for width in widths])

    def padded(cell: str, column: int) -> str:
        padding = " " * (widths[column] - cell_len(cell))
        return cell + padding if column < text_columns else padding + cell

    return "\n".join("  ".join(padded(cell, k) for k, cell in enumerate(line)).rstrip() for line in lines)
