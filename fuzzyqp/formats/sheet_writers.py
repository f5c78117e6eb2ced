"""Write the layout for people, as a workbook or as CSV."""

import io
import math
import re
from collections.abc import Iterable, Iterator

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.spreadsheet_text import write_csv
from fuzzyqp.kernels.bridge import model_of
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.spelling import spell

Cell = str | float | None
_NOTES = (
    "The objective is ½ x'Qx + c'x + constant. The row min or max holds c, with the constant under value.",
    "Type a fuzzy number as (low, mode, high). Q is symmetric. An empty cell is 0.",
    "A relation is <=, >= or equals. Without bounds x >= 0; type none for no bound.",
)


def _cell(ends: Iterable[float]) -> Cell:
    low, mode, high = map(float, ends)
    return f"({spell(low)}, {spell(mode)}, {spell(high)})" if low < high else mode or None


def _rows(problem: Problem) -> Iterator[list[Cell]]:
    for name in (*problem.variables, *problem.constraints):
        if name != name.strip() or re.search(r"[\0-\x1f]", name):
            raise InputError(f"a spreadsheet cannot hold the name {shorten(name)}")
    yield ["kind", "name", *problem.variables, "relation", "value"]
    title = re.sub(r"[\0-\x1f]", " ", problem.name or "")
    yield [problem.sense, title, *map(_cell, problem.c), None, _cell(problem.constant)]
    for name, row in zip(problem.variables, problem.Q, strict=True):
        if row.any():
            yield ["Q", name, *map(_cell, row.tolist())]
    for k, (name, row) in enumerate(zip(problem.constraints, model_of(problem).rows, strict=True)):
        side = float(model_of(problem).upper[problem.n + k])
        yield [
            "constraint",
            name,
            *(entry or None for entry in row.tolist()),
            "<=" if k < len(problem.b) else "equals",
            side,
        ]
    for kind, bounds in (("lower", problem.lb), ("upper", problem.ub)):
        yield [kind, None, *("none" if math.isinf(bound) else bound for bound in bounds.tolist())]
    yield []
    for note in _NOTES:
        yield ["note", note]


def dump_csv(problem: Problem) -> bytes:
    header, *rows = _rows(problem)
    text = io.StringIO()
    whole = (
        [int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell for cell in row]
        for row in rows
    )
    write_csv(text, list(map(str, header)), whole)
    return text.getvalue().encode("utf-8-sig", errors="replace")  # Excel takes UTF-8 only with the mark


def dump_workbook(problem: Problem) -> bytes:
    import openpyxl
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    workbook = openpyxl.Workbook()
    sheet = workbook.active
    sheet.title, sheet.freeze_panes = "problem", "C2"
    for number, row in enumerate(_rows(problem), 1):
        for column, value in enumerate(row, 1):
            if value is None:
                continue
            # The library writes 16 digits, and a float may need 17.
            cell = sheet.cell(
                number, column, repr(value) if isinstance(value, float) and float(f"{value:.16g}") != value else value
            )
            if isinstance(cell.value, str):
                cell.data_type = "s"  # never a formula
            if column > 2:
                cell.alignment, cell.number_format = (
                    Alignment(horizontal="right"),
                    "@" if cell.data_type == "s" else "General",
                )
            if number == 1:
                cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE8F0")
    for column in range(1, problem.n + 5):
        sheet.column_dimensions[get_column_letter(column)].width = 16
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
