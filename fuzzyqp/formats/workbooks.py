"""Tables from a workbook or a CSV file, whichever the bytes are."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal
from typing import Any

from fuzzyqp.errors import FuzzyQPWarning, InputError
from fuzzyqp.formats.files import check_archive
from fuzzyqp.formats.tables import Line, Table, date_error, read_csv, table_of

_MOST_CELLS = 30_000_000


def read_table(data: bytes, marker: str | None = None) -> Table:
    """Of a workbook, the first sheet that has a cell with the text `marker` near its top, or else the first."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("the workbook is in the old .xls format, or has a password; save it as a plain .xlsx")
    if not data.startswith(b"PK"):
        return read_csv(data)
    import openpyxl

    try:
        check_archive(data)
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
        )
        with closing(values), closing(formulas):
            sheet = next((sheet for sheet in values.worksheets if _has(sheet, marker)), values.worksheets[0])
            _point_out_merged_numbers(sheet)
            return table_of(_lines(sheet, formulas[sheet.title]))
    except InputError:
        raise
    except Exception as error:  # the library raises errors of every kind on a damaged file
        raise InputError(f"it is not a sound .xlsx workbook ({error})") from None


def _has(sheet: Any, marker: str | None) -> bool:
    top = sheet.iter_rows(max_row=50, max_col=20, values_only=True)
    return any(str(value).strip().lower() == marker for row in top for value in row)


def _point_out_merged_numbers(sheet: Any) -> None:
    # A sheet that is read as a stream does not report its merged cells.
    with sheet._get_source() as source:
        merged = re.findall(r'mergeCell ref="([A-Z]+\d+)(:[A-Z]+\d+)"', source.read().decode(errors="replace"))
    for first, rest in merged[:20]:
        if re.match(r"[-−(\d]", str(sheet[first].value)):
            message = f"the cells {first}{rest} are merged; the number counts for {first} alone"
            warnings.warn(message, FuzzyQPWarning, stacklevel=2)


def _lines(values: Any, formulas: Any) -> Iterator[Line]:
    cells = 0
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs state them wrongly
    for number, (row, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        cells += len(row) + 1
        if cells > _MOST_CELLS or number > 2**20:
            raise InputError(f"the sheet has more than {_MOST_CELLS:,} cells")
        yield number, [_text(cell, source) for cell, source in zip(row, written, strict=True)]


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
        exponent = int(Decimal(repr(value)).as_tuple().exponent)
        return f"{Decimal(repr(value)).scaleb(-exponent):f}e{exponent}"
    return "" if value is None else str(int(value) if isinstance(value, float) else value)
