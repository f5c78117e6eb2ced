"""One coefficient, crisp or fuzzy: its arithmetic, and how it is written in text and in a cell."""

import re
from collections.abc import Callable, Sequence
from decimal import Decimal

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.limits import MAX_COEFFICIENT
from fuzzyqp.numbers.ends import describe_disorder
from fuzzyqp.numbers.spelling import spell

# A fuzzy coefficient has four ends here, so that triangles and trapezoids add up alike.
Coefficient = float | tuple[float, ...]
LR_SUFFIX = r"(?:\s?_\s?)?\{?[Ll][-_]?[Rr]\}?"
_BRACKETED = re.compile(rf"(\(.*\)|\[.*\]|<.*>)(\s?{LR_SUFFIX})?", re.DOTALL)


def coefficient(ends: Sequence[float]) -> Coefficient:
    """From one, three or four ends in order."""
    return ends[0] if ends[0] == ends[-1] else (ends[0], ends[1], ends[-2], ends[-1])


def four_ends(value: Coefficient) -> tuple[float, ...]:
    return value if isinstance(value, tuple) else (value,) * 4


def fewest_ends(value: Coefficient) -> tuple[float, ...]:
    """The one, three or four ends that say it all."""
    if not isinstance(value, tuple):
        return (value,)
    return value[:2] + value[3:] if value[1] == value[2] else value


def plus(first: Coefficient, second: Coefficient) -> Coefficient:
    if isinstance(first, tuple) or isinstance(second, tuple):
        return coefficient([a + b for a, b in zip(four_ends(first), four_ends(second), strict=True)])
    return first + second


def times(value: Coefficient, factor: float) -> Coefficient:
    if isinstance(value, tuple):
        return coefficient([factor * end for end in (value if factor >= 0 else value[::-1])])
    return factor * value


def spell_coefficient(value: Coefficient) -> str:
    if not isinstance(value, tuple):
        return spell(value + 0.0)
    return f"({', '.join(spell(end + 0.0) for end in fewest_ends(value))})"


def parse_coefficient(text: str, number: Callable[[str], float]) -> Coefficient:
    """A number, (1, 2, 3), 1/2/3, (1, 2, 3, 4), the interval [1, 2], or an LR number such as (2, 1, 1)_LR."""
    match = _BRACKETED.fullmatch(text)
    inner, brackets, is_lr = (match[1][1:-1].strip(), match[1][0], bool(match[2])) if match else (text, "", False)
    if inner.count(";") == 1 and is_lr:
        inner = inner.replace(",", ";")  # (core; spreads)
    elif inner.count(";") == 1 and brackets == "(" and "," in inner:
        raise InputError(
            f"{shorten(text)} is not a fuzzy number; if spreads follow the semicolon, add _LR. A height is always 1"
        )
    parts = _split(inner, brackets, text)
    if is_lr and len(parts) < 3:
        raise InputError(f"{shorten(text)} is not an LR number; write (mode, left spread, right spread)_LR")
    ends = [number(part.strip()) for part in parts]
    if max(map(abs, ends)) > MAX_COEFFICIENT:
        raise InputError(f"{shorten(text)} is too large; the limit is {MAX_COEFFICIENT:g}")
    if is_lr:
        *core, left, right = ends
        if min(left, right) < 0:
            raise InputError(f"{shorten(text)} has a negative spread; its last two numbers are the sides' widths")
        if core[0] > core[-1]:
            raise InputError(f"{shorten(text)} has a core whose ends are out of order; write the smaller first")
        ends = [_decimal_sum(core[0], -left), *core, _decimal_sum(core[-1], right)]
    if len(ends) == 2:
        if ends[0] > ends[1]:
            raise InputError(f"the interval {shorten(text)} has its ends out of order; write the smaller first")
        ends = [ends[0], *ends, ends[1]]
    return in_order(ends)


def _decimal_sum(first: float, second: float) -> float:
    """So that (0.3, 0.1, 0.1)_LR is (0.2, 0.3, 0.4) to the last bit."""
    return float(Decimal(repr(first)) + Decimal(repr(second)))


def in_order(ends: list[float]) -> Coefficient:
    if ends != sorted(ends):
        raise InputError(describe_disorder(ends))
    return coefficient(ends)


def _split(inner: str, brackets: str, text: str) -> list[str]:
    counts = (3, 4, 2) if brackets == "[" else (3, 4)
    separators = [mark for mark in ";/" if mark in inner][:1] or ([", ", ",", " "] if brackets else [", "])
    readings = [parts for count in counts for mark in separators if len(parts := inner.split(mark)) == count]
    if not readings:
        if brackets or re.search(r"\d\s*/", inner):
            raise InputError(
                f"{shorten(text)} is not a fuzzy number; write (low, mode, high), (low, core low, core high, high)"
                " or the interval [low, high], with semicolons if the numbers have decimal commas"
            )
        return [text]
    if brackets and separators[0] == ", " and inner.count(",") == 3 and 0 < inner.count(", ") < 3:
        raise InputError(
            f"in {shorten(text)} a comma could be a decimal mark; put a space after every comma,"
            " or semicolons between numbers with decimal commas"
        )
    return readings[0]
