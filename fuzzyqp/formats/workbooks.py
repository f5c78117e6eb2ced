"""Tables from a workbook or a CSV file, whichever the bytes are."""

import datetime
import io
import re
from collections.abc import Iterator
from typing import Any

from fuzzyqp.errors import InputError
from fuzzyqp.formats.files import check_archive, warn
from fuzzyqp.formats.tables import Line, Table, date_error, read_csv, table_of

MOST_CELLS = 30_000_000


def read_table(data: bytes, marker: str | None = None) -> Table:
    """Of a workbook, the first sheet that has a cell with the text `marker` near its top, or else the first."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("the workbook is in the old .xls format, or has a password; save it as a plain .xlsx")
    if not data.startswith(b"PK"):
        return read_csv(data)
    from openpyxl.reader.excel import ExcelReader

    try:
        check_archive(data)
        reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True)
        reader.read()
        sheets = reader.wb.worksheets
        sheet = next((sheet for sheet in sheets if _has(sheet, marker)), sheets[0])
        # A sheet that is read as a stream reports neither its merged cells nor its formulas.
        source = next(link.target for entry, link in reader.parser.find_sheets() if entry.name == sheet.title)
        markup = reader.archive.read(source)
        _point_out_merged_numbers(sheet, markup)
        formulas = None
        if re.search(rb"[<:]f[ />]", markup):
            (reader := ExcelReader(io.BytesIO(data), read_only=True)).read()
            formulas = reader.wb[sheet.title]
        return table_of(_lines(sheet, formulas))
    except InputError:
        raise
    except Exception as error:  # the library raises errors of every kind on a damaged file
        raise InputError(f"it is not a sound .xlsx workbook ({error})") from None


def _has(sheet: Any, marker: str | None) -> bool:
    top = sheet.iter_rows(max_row=50, max_col=20, values_only=True)
    return any(str(value).strip().lower() == marker for row in top for value in row)


def _point_out_merged_numbers(sheet: Any, markup: bytes) -> None:
    for area in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', markup)[:20]:
        first = area.decode().partition(":")[0]
        if re.match(r"[-−(\[\d]", str(sheet[first].value)):
            warn(f"the cells {area.decode()} are merged; the number counts for {first} alone")


def _lines(values: Any, formulas: Any) -> Iterator[Line]:
    cells = 0
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # some programs state them wrongly
    sources = formulas.iter_rows() if formulas else None
    for number, row in enumerate(values.iter_rows(), 1):
        cells += len(row) + 1
        if cells > MOST_CELLS or number > 2**20:
            raise InputError(f"the sheet has more than {MOST_CELLS:,} cells")
        yield number, list(map(_text, row, next(sources) if sources else row))


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None and source.data_type == "f" and cell.data_type != "str":
        if str(source.value).strip("= ") == "":
            return "="
        raise InputError(
            f"cell {source.coordinate} has a formula that was never calculated; open the workbook and save it"
        )
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        raise date_error(f"cell {cell.coordinate}, {str(value).removesuffix(' 00:00:00')},")
    if isinstance(value, float) and not value.is_integer():
        # Without a decimal mark, so that a true number is never taken for text in another convention.
        digits, _, exponent = repr(value).partition("e")
        whole, _, fraction = digits.partition(".")
        return f"{int(whole + fraction)}e{int(exponent or 0) - len(fraction)}"
    return "" if value is None else str(int(value) if isinstance(value, float) else value)
