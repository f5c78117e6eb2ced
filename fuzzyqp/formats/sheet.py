"""A problem laid out for people, in a workbook or a CSV file. docs/files.md describes the layout."""

import math
import warnings

from fuzzyqp.errors import FuzzyQPWarning, InputError, located, shorten, unknown
from fuzzyqp.formats.builder import Builder, refuse
from fuzzyqp.formats.spreadsheet_text import original
from fuzzyqp.formats.tables import NOTE_HEADINGS, Table, fuzzy_columns, normalised
from fuzzyqp.formats.tokens import RELATIONS
from fuzzyqp.formats.workbooks import read_table
from fuzzyqp.model.arguments import SENSES
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.fuzzy import Ends

_RELATIONS = RELATIONS | {"≤": "<", "at most": "<", "≥": ">", "at least": ">", "equals": "="}
_KINDS = dict.fromkeys(SENSES, "objective") | {
    "q": "q",
    "quadratic": "q",
    "constraint": "constraint",
    "note": "note",
}
_KINDS |= {side + tail: side for side in ("lower", "upper") for tail in ("", "_bound", "_bounds")}
_KINDS |= {"lb": "lower", "ub": "upper"}
_NO_BOUND = ("none", "free", "null", "no bound")
# Headings under which people work out a row, as for a spreadsheet's own solver.
_WORKING_HEADINGS = ("total", "sum", "sumproduct", "lhs", "used", "activity", "slack", "surplus")


def parse(data: bytes) -> Problem:
    return _Reader(read_table(data, marker="kind")).problem()


def _column(header: list[str], among: list[int], *headings: str) -> list[int]:
    """The place, or the three places, of the first column with one of these headings."""
    return next((places for name, places in fuzzy_columns(header, among).items() if name.lower() in headings), [])


class _Reader:
    def __init__(self, table: Table) -> None:
        self._table, self._builder = table, Builder()
        header, self._lines = table.below_header(
            lambda cells: {"kind", "name"} <= set(cells),
            "kind, name and then the variables (`fuzzyqp init model.xlsx` writes one)",
        )
        names = [normalised(cell) for cell in header]
        # A variable may have one of these names too: the first two of ours come before it, and the others after.
        self._kind, self._name = names.index("kind"), names.index("name")
        end = max((k for k, name in enumerate(names) if name == "relation"), default=len(names))
        self._relation = end if end < len(names) else None
        others = [k for k in range(len(names)) if k not in (self._kind, self._name)]
        before = [k for k in others if k < end]
        after = [k for k in others if k > end and names[k] not in NOTE_HEADINGS]
        self._value = _column(header, after, "value", "rhs", "limit") or _column(header, before, "value", "rhs")
        rest = [k for k in before + after if k not in self._value]
        self._columns = {original(name): places for name, places in fuzzy_columns(header, rest).items()}
        entries = [line for line in self._lines if _KINDS.get(normalised(line[1][self._kind]), "note") != "note"]
        table.learn_decimal_mark(entries, rest + self._value)
        self._unnamed = [k for k in rest if not header[k]]
        for name in self._columns:
            self._builder.variable(name)
        self._set_apart = after if before else []
        self._seen: set[object] = set()

    def problem(self) -> Problem:
        for number, cells in self._lines:
            with located(f"row {number}"):
                self._row(cells)
        if "objective" not in self._seen:
            raise InputError("there is no objective: one row must be of the kind min or max")
        self._builder.free_negative_variables()
        problem = self._builder.build()
        self._point_out_doubtful_columns(problem)
        return problem

    def _point_out_doubtful_columns(self, problem: Problem) -> None:
        """Taken for a variable, a column of workings would loosen the constraints unnoticed."""
        for j, (name, places) in enumerate(self._columns.items()):
            doubtful = normalised(name) in _WORKING_HEADINGS or places[0] in self._set_apart
            if doubtful and not (problem.Q[j].any() or j in self._builder.lower or j in self._builder.upper):
                message = (
                    f"the column {shorten(name)} is read as a variable. If it holds workings, delete it;"
                    " if it is a variable, a bound says so"
                )
                warnings.warn(message, FuzzyQPWarning, stacklevel=2)

    def _row(self, cells: list[str]) -> None:
        written, name, builder = normalised(cells[self._kind]), original(cells[self._name]), self._builder
        if written in ("integer", "binary"):
            raise refuse(f"{written} variables")
        if (
            _KINDS.get(written) == "note"
            or written.startswith("#")
            or (written not in _KINDS and sum(map(bool, cells)) == 1 and cells[0])
        ):
            return
        if written not in _KINDS:
            raise unknown("kind of row", cells[self._kind], ("min", "max", "Q", "constraint", "lower", "upper", "note"))
        for place in self._unnamed:
            if cells[place]:
                raise InputError(f"{shorten(cells[place])} is in a column that has no heading")
        kind = _KINDS[written]
        if kind not in ("constraint", "objective") and any(cells[place] for place in self._value):
            raise InputError(
                f"a row of the kind {cells[self._kind]} has its entries under the variables, and none under value"
            )
        if kind == "constraint":
            self._constraint(name, cells)
        elif kind == "q":
            folded = {variable.casefold(): variable for variable in builder.variables}
            if (variable := name if name in builder.variables else folded.get(name.casefold())) is None:
                raise unknown("variable", name, builder.variables)
            self._once(("q", variable), f"the row of Q for {variable}")
            for j, ends in self._entries(cells).items():
                builder.add_cost((builder.variables[variable], j), ends)
        elif kind == "objective":
            self._once(kind, "the objective")
            builder.sense, builder.name = written, name or None
            builder.add_cost((), self._entry("value", self._value, cells) or 0.0)
            for j, ends in self._entries(cells).items():
                builder.add_cost((j,), ends)
        else:
            self._once(kind, f"the row of {kind} bounds")
            self._bounds(kind, cells)

    def _once(self, key: object, what: str) -> None:
        if key in self._seen:
            raise InputError(f"{what} is given twice")
        self._seen.add(key)

    def _entry(self, name: str, places: list[int], cells: list[str]) -> Ends | None:
        with located(f"column {name}"):
            if len(filled := [cells[place] for place in places if cells[place]]) == 2:
                raise InputError("fill in low, mode and high, or only one of them for a crisp number")
            return self._table.fuzzy(*filled) if filled else None

    def _entries(self, cells: list[str]) -> dict[int, Ends]:
        found = (self._entry(name, places, cells) for name, places in self._columns.items())
        return {j: ends for j, ends in enumerate(found) if ends is not None}

    def _constraint(self, name: str, cells: list[str]) -> None:
        side, entries = self._entry("value", self._value, cells), self._entries(cells)
        if self._relation is None or side is None:
            raise InputError("a constraint needs entries in the columns relation and value")
        if (relation := original(cells[self._relation]).lower()) not in _RELATIONS:
            raise unknown("relation", relation, ("<=", ">=", "=", "equals"))
        if any(low < high for low, _, high in (side, *entries.values())):
            raise InputError("a constraint must be crisp: only the objective may be fuzzy")
        lower, upper = (
            side[1] if _RELATIONS[relation] != sign else far for sign, far in (("<", -math.inf), (">", math.inf))
        )
        self._builder.add_row(name or None, lower, upper).terms.update({j: ends[1] for j, ends in entries.items()})

    def _bounds(self, side: str, cells: list[str]) -> None:
        absent = -math.inf if side == "lower" else math.inf
        for j, (name, places) in enumerate(self._columns.items()):
            with located(f"column {name}"):
                filled = [cells[place] for place in places if cells[place]]
                values = {absent if text.lower() in _NO_BOUND else self._table.number(text) for text in filled}
                if len(values) > 1:
                    raise InputError("a bound must be crisp")
            if values:
                getattr(self._builder, side)[j] = values.pop()
