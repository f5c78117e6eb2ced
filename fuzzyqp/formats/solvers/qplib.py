"""The QPLIB format, for linear constraints.

An entry (i, j, v) adds ½ v x_i x_j to the objective, off the diagonal too: the triangle is not mirrored.
That is the reading under which the library's published solutions have their published values.
"""

import math
import re
from collections.abc import Iterator

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.builder import Builder, refuse
from fuzzyqp.formats.files import decode
from fuzzyqp.limits import check_size
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.spelling import parse_number

CONTINUOUS, INTEGER, BINARY = range(3)  # the types of variables


class _Lines:
    def __init__(self, text: str) -> None:
        fields = ((number, line.partition("#")[0].split()) for number, line in enumerate(text.split("\n"), 1))
        self._lines = ((number, words) for number, words in fields if words and words[0][0] not in "!%")
        self._next = next(self._lines, None)
        self.number = 0
        self.may_end_in_mid_number = bool(re.fullmatch(r"\s*\d+\s+[^\s#]+", text.rpartition("\n")[2]))

    def __bool__(self) -> bool:
        return self._next is not None

    def words(self, count: int = 1) -> list[str]:
        """The first words of the next line. What follows them is a comment."""
        if self._next is None:
            raise InputError("the file ends too early, so it may be cut short")
        (self.number, words), self._next = self._next, next(self._lines, None)
        if len(words) < count:
            raise InputError(f"expected {count} values, but found {shorten(' '.join(words))}")
        return words[:count]

    def value(self) -> float:
        return parse_number(self.words()[0])

    def count(self) -> int:
        return _whole(self.words()[0], 0, 10**12)

    def entries(self, *sizes: int) -> Iterator[tuple[list[int], str]]:
        """A count, and so many lines of indices from 1 and a value."""
        check_size(0, 0, count := self.count())
        for _ in range(count):
            *indices, value = self.words(len(sizes) + 1)
            yield [_whole(index, 1, size) - 1 for index, size in zip(indices, sizes, strict=True)], value

    def vector(self, size: int) -> list[float]:
        """A default, and the entries that differ from it."""
        values = [self.value()] * size
        for (k,), value in self.entries(size):
            values[k] = parse_number(value)
        return values


def _whole(text: str, least: int, most: int) -> int:
    if not (value := parse_number(text)).is_integer() or not least <= value <= most:
        raise InputError(f"expected a whole number from {least} to {most:,}, but found {shorten(text)}")
    return int(value)


def parse(data: bytes) -> Problem:
    lines = _Lines(decode(data))
    builder = Builder()
    try:
        _read(lines, builder)
    except InputError as error:
        raise InputError(f"line {lines.number}: {error}") from None
    return builder.build()


def _read(lines: _Lines, builder: Builder) -> None:
    builder.name = lines.words()[0]
    kind = lines.words()[0].upper()
    if not re.fullmatch("[LDCQ][CBMIG][NBLDCQ]", kind):
        raise InputError(f"{shorten(kind)} is not a type of QPLIB problem, such as QCL")
    if kind[2] in "DCQ":
        raise refuse(f"quadratic constraints (type {kind})")
    builder.sense = lines.words()[0]
    n = lines.count()
    m = lines.count() if kind[2] == "L" else 0
    check_size(n, m)
    for indices, value in lines.entries(n, n) if kind[0] != "L" else ():
        builder.add_cost(indices, parse_number(value) / 2)
    for j, cost in enumerate(lines.vector(n)):
        builder.add_cost((j,), cost)
    builder.add_cost((), lines.value())
    rows = [builder.add_row(None) for _ in range(m)]
    for (i, j), value in lines.entries(m, n) if kind[2] == "L" else ():
        builder.terms.add(i, j, parse_number(value))
    infinity = lines.value()

    def limits(size: int) -> list[float]:
        return [math.copysign(math.inf, value) if abs(value) >= infinity else value for value in lines.vector(size)]

    if kind[2] == "L":
        for row, lower, upper in zip(rows, limits(m), limits(m), strict=True):
            row.lower, row.upper = lower, upper
    builder.lower = dict(enumerate([0.0] * n if kind[1] == "B" else limits(n)))
    builder.upper = dict(enumerate([1.0] * n if kind[1] == "B" else limits(n)))
    for j, code in enumerate(lines.vector(n) if kind[1] in "MG" else [float(kind[1] != "C")] * n):
        if code not in (CONTINUOUS, INTEGER, BINARY):
            raise InputError(f"variable {j + 1} has the type {code:g}; 0 is continuous, 1 integer and 2 binary")
        if code != CONTINUOUS:
            builder.integer.add(j)
        if code == BINARY:  # by the format's definition, this overrules the bounds
            builder.lower[j] = 0.0
            builder.upper[j] = 1.0
    if lines or lines.may_end_in_mid_number:
        # The starting values of x, of the rows' duals and of the bounds' duals.
        for size in (n, m, n) if kind[2] == "L" else (n, n):
            lines.vector(size)
    names = {j: name for (j,), name in lines.entries(n)} if lines else {}
    for (i,), name in lines.entries(m) if lines else ():
        rows[i].name = name
    builder.variables = {names.get(j, f"x{j + 1}"): j for j in range(n)}
    if len(builder.variables) < n:
        raise InputError("two variables have the same name")
