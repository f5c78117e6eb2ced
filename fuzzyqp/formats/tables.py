"""Tables in CSV files, as spreadsheets and people save them."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.coefficients import LR_SUFFIX, Coefficient, fewest_ends, in_order, parse_coefficient
from fuzzyqp.formats.files import decode
from fuzzyqp.limits import MAX_COEFFICIENT
from fuzzyqp.numbers.spelling import PLAIN, parse_number

Line = tuple[int, list[str]]  # the line's number, and its cells
NOTE_HEADINGS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")
_NAME_HEADINGS = re.compile(r"(.*_)?(name|id|label|instance|problem|method|algorithm|solver|configuration|group|base)")

# In brackets a comma may be separating the ends of a fuzzy number, unless semicolons do that.
_NUMERIC = re.compile(r"[-+−\d\s.,eE/%']+|[(\[].*;.*")
# A comma that cannot be separating thousands, and likewise a point.
_DECIMAL = r"(?<![\d.,])(?:\d+{mark}(?:\d{{1,2}}|\d{{4,}})|(?:0|\d{{4,}}){mark}\d{{3}})(?![\d.,])"
_DECIMAL_COMMA = re.compile(_DECIMAL.format(mark=",") + r"|\d\.\d{3},\d")
_DECIMAL_POINT = re.compile(_DECIMAL.format(mark=r"\.") + r"|\d,\d{3}\.\d")
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:[{separators}]\d{{3}})+(?:{mark}\d*)?"
_DATE = re.compile(
    r"(\d\d?([/.-])\d\d?\2(19|20)\d\d|\d{4}([/-])\d\d?\4\d\d?|\d\d?/\d\d?/0\d|0\d/\d\d/\d\d|"
    r"\d\d?[- ][A-Za-z]{3}([- ]\d{2,4})?)([ T]\d+:[\d:]+)?"
)
_PIECE = r"[^()\[\]\0]+"
_SPLIT_NUMBER = re.compile(
    rf"\s*(?:[(\[]{_PIECE}(?:\0{_PIECE}){{2,3}}[)\]]\s?(?:{LR_SUFFIX})?|\[[-+−\d.,eE ]+\0[-+−\d.,eE ]+\])\s*"
)
_END_HEADING = re.compile(r"(?is)(.*?[^\s_.(-])[\s_.(-]+((?:core[\s_.-]?)?(?:low|high)|mode)\)?")
_END_COLUMNS = (
    ("low", "corelow", "mode", "corehigh", "high"),
    ("low", "corelow", "corehigh", "high"),
    ("low", "mode", "high"),
)
# As programs write a coefficient. Large files hold little else, so it skips the checks for what people type.
_PLAIN = r"-?[0-9]{1,20}(?:\.[0-9]+)?(?:e-[0-9]+)?"
_PLAIN_COEFFICIENT = re.compile(rf"{_PLAIN}|\({_PLAIN}(?:, {_PLAIN}){{2,3}}\)")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass
class Table:
    lines: list[Line]  # without the blank ones
    delimiter: str = ","

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark that the table's numbers use, or None if they leave it in doubt."""
        return _decimal_mark(cell for _, cells in self.lines for cell in cells)

    def learn_decimal_mark(self, lines: Iterable[Line], places: Sequence[int]) -> None:
        """Decide the mark from these columns alone, since a name such as `10,5` says nothing about the numbers."""
        self.decimal_mark = _decimal_mark(cells[k] for _, cells in lines for k in places)

    def _is_plain(self, cell: str) -> bool:
        """Whether any point in the cell is surely a decimal mark."""
        return "." not in cell or self.decimal_mark == "." or not (self.decimal_mark or self.delimiter == ";")

    def number(self, cell: str) -> float:
        try:
            if self._is_plain(cell):
                return parse_number(cell)
        except InputError:
            pass
        text = cell.translate(PLAIN).strip("\"' ")
        if text.endswith("%"):
            return self.number(text[:-1].rstrip("%")) / 100
        mark = self.decimal_mark
        if mark is None:
            is_in_doubt = "," in text or self.delimiter == ";"
        else:  # a file with commas between its cells usually has decimal points, whatever one cell says
            is_in_doubt = mark == self.delimiter == "," and "." in text
        if is_in_doubt and _AMBIGUOUS.fullmatch(text):
            raise InputError(
                f"{shorten(cell)} could have a decimal mark or a thousands separator;"
                f" write {text[:-4]}{text[-3:]} for the whole number, or {text}0 for the decimal"
            )
        mark = mark or ("," if text.rfind(",") > text.rfind(".") and text.count(",") == 1 else ".")
        separators = " '’" + ("." if mark == "," else ",")
        if re.fullmatch(_GROUPED.format(separators=separators, mark=re.escape(mark)), text):
            text = re.sub(f"[{separators}]", "", text)
        try:
            return parse_number(text.replace(mark, "."))
        except InputError:
            raise InputError(f"{shorten(cell)} is not a number") from None

    def coefficient(self, *cells: str) -> Coefficient:
        """From one cell, or from a cell for each end in order. A mode between the ends of a core is left out."""
        if len(cells) > 1:
            ends = [self.number(cell) for cell in cells]
            if max(map(abs, ends)) > MAX_COEFFICIENT:
                raise InputError(f"an end is too large; the limit is {MAX_COEFFICIENT:g}")
            return in_order(ends[:2] + ends[3:] if len(ends) == 5 else ends)
        if self._is_plain(cells[0]) and _PLAIN_COEFFICIENT.fullmatch(cells[0]):
            return in_order(list(map(float, cells[0].strip("()").split(","))))
        text = (cells[0] if cells[0].isascii() else cells[0].translate(PLAIN)).strip("\"' ")
        if _DATE.fullmatch(text):
            raise date_error(cells[0])
        if self.decimal_mark == "," and re.fullmatch(r"\[[-+]?\d+,\d+\]", text):
            raise InputError(f"{shorten(text)} could be a number or an interval; write an interval as [1; 2]")
        return parse_coefficient(text, self.number)

    def fuzzy(self, *cells: str) -> tuple[float, ...]:
        """The same as three ends, or as four if the core is wider than a point."""
        ends = fewest_ends(self.coefficient(*cells))
        return ends * 3 if len(ends) == 1 else ends

    def below_header(self, is_header: Callable[[list[str]], bool], expected: str) -> tuple[list[str], list[Line]]:
        """The first line that passes the test once its cells are normalised, and the lines after it.

        The decimal mark is learnt from the columns after the first that are not headed as names or notes.
        """
        for index, (_, cells) in enumerate(self.lines[:50]):
            if is_header(headings := [normalised(cell) for cell in cells]):
                lines = list(_fitted(cells, self.lines[index + 1 :]))
                texts = [heading in NOTE_HEADINGS or _NAME_HEADINGS.fullmatch(heading) for heading in headings]
                self.learn_decimal_mark(lines, [k for k in range(1, len(cells)) if not texts[k]])
                return cells, lines
        raise InputError(f"there is no header row with {expected}")


def _decimal_mark(cells: Iterable[str]) -> str | None:
    numeric = "\n".join(cell for cell in cells if ("," in cell or "." in cell) and _NUMERIC.fullmatch(cell))
    comma = "," in numeric and _DECIMAL_COMMA.search(numeric)
    return None if bool(comma) == bool(_DECIMAL_POINT.search(numeric)) else "," if comma else "."


def date_error(shown: object) -> InputError:
    return InputError(
        f"{shown} is a date. The spreadsheet may have made it from a fuzzy number such as 1/2/3:"
        " type it again as (1, 2, 3)"
    )


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """Put together a fuzzy number that was typed without quotes, and so was split at its separators."""
    joined: list[str] = []
    for cell in cells:
        joined.append(cell)
        if (")" in cell and "(" not in cell) or ("]" in cell and "[" not in cell):
            for count in (2, 3, 4):
                if len(joined) >= count and _SPLIT_NUMBER.fullmatch("\0".join(joined[-count:])):
                    joined[-count:] = [f"{delimiter} ".join(joined[-count:])]
                    break
    return joined


def _fitted(header: list[str], lines: list[Line]) -> Iterator[Line]:
    for number, cells in lines:
        if len(cells) > len(header):
            raise InputError(
                f"line {number} has {len(cells)} cells, but the header has {len(header)};"
                " a cell that holds the separator needs quotes around it"
            )
        if cells != header:  # as files that were joined repeat it
            yield number, cells + [""] * (len(header) - len(cells))


def fuzzy_columns(header: list[str], places: Iterable[int]) -> dict[str, list[int]]:
    """Each name with its column, or with those of its ends: `x low`, `x mode` or `x core low`, and so on."""
    at: dict[str, int] = {}
    for place in places:
        if header[place] and at.setdefault(header[place], place) != place:
            raise InputError(f"the column {shorten(header[place])} is there twice")
    matches = {heading: match for heading in at if (match := _END_HEADING.fullmatch(heading))}
    ends: dict[str, dict[str, int]] = {}
    for heading, match in matches.items():
        ends.setdefault(match[1], {})[re.sub(r"[\W_]", "", match[2].lower())] = at[heading]
    columns: dict[str, list[int]] = {}
    for heading, place in at.items():
        stem = matches[heading][1] if heading in matches else heading
        order = next((order for order in _END_COLUMNS if set(order) == set(ends.get(stem, ()))), None)
        if order and stem not in at:
            columns[stem] = [ends[stem][end] for end in order]
        else:
            columns[heading] = [place]
    return columns


def normalised(heading: str) -> str:
    return re.sub(r"[\s_-]+", "_", heading.strip().lower())


def table_of(rows: Iterable[Line], delimiter: str = ",") -> Table:
    """A table without blank lines, margins, white space around its cells, or a code fence around it all."""
    lines = []
    for number, cells in rows:
        cells = [cell.strip().strip("\u200b\ufeff") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (len(cells) == 1 and re.fullmatch(r"```\w*", cells[0])):
            lines.append((number, cells))
    margin = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in lines), default=0)
    return Table([(number, cells[margin:]) for number, cells in lines] if margin else lines, delimiter)


def read_csv(data: bytes) -> Table:
    text = decode(data)
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
        delimiter = declared[1]
    else:
        delimiter = _delimiter(text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        return table_of(((reader.line_num, _rejoined(cells, delimiter)) for cells in reader), delimiter)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num}: not valid CSV ({error})") from None


def _delimiter(text: str) -> str:
    """The separator that the most lines have outside quotes and brackets. A comma may be a decimal mark."""
    lines = re.sub(r'"[^"\n]*"|\([^()\n]*\)', "", text[:50_000]).split("\n")[:200]
    return max(
        "\t;|,",
        key=lambda mark: sum(mark in line for line in lines) * (1 if mark == "," else 1.5) + (mark == ",") / 10,
    )
