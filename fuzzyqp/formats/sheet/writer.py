"""Write the layout for people, as a workbook or as CSV."""

import io
import math
import re
from collections.abc import Iterator
from typing import Any

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats import listing
from fuzzyqp.formats.coefficients import Coefficient, spell_coefficient
from fuzzyqp.formats.spreadsheet_text import write_csv
from fuzzyqp.formats.tables import fuzzy_columns
from fuzzyqp.formats.workbooks import MOST_CELLS
from fuzzyqp.model.problem import Problem

Cell = str | float | None
_MOST_VARIABLES = 16_000  # a spreadsheet has 16,384 columns
_MOST_CSV_CELLS = 100_000_000
_NOTES = (
    "The objective is ½ x'Qx + c'x + constant. The row min or max holds c, with the constant under value.",
    "Type a fuzzy number as (low, mode, high), or with four ends. Q is symmetric. An empty cell is 0.",
    "A relation is <=, >= or equals. Without bounds x >= 0; type none for no bound.",
    "A column headed tolerance, after value, says how far each constraint may be broken.",
    "A row of the kind integer has yes or binary under such variables, and one of the kind buy-in their least sizes.",
    "A row of the kind nonzeros has 1 under the variables that it counts, a relation, and its limit under value.",
)


def _cell(value: Coefficient) -> Cell:
    if isinstance(value, tuple):
        return spell_coefficient(value)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _cells(terms: listing.Terms, n: int) -> list[Cell]:
    cells: list[Cell] = [None] * n
    for j, value in terms:
        cells[j] = _cell(value) or None
    return cells


def _relation(sign: str) -> str:
    return "equals" if sign == "=" else sign


def _check(problem: Problem, most_cells: int) -> None:
    if problem.n > _MOST_VARIABLES or (problem.n + 6) * (problem.n + problem.m + 18) > most_cells:
        raise InputError(
            f"such a sheet holds at most {_MOST_VARIABLES:,} variables and {most_cells:,} cells;"
            " write .npz, .json or .fqp, which hold only the nonzeros"
        )
    for name in (*problem.variables, *problem.constraints):
        if name != name.strip() or re.search(r"[\0-\x1f]", name):
            raise InputError(f"a spreadsheet cannot hold the name {shorten(name)}")
    for name, places in fuzzy_columns(list(problem.variables), range(problem.n)).items():
        if len(places) > 1:
            raise InputError(f"in a sheet, {shorten(problem.variables[places[0]])} would be read as an end of {name}")


def _rows(problem: Problem) -> Iterator[list[Cell]]:
    n = problem.n
    objective = problem.objective
    soft = bool(problem.region.tolerance.any())
    yield ["kind", "name", *problem.variables, "relation", "value", *["tolerance"] * soft]
    title = re.sub(r"[\0-\x1f]", " ", problem.name or "")
    costs = listing.coefficients(objective.linear)
    yield [problem.sense, title, *_cells(list(enumerate(costs)), n), None, _cell(listing.constant(problem)) or None]
    for name, terms in zip(problem.variables, listing.matrix_rows(objective.quadratic), strict=True):
        if terms:
            yield ["Q", name, *_cells(terms, n)]
    for name, row in zip(problem.constraints, listing.constraints(problem), strict=True):
        tolerance = _cell(row.tolerance) or None
        yield ["constraint", name, *_cells(row.terms, n), _relation(row.relation), _cell(row.side), *[tolerance] * soft]
    for kind, bounds in (("lower", problem.lb), ("upper", problem.ub)):
        yield [kind, None, *("none" if math.isinf(bound) else _cell(bound) for bound in bounds.tolist())]
    if problem.integer.any():
        yield ["integer", None, *("yes" if is_whole else None for is_whole in problem.integer)]
    if problem.buy_in.any():
        yield ["buy-in", None, *(_cell(size) or None for size in problem.buy_in.tolist())]
    for relation, limit in listing.count_limits(problem):
        yield ["nonzeros", None, *map(int, problem.counted), _relation(relation), limit]
    for key, value in listing.settings(problem).items():
        yield [key, *[None] * (n + 2), value]
    yield []
    for note in _NOTES:
        yield ["note", note]


def dump_csv(problem: Problem) -> bytes:
    _check(problem, _MOST_CSV_CELLS)
    rows = _rows(problem)
    text = io.StringIO()
    write_csv(text, list(map(str, next(rows))), rows)
    return text.getvalue().encode("utf-8-sig", errors="replace")  # Excel takes UTF-8 only with the mark


def dump_workbook(problem: Problem) -> bytes:
    _check(problem, MOST_CELLS)
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, NamedStyle, PatternFill
    from openpyxl.styles.fonts import DEFAULT_FONT
    from openpyxl.utils import get_column_letter

    workbook = openpyxl.Workbook(write_only=True)
    right = Alignment(horizontal="right")
    bold = {"font": Font(DEFAULT_FONT.name, DEFAULT_FONT.sz, bold=True), "fill": PatternFill("solid", fgColor="DDE8F0")}
    workbook.add_named_style(NamedStyle("heading", **bold))
    workbook.add_named_style(NamedStyle("column heading", alignment=right, number_format="@", **bold))
    workbook.add_named_style(NamedStyle("entry", DEFAULT_FONT, alignment=right, number_format="@"))
    sheet = workbook.create_sheet("problem")
    sheet.freeze_panes = "C2"
    for column in range(1, problem.n + 6):
        sheet.column_dimensions[get_column_letter(column)].width = 16

    def styled(value: Cell, style: str) -> Any:
        if isinstance(value, float) and float(f"{value:.16g}") != value:
            value = repr(value)  # the library writes 16 digits, and a float may need 17
        if not isinstance(value, str):
            return value
        cell = WriteOnlyCell(sheet, value)
        cell.data_type, cell.style = "s", style  # never a formula
        return cell

    for number, row in enumerate(_rows(problem)):
        styles = ("Normal", "entry") if number else ("heading", "column heading")
        sheet.append([styled(value, styles[column > 1]) for column, value in enumerate(row)])
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
