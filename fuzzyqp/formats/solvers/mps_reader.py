"""MPS and QPS files, in fixed or free columns."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial

from fuzzyqp.errors import InputError, shorten, unknown
from fuzzyqp.formats.builder import Builder, Row, refuse
from fuzzyqp.formats.files import decode
from fuzzyqp.formats.solvers.choices import make_semicontinuous, point_out
from fuzzyqp.limits import INFINITE_BOUND
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.spelling import parse_number

_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_REFUSED_SECTIONS = {
    "QCMATRIX": "quadratic constraints (QCMATRIX)",
    "CSECTION": "cone constraints (CSECTION)",
    "USERCUTS": "user cuts (USERCUTS)",
    "PWLOBJ": "piecewise-linear costs (PWLOBJ)",
    "SOS": "special ordered sets (SOS)",
    "GENCONS": "general constraints (GENCONS)",
    "INDICATORS": "indicator constraints (INDICATORS)",
}
_LOWER_BOUNDS = ("LO", "LI", "FX")
_UPPER_BOUNDS = ("UP", "UI", "FX", "SC", "SI")
_BOUNDS_WITHOUT_VALUE = ("FR", "MI", "PL", "BV")
_SENSE_COMMENT = re.compile(r"\*\s*sense\s*:\s*(min|max)imize\s*", re.IGNORECASE)  # as PuLP writes
_MAXIMUM_COMMENT = re.compile(
    r"\*(?!.*(?:origsense|convert|negat)).*\b(?:sense\W+max|maximi[sz](?:e|ation))\b", re.IGNORECASE
)


def parse(data: bytes) -> Problem:
    lines = decode(data).split("\n")
    try:
        return _Reader(str.split).read(lines)
    except InputError as free_error:
        # Only names with spaces need the fixed columns, and such names always break the free reading.
        entries = [line.partition(" $")[0] for line in lines if line.startswith(" ")]
        if not all(map(_fits_columns, entries)):
            raise
        try:
            return _Reader(_fixed_fields).read(lines)
        except InputError as fixed_error:
            spaced = any(" " in field for line in entries for field in _fixed_fields(line))
            raise (fixed_error if spaced else free_error) from None


def _fits_columns(line: str) -> bool:
    return not (line[3:4] + line[12:14] + line[22:24] + line[36:39] + line[47:49]).strip() or len(line.split()) == 1


def _fixed_fields(line: str) -> list[str]:
    if len(words := line.split()) == 1:
        return words
    return [field for start, end in _FIXED_FIELDS if (field := line[start:end].strip())]


class _Reader:
    def __init__(self, split: Callable[[str], list[str]]) -> None:
        self._split = split
        self._builder = Builder()
        self._objective: str | None = None
        self._has_sense = self._mentions_maximum = False
        self._rows: dict[str, tuple[str, Row | None]] = {}
        self._sets: dict[str, str] = {}
        self._sides: dict[str, float] = {}
        self._ranges: dict[str, float] = {}
        self._triangle: set[int] = set()
        self._is_marked = False  # between the markers of integer columns
        self._binary: set[int] = set()
        self._semicontinuous: set[int] = set()
        self._sections: dict[str, Callable[[list[str]], None]] = {
            "NAME": self._name,
            "OBJSENSE": self._sense,
            "OBJNAME": self._objective_name,
            "ROWS": self._row,
            "LAZYCONS": self._row,  # they must hold like any others
            "COLUMNS": self._column,
            "RHS": partial(self._row_values, "RHS", self._sides),
            "RANGES": partial(self._row_values, "RANGES", self._ranges),
            "BOUNDS": self._bound,
            "QUADOBJ": self._triangle_entry,
            "QSECTION": self._triangle_entry,
            "QMATRIX": self._matrix_entry,
        }

    def read(self, lines: list[str]) -> Problem:
        section = None
        for number, line in enumerate(lines, 1):
            if "*" in line or "$" in line:
                line = self._without_comment(line, section)
            if not (words := line.split()):
                continue
            if words[0].upper() == "ENDATA" and (len(words) == 1 or not line[0].isspace()):
                _refuse_more(lines, number)
                return self._finish()
            try:
                if (len(words) < 3 or section is None) and self._is_header(line, words, section):
                    section = self._begin(words)
                elif section is None:
                    raise InputError("a section such as NAME or ROWS must come first")
                else:
                    self._sections[section](self._split(line))
            except InputError as error:
                raise InputError(f"line {number}: {error}") from None
        raise InputError("the file has no ENDATA line, so it may be cut short")

    def _without_comment(self, line: str, section: str | None) -> str:
        """`*` and `$` begin comments, but also names."""
        if sense := section in (None, "NAME") and _SENSE_COMMENT.fullmatch(line):
            self._sense([sense[1]])
        self._mentions_maximum |= section in (None, "NAME", "ROWS") and bool(_MAXIMUM_COMMENT.match(line))
        if line.startswith("*"):
            return ""
        for k, word in enumerate(re.finditer(r"\S+", line)):
            if word[0][0] == "$" and not self._is_known(word[0]) and k > (0 if word[0] == "$" else 1):
                line = line[: word.start()]
                break
        if line.lstrip().startswith(("*", "$")):
            fields = self._split(line)
            sound = len(fields) in (3, 5) or (len(fields) in (2, 4) and fields[0] in self._rows)
            if not (sound and fields[0] != "*" and self._is_known(fields[-2]) and re.search(r"\d", fields[-1])):
                return "" if line.lstrip()[0] == "*" or line.split()[0] == "$" else line
        return line

    def _is_known(self, name: str) -> bool:
        return name in self._rows or name in self._builder.variables

    def _is_header(self, line: str, words: list[str], section: str | None) -> bool:
        keyword = words[0].upper()
        if keyword in self._sections or keyword in _REFUSED_SECTIONS:
            # An RHS set is often called RHS, and free files need not indent.
            begins = not line[0].isspace() and (keyword != section or keyword == "LAZYCONS")
            return len(words) == 1 or section is None or begins
        return not line[0].isspace() and len(words) == 1 and section not in ("OBJSENSE", "OBJNAME")

    def _begin(self, words: list[str]) -> str:
        section = words[0].upper()
        rest = words[1:]
        if section in _REFUSED_SECTIONS:
            raise refuse(_REFUSED_SECTIONS[section])
        if section not in self._sections:
            raise unknown("section", words[0], self._sections)
        if section == "QSECTION" and rest and rest[0] != self._objective:
            raise refuse(f"quadratic constraints (QSECTION {rest[0]})")
        if rest and section in ("NAME", "OBJSENSE", "OBJNAME"):
            self._sections[section](rest)
        return section

    def _name(self, fields: list[str]) -> None:
        if self._builder.name is not None:
            raise InputError("ROWS must follow the name")
        self._builder.name = fields[0]

    def _sense(self, fields: list[str]) -> None:
        if fields[0][:3].lower() not in ("min", "max"):
            raise unknown("OBJSENSE", fields[0], ("MIN", "MAX"))
        self._builder.sense = fields[0][:3].lower()
        self._has_sense = True

    def _objective_name(self, fields: list[str]) -> None:
        if self._rows and fields[0] != self._objective:
            raise InputError("OBJNAME must come before ROWS")
        self._objective = fields[0]

    def _row(self, fields: list[str]) -> None:
        if len(fields) == 6 and fields[0].upper() == "N":  # Gurobi adds a priority, a weight and two tolerances
            raise InputError("the file has several objectives; keep one, with only N and its name on this line")
        kind, name = _expect(fields, (2,), "a row's kind and name")
        if (kind := kind.upper()) not in ("N", "L", "G", "E"):
            raise unknown("kind of row", kind, "NLGE")
        if name in self._rows:
            raise InputError(f"the row {shorten(name)} is defined twice")
        if kind == "N" and self._objective is None:
            self._objective = name
        self._rows[name] = kind, None if kind == "N" else self._builder.add_row(name)

    def _pairs(self, fields: list[str]) -> Iterator[tuple[str, float]]:
        for name, value in zip(fields[::2], fields[1::2], strict=True):
            if name not in self._rows:
                raise unknown("row", name, self._rows)
            yield name, parse_number(value)

    def _column(self, fields: list[str]) -> None:
        if len(fields) > 2 and fields[-2].upper().strip("'\"") == "MARKER" and fields[-2] not in self._rows:
            self._marker(fields[-1].upper().strip("'\""))
            return
        name, *rest = _expect(fields, (3, 5), "a column, and one or two rows with their values")
        j = self._builder.variable(name)
        if self._is_marked:
            self._builder.integer.add(j)
        for row_name, value in self._pairs(rest):
            if row_name == self._objective:
                self._builder.add_cost((j,), value)
            elif row := self._rows[row_name][1]:
                self._builder.terms.add(row.index, j, value)

    def _marker(self, word: str) -> None:
        if word.startswith("SOS"):
            raise refuse(f"special ordered sets ({word})")
        if word not in ("INTORG", "INTEND"):
            raise unknown("marker", word, ("INTORG", "INTEND"))
        self._is_marked = word == "INTORG"

    def _check_set(self, section: str, name: str) -> None:
        if self._sets.setdefault(section, name) != name:
            raise InputError(f"{section} has a second set, {shorten(name)}; keep the one that is meant")

    def _row_values(self, section: str, values: dict[str, float], fields: list[str]) -> None:
        _expect(fields, (2, 3, 4, 5), "one or two rows with their values")
        if len(fields) % 2:
            self._check_set(section, fields[0])
        for name, value in self._pairs(fields[len(fields) % 2 :]):
            if values.setdefault(name, value) != value:
                raise InputError(f"{section} has two values for the row {shorten(name)}; keep the one that is meant")

    def _index(self, name: str) -> int:
        if name not in self._builder.variables:
            raise unknown("column", name, self._builder.variables)
        return self._builder.variables[name]

    def _bound(self, fields: list[str]) -> None:
        kind, *rest = _expect(fields, (2, 3, 4), "a bound's kind, column and value")
        kind = kind.upper()
        if kind not in (kinds := _UPPER_BOUNDS + _LOWER_BOUNDS + _BOUNDS_WITHOUT_VALUE):
            raise unknown("kind of bound", kind, dict.fromkeys(kinds))
        columns = self._builder.variables
        if kind in ("SC", "SI") and len(rest) < 3 and rest[-1] in columns and rest[0] not in columns:
            raise InputError(f"{kind} needs the upper bound as its value; write 1e30 for none")
        value = math.inf
        if kind not in _BOUNDS_WITHOUT_VALUE or len(rest) == 3 or (rest[0] in columns and rest[-1] not in columns):
            value = parse_number(_expect(rest, (2, 3), "a column and its bound").pop())
        if len(rest) == 2:
            self._check_set("BOUNDS", rest[0])
        self._set_bound(kind, self._index(rest[-1]), value)

    def _set_bound(self, kind: str, j: int, value: float) -> None:
        builder = self._builder
        if kind in ("LI", "UI", "SI"):
            builder.integer.add(j)
        if kind == "BV":
            self._binary.add(j)
        if kind in ("SC", "SI"):
            if value == 0:
                raise InputError(f"{kind} 0 means no upper bound to some solvers, and 0 to others; write 1e30, or FX 0")
            self._semicontinuous.add(j)
        if kind in (*_LOWER_BOUNDS, "FR", "MI"):
            builder.lower[j] = value if kind in _LOWER_BOUNDS else -math.inf
        if kind in (*_UPPER_BOUNDS, "FR", "PL"):
            upper = value if kind in _UPPER_BOUNDS else math.inf
            if j in self._semicontinuous and min(builder.upper.get(j, upper), INFINITE_BOUND) != min(
                upper, INFINITE_BOUND
            ):
                raise InputError("this semi-continuous column has two upper bounds; keep only that of SC or SI")
            builder.upper[j] = upper

    def _entries(self, fields: list[str]) -> Iterator[tuple[int, int, float]]:
        first, *rest = _expect(fields, (3, 5), "two columns and a value")
        for second, value in zip(rest[::2], rest[1::2], strict=True):
            # A variable that is in no row and has no linear cost may first appear here.
            yield self._builder.variable(first), self._builder.variable(second), parse_number(value)

    def _triangle_entry(self, fields: list[str]) -> None:
        for i, j, value in self._entries(fields):
            if (place := max(i, j) << 32 | min(i, j)) in self._triangle:
                raise InputError("this entry of Q is given twice; QUADOBJ takes one triangle, and QMATRIX both")
            self._triangle.add(place)
            self._builder.add_cost((i, j), value / 2 if i == j else value)

    def _matrix_entry(self, fields: list[str]) -> None:
        for i, j, value in self._entries(fields):
            self._builder.quadratic.add(i, j, value)

    def _finish(self) -> Problem:
        builder = self._builder
        if self._mentions_maximum and not self._has_sense:
            raise InputError(
                "a comment speaks of a maximum, but without OBJSENSE an MPS file is minimised;"
                " above ROWS, add the line OBJSENSE MAX or OBJSENSE MIN"
            )
        if self._objective is not None and self._rows.get(self._objective, "?")[0] != "N":
            raise InputError(f"the objective {shorten(self._objective)} is not a row of kind N")
        builder.add_cost((), -self._sides.get(self._objective or "", 0.0))
        for name, (kind, row) in self._rows.items():
            if row is not None:
                side = self._sides.get(name, 0.0)
                width = self._ranges.get(name, 0.0 if kind == "E" else math.inf)
                downward = kind == "L" or (kind == "E" and width < 0)
                reach = -abs(width) if downward else abs(width)
                far = reach if math.isinf(reach) else side + reach  # ∞ − ∞ is no number
                row.lower, row.upper = (far, side) if downward else (side, far)
        self._settle_bounds()
        return builder.build()

    def _settle_bounds(self) -> None:
        builder = self._builder
        lower = builder.lower
        upper = builder.upper
        bare = builder.integer - lower.keys() - upper.keys() - self._binary
        remark = "is an integer column without bounds, and so binary, as for HiGHS, SCIP and Gurobi"
        point_out(builder, bare, f"{remark}; add the bound PL if it may be larger")
        bounded = [j for j in self._binary if lower.get(j, 0.0) != 0 or upper.get(j, 1.0) != 1]
        point_out(builder, bounded, "has other bounds beside BV, and all are taken to hold; solvers differ on this")
        builder.make_binary(bare | self._binary)
        builder.free_negative_variables()
        remark = "is semi-continuous without a lower bound, which is taken to be 0, as by HiGHS and Gurobi"
        point_out(builder, self._semicontinuous - lower.keys(), f"{remark}; SCIP takes 1")
        make_semicontinuous(builder, self._semicontinuous)


def _refuse_more(lines: list[str], end: int) -> None:
    for number, line in enumerate(lines[end:], end + 1):
        if line.strip() and not line.lstrip().startswith(("*", "$")):
            raise InputError(
                f"line {number}: {shorten(line.strip())} follows ENDATA; move it above that line,"
                " or make it a comment with *"
            )


def _expect(fields: list[str], counts: tuple[int, ...], what: str) -> list[str]:
    if len(fields) not in counts:
        raise InputError(f"expected {what}, but found {shorten(' '.join(fields))}")
    return fields
