"""Triangular fuzzy numbers and Kerre's comparison of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from fuzzyqp.errors import InputError
from fuzzyqp.notebook import triangle_html

Ends = tuple[float, float, float]
TOLERANCE = 1e-6


@dataclass(frozen=True, slots=True)
class Triangular:
    """The fuzzy number (low, mode, high).

    It has no `<`: Kerre's comparison is not transitive, so sorting by it would mislead.
    """

    low: float
    mode: float
    high: float

    def __init__(self, low: float, mode: float, high: float) -> None:
        try:
            low, mode, high = float(low), float(mode), float(high)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"a fuzzy number needs three numbers, not {(low, mode, high)!r}") from None
        if not -math.inf < low <= mode <= high < math.inf:
            raise InputError(describe_disorder(low, mode, high))
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "mode", mode)
        object.__setattr__(self, "high", high)

    @property
    def yager(self) -> float:
        """Yager's index, (low + 2 mode + high) / 4."""
        return (self.low + 2 * self.mode + self.high) / 4

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.mode, self.high))

    def __neg__(self) -> "Triangular":
        return Triangular(-self.high, -self.mode, -self.low)

    def _repr_html_(self) -> str:
        return triangle_html(self)

    def __str__(self) -> str:
        return f"({self.low:.10g}, {self.mode:.10g}, {self.high:.10g})"


def describe_disorder(low: float, mode: float, high: float) -> str:
    shown = f"({low:.12g}, {mode:.12g}, {high:.12g})"
    if not all(map(math.isfinite, (low, mode, high))):
        return f"{shown} holds NaN or infinity; the ends must be finite"
    return f"{shown} has {'low > mode' if low > mode else 'mode > high'}; the order is low ≤ mode ≤ high"


def kerre(m: Triangular, n: Triangular) -> float:
    """Kerre's r(M, N), which is positive when M is the smaller. It is 0 for any two crisp numbers."""
    if m.mode > n.mode:
        return -kerre(n, m)
    if m.mode < n.mode and m.high <= n.low:
        return (n.high - n.low) / 2 + (m.high - m.low) / 2
    ends = ((n.low - m.low) + (n.high - m.high)) / 2
    if m.mode == n.mode:
        return ends
    crossing = (m.high - n.low) / ((m.high - m.mode) + (n.mode - n.low))
    return ends + crossing * (n.mode - m.mode)


def margin(m: Triangular, n: Triangular) -> float:
    """r(M, N) plus twice the signed gap between the supports: Kerre's order, extended to crisp numbers."""
    return margin_of_ends((m.low, m.mode, m.high), (n.low, n.mode, n.high))


def margin_of_ends(m: Ends, n: Ends) -> float:
    # All of Kerre's cases are 2ΔY − sign(Δb) min(Δb²/S, S), S being the width of the two facing sides.
    rise = n[1] - m[1]
    twice_yager = ((n[0] - m[0]) + (n[2] - m[2])) / 2 + rise
    facing = (m[2] - m[1]) + (n[1] - n[0]) if rise > 0 else (n[2] - n[1]) + (m[1] - m[0])
    if abs(rise) < facing:
        return twice_yager - rise * abs(rise) / facing
    return twice_yager - facing if rise > 0 else twice_yager + facing


def tie_width(m: Triangular, n: Triangular, coefficient: float, tolerance: float = TOLERANCE) -> float:
    """The margin within which two results tie, `coefficient` being their problem's largest."""
    return tolerance * max(abs(m.low), abs(m.high), abs(n.low), abs(n.high), coefficient / 100)
