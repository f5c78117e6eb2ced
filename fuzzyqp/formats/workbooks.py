"""Tables from a workbook or a CSV file, whichever the bytes are."""

import datetime
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.files import check_archive
from fuzzyqp.formats.tables import Line, Table, date_error, read_csv, table_of

MOST_CELLS = 30_000_000
_HIDDEN = re.compile(rb"""[<:](row|col)(\s[^<>]*\bhidden=["'](?:1|true)[^<>]*)""")
_NUMBER = re.compile(r"[-+−(\[.]*\d[-+−\d\s.,;/eE%]*(?:[)\]].*)?")


def read_table(data: bytes, marker: str | None = None) -> Table:
    """Of a workbook, the first visible sheet that has the text `marker` in a cell near its top, or else the first."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("the workbook is in the old .xls format, or has a password; save it as a plain .xlsx")
    if not data.startswith(b"PK"):
        return read_csv(data)
    from openpyxl.reader.excel import ExcelReader

    try:
        check_archive(data)
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
        reader.read()
        sheet = _chosen_sheet(reader.wb, marker)
        # A sheet that is read as a stream does not report what is hidden, merged or a formula.
        source = next(link.target for entry, link in reader.parser.find_sheets() if entry.name == sheet.title)
        markup = reader.archive.read(source)
        is_stale = _awaits_calculation(reader, markup)
        formulas = None
        if re.search(rb"[<:]f[ />]", markup):
            (reader := ExcelReader(io.BytesIO(data), read_only=True)).read()
            formulas = reader.wb[sheet.title]
        lines = _lines(sheet, formulas, is_stale)
        return table_of(_without_merged_numbers(_all_visible(lines, markup), markup))
    except InputError:
        raise
    except Exception as error:  # the library raises errors of every kind on a damaged file
        raise InputError(f"it is not a sound .xlsx workbook ({error})") from None


def _chosen_sheet(workbook: Any, marker: str | None) -> Any:
    visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    marked = [sheet for sheet in workbook.worksheets if marker and _has(sheet, marker)]
    candidates = [sheet for sheet in marked or workbook.worksheets if sheet in visible]
    if not candidates:
        raise InputError(f"the sheet {shorten((marked or workbook.worksheets)[0].title)} is hidden; unhide it")
    if marked and workbook.active in candidates[1:]:
        raise InputError(
            f"the sheet {shorten(candidates[0].title)} comes first, but {shorten(workbook.active.title)} is the one"
            " that is open; move the one that is meant to the front, or hide the other"
        )
    return candidates[0]


def _has(sheet: Any, marker: str | None) -> bool:
    top = sheet.iter_rows(max_row=50, max_col=20, values_only=True)
    return any(str(value).strip().lower() == marker for row in top for value in row)


def _awaits_calculation(reader: Any, markup: bytes) -> bool:
    """Whether the file says that the values stored for its formulas may be placeholders, or out of date."""
    settings = reader.wb.calculation
    if settings and (settings.calcCompleted is False or (settings.calcMode, settings.calcOnSave) == ("manual", False)):
        return True
    # The library takes this flag to be set when it is absent.
    flag = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
    return bool(flag.search(reader.archive.read(reader.parser.workbook_part_name)) or flag.search(markup))


def _all_visible(lines: Iterable[Line], markup: bytes) -> Iterator[Line]:
    """A hidden row or column may be folded away or may be discarded, and the file does not say which."""
    from openpyxl.utils import get_column_letter

    rows: set[int] = set()
    columns: set[int] = set()
    for tag, attributes in _HIDDEN.findall(markup) if b"hidden=" in markup else ():
        numbers = [int(number) for number in re.findall(rb"""\s(?:r|min|max)=["'](\d+)""", attributes)]
        if tag == b"row":
            rows.update(numbers)
        else:
            columns.update(range(min(numbers), min(max(numbers), 2**14) + 1))
    mend = "is hidden but not empty; unhide it if it counts, and otherwise delete it"
    for number, cells in lines:
        if number in rows and any(cells):
            raise InputError(f"row {number} {mend}")
        for column, cell in enumerate(cells if columns else (), 1):
            if cell and column in columns:
                raise InputError(f"column {get_column_letter(column)} {mend}")
        yield number, cells


def _without_merged_numbers(lines: Iterable[Line], markup: bytes) -> Iterator[Line]:
    from openpyxl.utils import coordinate_to_tuple

    areas: dict[int, list[tuple[int, str]]] = {}  # by their first row, with their first column
    for area in map(bytes.decode, re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', markup)):
        row, column = coordinate_to_tuple(area.partition(":")[0])
        areas.setdefault(row, []).append((column, area))
    is_title = True
    for number, cells in lines:
        is_title = is_title and sum(map(bool, cells)) < 2
        for column, area in () if is_title else areas.get(number, ()):
            if column <= len(cells) and _NUMBER.fullmatch(cells[column - 1].strip()):
                raise InputError(
                    f"the cells {area} are merged; unmerge them, and put the number in each that it is for"
                )
        yield number, cells


def _lines(values: Any, formulas: Any, is_stale: bool) -> Iterator[Line]:
    cells = 0
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some programs state them wrongly
    sources = formulas.iter_rows() if formulas else None
    for number, row in enumerate(values.iter_rows(), 1):
        cells += len(row) + 1
        if cells > MOST_CELLS or number > 2**20:
            raise InputError(f"the sheet has more than {MOST_CELLS:,} cells")
        yield number, [_text(*pair, is_stale) for pair in zip(row, next(sources) if sources else row, strict=False)]


def _text(cell: Any, source: Any, is_stale: bool) -> str:
    value = cell.value
    if source.data_type == "f" and (is_stale or (value is None and cell.data_type != "str")):
        if str(source.value).strip("= ") == "":
            return "="
        raise InputError(
            f"cell {source.coordinate} has a formula that was never calculated, or may be out of date;"
            " open the workbook, recalculate it and save it"
        )
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        raise date_error(f"cell {cell.coordinate}, {str(value).removesuffix(' 00:00:00')},")
    if isinstance(value, float) and not value.is_integer():
        # Without a decimal mark, so that a true number is never taken for text in another convention.
        digits, _, exponent = repr(value).partition("e")
        whole, _, fraction = digits.partition(".")
        return f"{int(whole + fraction)}e{int(exponent or 0) - len(fraction)}"
    return "" if value is None else str(int(value) if isinstance(value, float) else value)
