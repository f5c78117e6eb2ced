"""Write sums, constraints and bounds, for the two formats that are written as algebra."""

import math
from collections.abc import Iterator, Sequence

from fuzzyqp.formats.coefficients import Coefficient, four_ends, spell_coefficient, times
from fuzzyqp.formats.listing import Constraint
from fuzzyqp.numbers.spelling import spell

_TERMS_ON_A_LINE = 4
_NAMES_ON_A_LINE = 12


def signed(value: Coefficient, product: str = "") -> str:
    low, *_, high = four_ends(value)
    sign, size = ("-", times(value, -1.0)) if high <= 0 and low < 0 else ("+", value)
    return f"{sign} {product}" if size == 1 and product else f"{sign} {spell_coefficient(size)} {product}".rstrip()


def wrapped(terms: Sequence[str]) -> str:
    lines = (" ".join(terms[k : k + _TERMS_ON_A_LINE]) for k in range(0, len(terms), _TERMS_ON_A_LINE))
    return "\n    ".join(lines).removeprefix("+ ")


def constraint_line(label: str, row: Constraint, names: Sequence[str]) -> str:
    terms = [signed(value, names[j]) for j, value in row.terms] or [f"0 {names[0]}"]
    tolerance = f" tolerance {spell_coefficient(row.tolerance)}" if row.tolerance else ""
    return f"  {label}: {wrapped(terms)} {row.relation} {spell_coefficient(row.side)}{tolerance}"


def bound_lines(name: str, lower: float, upper: float) -> Iterator[str]:
    """One line, or none for the default."""
    if upper < math.inf:
        yield f"  {spell(lower)} <= {name} <= {spell(upper)}"
    elif lower != 0:
        yield f"  {name} free" if lower == -math.inf else f"  {name} >= {spell(lower)}"


def name_lines(keyword: str, names: Sequence[str], separator: str) -> Iterator[str]:
    return (keyword + separator.join(names[k : k + _NAMES_ON_A_LINE]) for k in range(0, len(names), _NAMES_ON_A_LINE))
