"""A table of results below its header, which may take two rows and stand over merged cells."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from fuzzyqp.errors import InputError, unknown
from fuzzyqp.formats.tables import Line, Table
from fuzzyqp_report.evidence.result_tables.entries import ENDINGS, is_text, is_value
from fuzzyqp_report.evidence.result_tables.headings import ENDS, ROLES, key, names_instances, stem, tidy
from fuzzyqp_report.evidence.result_tables.measures import is_measure

_LINES_SEARCHED = 50
_RULE = re.compile(r":?-{3,}:?|\\(top|mid|bottom)rule|\\hline")


@dataclass
class Sheet:
    header: list[str]
    levels: dict[int, tuple[str, str]]  # the upper and lower heading of each column that has both
    lines: list[Line]  # as wide as the header

    def column(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.lines]

    def title(self, place: int) -> str:
        return self.header[place] or f"column {place + 1}"

    def find(self, name: str) -> int:
        """The column that an option names, by its heading or else by its number."""
        for spelt in (tidy, key):
            if spelt(name) in (headings := [spelt(heading) for heading in self.header]):
                return headings.index(spelt(name))
        if name.isdecimal() and 1 <= int(name) <= len(self.header):
            return int(name) - 1
        raise unknown("column", name, filter(None, self.header))

    def transposed(self) -> "Sheet":
        """With a row for each column but the first, whose cells become the headings."""
        rows = [(k + 1, [name, *self.column(k)]) for k, name in enumerate(self.header) if k]
        return Sheet(["instance", *map(tidy, self.column(0))], {}, rows)


def unmerged(names: Sequence[str], inner: Sequence[Hashable]) -> list[str]:
    """Give a name that is written once to all of its block. A block ends where the `inner` labels begin to repeat."""
    filled: list[str] = []
    current = ""
    seen = set[Hashable]()
    for name, label in zip(names, inner, strict=True):
        if label in seen or (name and current):
            filled += [current] * len(seen)
            current = ""
            seen = set()
        current = current or name
        seen.add(label)
    return filled + [current] * len(seen)


def read_sheet(table: Table) -> Sheet:
    lines = [line for line in table.lines if not all(_RULE.fullmatch(cell) for cell in line[1] if cell)]
    first = _header_line(lines)
    if first and _is_lower(lines[first][1]) and _is_upper(lines[first - 1][1], lines[first][1]):
        first -= 1
    header = [tidy(cell) for cell in lines[first][1]]
    body = lines[first + 1 :]
    levels: dict[int, tuple[str, str]] = {}
    if body and _is_lower(body[0][1]) and not any(stem(cell) in ROLES["method"] for cell in header[1:]):
        header, levels = _joined(header, [tidy(cell) for cell in body.pop(0)[1]])
        # pandas gives the name of the index a row of its own.
        if body and len(body[0][1]) == 1 and (names_instances(body[0][1][0]) or not header[0]):
            header[0] = body.pop(0)[1][0]
    body = [line for line in body if line[1] not in (lines[first][1], header)]  # as files that were joined repeat it
    for number, cells in body:
        if len(cells) > len(header):
            raise InputError(f"line {number} has more cells than the header; put quotes around one with a separator")
        cells += [""] * (len(header) - len(cells))
    return Sheet(header, levels, body)


def _header_line(lines: list[Line]) -> int:
    top = [cells for _, cells in lines[:_LINES_SEARCHED]]
    # The first column may have any heading. A title above is narrower than the table.
    widths = [len(cells) for cells in top]
    width = max(2, max(widths, key=lambda count: (widths.count(count), count), default=0))
    for index, cells in enumerate(top):
        named = any(map(names_instances, cells)) and (len(cells) >= width or not any(map(is_value, cells)))
        if len(cells) >= 2 and (named or (not cells[0] and sum(map(bool, cells)) > (len(cells) < width))):
            return index
        if len(cells) >= width and any(map(is_text, cells[1:])) and not any(map(is_value, cells[1:])):
            return index
    for index, cells in enumerate(top):
        if len(cells) >= width and any(map(is_text, cells[1:])):
            return index
    if max(widths, default=0) < 2:
        raise InputError("there is no header row with two columns or more; of a workbook, only the first sheet is read")
    raise InputError("the header is missing: name the first column instance, and the others after the methods")


def _is_lower(cells: list[str]) -> bool:
    """Whether it looks like the second row of a header."""
    words = [cell for cell in cells[1:] if cell]
    if len(words) < 2 or any(is_value(word) or (word.lower() in ENDINGS and not is_measure(word)) for word in words):
        return False
    return not cells[0] or len({*words}) < len(words) or all(map(is_measure, words))


def _is_upper(cells: list[str], lower: list[str]) -> bool:
    return sum(map(bool, cells[1:])) >= 2 and len({*lower[1:]}) < len(lower[1:])


def _joined(upper: list[str], lower: list[str]) -> tuple[list[str], dict[int, tuple[str, str]]]:
    width = max(len(upper), len(lower))
    upper, lower = (row + [""] * (width - len(row)) for row in (upper, lower))
    header = [below or above for above, below in zip(upper, lower, strict=True)]
    spanned = [k for k, name in enumerate(lower) if k and name and (lower.count(name) > 1 or is_measure(name))]
    levels: dict[int, tuple[str, str]] = {}
    for k, above in zip(spanned, unmerged([upper[k] for k in spanned], [lower[k] for k in spanned]), strict=True):
        if above:
            header[k] = f"{above} {lower[k]}"
            levels |= {} if key(lower[k]) in ENDS else {k: (above, lower[k])}
    return header, levels
