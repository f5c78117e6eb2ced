"""The values that a variable may take, as in ℤ₊, {0, 1} or {0} ∪ [2, 5], as bounds and a buy-in."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.files import warn
from fuzzyqp.formats.text.polynomials import NUMBERS

Range = tuple[float, float]
_DIMENSION = re.compile(r"\^\s*(?:\{\s*[^\W0][^{}]*\}|[^\W0][^\W_]*)")
_PART = re.compile(r"([{\[])([^{}\[\]]*)[}\]]")


class Allowed(NamedTuple):
    integer: bool
    lower: float | None = None  # None leaves the default
    upper: float = math.inf
    buy_in: float = 0.0


INTEGER = Allowed(integer=True)
BINARY = Allowed(integer=True, lower=0.0, upper=1.0)


def read_set(text: str) -> Allowed:
    """From ∈ and what follows it."""
    text = _DIMENSION.sub("", text).lstrip("∈ \t")
    if text[0] in "{[":
        return union(list(ranges_of(text)), only_listed="[" not in text)
    letter = text[0]
    marks = re.sub(r"[\s{}_]", "", text[1:])
    if letter in "𝔹B" and not marks:
        return BINARY
    if letter in "ℝRℤZ" and not marks:
        return Allowed(letter in "ℤZ", lower=-math.inf)
    if letter not in "ℤZℕN" or marks not in ("", "+", "₊", "^+", "⁺", "0", "^0", ">=0"):
        raise InputError(f"the set {shorten(text)} is not known; write `integer x`, and its bounds on another line")
    if marks in ("", "^+", "⁺"):
        warn(f"{text.strip()} is taken to include 0; write ℕ₀ to say so, or else add a bound such as x >= 1")
    return Allowed(integer=True, lower=0.0)


def ranges_of(text: str) -> Iterator[Range]:
    for bracket, inner in _PART.findall(text):
        items = re.findall(r"\.{2,}|(?:(?!\.\.)[^;])+" if ";" in inner else r"\.{2,}|(?:(?!\.\.)[^,])+", inner)
        values = [None if ".." in item else NUMBERS.number(item.replace(" ", "")) for item in items if item.strip()]
        numbers = [value for value in values if value is not None]
        if not numbers or values[0] is None or (bracket == "[" and not len(values) == len(numbers) == 2):
            raise InputError("write a set as {0, 1}, {0, 1, ..., 5} or {0} ∪ [2, 5]")
        if bracket == "[":
            yield numbers[0], numbers[1]
            continue
        yield from ((number, number) for number in numbers)
        if None in values:
            dots = values.index(None)
            last = numbers[dots - 1]
            has_unit_step = dots == 1 or numbers[dots - 2] == last - 1
            if not (has_unit_step and last.is_integer()) or "[" in text or values.count(None) > 1:
                raise InputError("dots stand once in a set, for whole numbers in steps of 1, as in {0, 1, ..., 5}")
            yield last, numbers[dots] if dots < len(numbers) else math.inf


def union(ranges: list[Range], only_listed: bool) -> Allowed:
    """Values that were `only_listed` one by one, and are all whole, make the variable a whole number."""
    if any(low > high for low, high in ranges):
        raise InputError("a range has its ends out of order; write the smaller first")
    integer = only_listed and all(end.is_integer() or end == math.inf for ends in ranges for end in ends)
    parts: list[Range] = []
    for low, high in sorted(ranges):
        # A range that is open below is not joined, since its author may count on the default x ≥ 0.
        if parts and low <= parts[-1][1] + integer and parts[-1][0] > -math.inf:
            parts[-1] = parts[-1][0], max(high, parts[-1][1])
        else:
            parts.append((low, high))
    sizes = {max(low, -high) for low, high in parts if (low, high) != (0, 0)}
    has_other_gap = len(parts) > 1 and ((0, 0) not in parts or len(sizes) > 1 or min(sizes) <= 0)
    repeats_zero = (0, 0) in ranges and any(low < 0 < high for low, high in ranges)  # a limit is missing or misplaced
    if has_other_gap or repeats_zero:
        raise InputError(
            "a buy-in cannot express this gap. It allows 0 and a range on one side of it, as in"
            " `a = 0 or 2 <= a <= 5`, or on both sides and equally far from it. For any other gap,"
            " add a binary variable that chooses the range"
        )
    return Allowed(integer, parts[0][0], parts[-1][1], sizes.pop() if len(parts) > 1 else 0.0)
