"""Scale the rows and variables by powers of two, and find the box that the region lies in."""

import math

from fuzzyqp.kernels.bridge import Model
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.state import Workspace
from fuzzyqp.kernels.vectors import set_scaled
from fuzzyqp.numbers.arrays import Floats

_WELL_SCALED = 32.0
_WIDEST_START = 1e4


@kernel
def scale(model: Model, space: Workspace) -> None:
    scaled, row_scale = space.scaled, space.scratch.first
    m, n = model.rows.shape
    for j in range(n):
        scaled.unit[j] = 1.0
    if m and not _is_well_scaled(model.rows, space.scratch.second):
        for sweep in range(4):
            _balance(model.rows, row_scale, scaled.unit, space.scratch.second, space.scratch.third, sweep < 3)
    for i in range(m):
        row, largest = scaled.rows[i], 0.0
        for j in range(n):
            row[j] = model.rows[i, j] * scaled.unit[j]
            largest = max(largest, abs(row[j]))
        row_scale[i] = _power_of_two(1 / largest) if largest else 1.0
        set_scaled(row, row_scale[i], row, n)
    # Tolerances are absolute, so a region that is tiny all over is magnified.
    extent = 0.0
    for k in range(n + m):
        factor = 1 / scaled.unit[k] if k < n else row_scale[k - n]
        scaled.lower[k], scaled.upper[k] = model.lower[k] * factor, model.upper[k] * factor
        for bound in (scaled.lower[k], scaled.upper[k]):
            if abs(bound) < math.inf:
                extent = max(extent, abs(bound))
    if 0 < extent < 1 / _WELL_SCALED:
        factor = _power_of_two(1 / extent)
        set_scaled(scaled.lower, factor, scaled.lower, n + m)
        set_scaled(scaled.upper, factor, scaled.upper, n + m)
        set_scaled(scaled.unit, 1 / factor, scaled.unit, n)
    _find_reach(space)


@inlined
def _power_of_two(value: float) -> float:
    return math.ldexp(1.0, math.frexp(value)[1] - 1)


@inlined
def _is_well_scaled(rows: Floats, column_size: Floats) -> bool:
    """Whether every column has a sizeable share of some row, and no row is dominated by a few entries."""
    m, n = rows.shape
    for j in range(n):
        column_size[j] = 0.0
    for i in range(m):
        largest, entries, small = 0.0, 0, 0
        for j in range(n):
            largest = max(largest, abs(rows[i, j]))
        inverse = 1 / largest if largest else 0.0
        for j in range(n):
            size = abs(rows[i, j]) * inverse
            column_size[j] = max(column_size[j], size)
            entries += size > 0
            small += (size > 0) & (size < 1 / _WELL_SCALED**2)
        if 4 * small > entries:
            return False
    smallest = 1.0
    for j in range(n):
        if column_size[j]:
            smallest = min(smallest, column_size[j])
    return smallest >= 1 / _WELL_SCALED


@kernel
def _balance(rows: Floats, row_scale: Floats, unit: Floats, least: Floats, most: Floats, mean: bool) -> None:
    """Scale rows, then columns, so that their largest entry is 1, or its geometric mean with their least."""
    m, n = rows.shape
    for j in range(n):
        least[j], most[j] = math.inf, 0.0
    for i in range(m):
        small, large = math.inf, 0.0
        for j in range(n):
            size = abs(rows[i, j]) * unit[j]
            if size != 0:
                small, large = min(small, size), max(large, size)
        row_scale[i] = _balancing_factor(small, large, mean)
        for j in range(n):
            size = abs(rows[i, j]) * row_scale[i]
            if size != 0:
                least[j], most[j] = min(least[j], size), max(most[j], size)
    for j in range(n):
        unit[j] = _power_of_two(_balancing_factor(least[j], most[j], mean))


@inlined
def _balancing_factor(small: float, large: float, mean: bool) -> float:
    if large == 0:
        return 1.0
    # An entry far below the others is probably a rounding error, and must not set the scale.
    return 1 / math.sqrt(max(small, 1e-14 * large) * large) if mean else 1 / large


@kernel
def _find_reach(space: Workspace) -> None:
    """Replace infinite bounds by those that the rows imply, or else by a unit step."""
    scaled = space.scaled
    m, n = scaled.rows.shape
    low, high = scaled.reach[0], scaled.reach[1]
    set_scaled(low, 1.0, scaled.lower, n)
    set_scaled(high, 1.0, scaled.upper, n)
    open_before = 2 * n + 1
    for _ in range(8):
        open_ends = 0
        for j in range(n):
            open_ends += (low[j] == -math.inf) + (high[j] == math.inf)
        if open_ends == 0 or open_ends == open_before:
            break
        open_before = open_ends
        for i in range(m):
            for side in (1.0, -1.0):
                limit = scaled.upper[n + i] if side > 0 else -scaled.lower[n + i]
                if limit < math.inf:
                    _tighten(scaled.rows[i], side, limit, low, high)
    space.status.bounded = True
    for j in range(n):
        anchor = min(max(0.0, low[j]), high[j])
        space.status.bounded &= high[j] - low[j] < math.inf
        low[j] = anchor - 1 if low[j] == -math.inf else max(low[j], anchor - _WIDEST_START)
        high[j] = anchor + 1 if high[j] == math.inf else min(high[j], anchor + _WIDEST_START)


@inlined
def _tighten(row: Floats, side: float, limit: float, low: Floats, high: Floats) -> None:
    """Tighten the box by side × row · x ≤ limit."""
    least, unlimited = 0.0, 0
    for j in range(len(row)):
        a = side * row[j]
        if a != 0:
            term = a * (low[j] if a > 0 else high[j])
            if term == -math.inf:
                unlimited += 1
            else:
                least += term
    if unlimited > 1:
        return
    for j in range(len(row)):
        a = side * row[j]
        if a != 0:
            term = a * (low[j] if a > 0 else high[j])
            if unlimited and term > -math.inf:
                continue
            bound = (limit - (least if unlimited else least - term)) / a
            if a > 0:
                high[j] = max(low[j], min(high[j], bound))
            else:
                low[j] = min(high[j], max(low[j], bound))
