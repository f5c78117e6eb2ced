"""Scale the rows by powers of two, and find the box that the region lies in."""

import math

from fuzzyqp.kernels.compiler import kernel
from fuzzyqp.kernels.draws import WIDEST_START
from fuzzyqp.methods.engines.tableau.kernels.state import CEILING, FIRST, FLOOR, REACH_HIGH, REACH_LOW, UNIT
from fuzzyqp.numbers.arrays import Floats

WELL_SCALED = 32.0


@kernel
def scale_rows(given: Floats, rows: Floats, v: Floats) -> tuple[bool, float]:
    """Write the rows in the variables' UNITs, each with a largest entry near 1, and scale their sides to match.

    Returns whether every column has a sizeable share of some row while no row is dominated by a few entries, and the
    size of the largest finite bound or side.
    """
    m, n = rows.shape
    balanced = True
    extent = 0.0
    for j in range(n):
        v[FIRST, j] = 0.0
    for i in range(m):
        largest = 0.0
        entries = 0
        small = 0
        for j in range(n):
            largest = max(largest, abs(given[i, j] * v[UNIT, j]))
        factor = math.ldexp(1.0, math.frexp(1 / largest)[1] - 1) if largest else 1.0
        inverse = 1 / (largest * factor) if largest else 0.0
        for j in range(n):
            rows[i, j] = given[i, j] * v[UNIT, j] * factor
            size = abs(rows[i, j]) * inverse
            v[FIRST, j] = max(v[FIRST, j], size)
            entries += size > 0
            small += (size > 0) & (size < WELL_SCALED**-2)
        balanced &= 4 * small <= entries
        v[UNIT, n + i] = 1 / factor
    for k in range(n + m):
        balanced &= k >= n or not 0 < v[FIRST, k] < 1 / WELL_SCALED
        for row in range(FLOOR, CEILING + 1):
            v[row, k] /= v[UNIT, k]
            if extent < abs(v[row, k]) < math.inf:
                extent = abs(v[row, k])
    return balanced, extent


@kernel
def find_reach(rows: Floats, v: Floats) -> bool:
    """Replace infinite bounds by those that the rows imply, or else by a unit step. Returns whether none was left."""
    m, n = rows.shape
    for j in range(n):
        v[REACH_LOW, j], v[REACH_HIGH, j] = v[FLOOR, j], v[CEILING, j]
    open_before = 2 * n + 1
    for _ in range(8):
        open_ends = 0
        for j in range(n):
            open_ends += (v[REACH_LOW, j] == -math.inf) + (v[REACH_HIGH, j] == math.inf)
        if open_ends == 0 or open_ends == open_before:
            break
        open_before = open_ends
        for half in range(2 * m):
            # Tighten the box by side × row · x ≤ limit.
            i = half >> 1
            side = -1.0 if half & 1 else 1.0
            limit = side * v[FLOOR if half & 1 else CEILING, n + i]
            least = 0.0
            unlimited = 0
            for j in range(n if limit < math.inf else 0):
                a = side * rows[i, j]
                v[FIRST, j] = a * v[REACH_LOW if a > 0 else REACH_HIGH, j] if a != 0 else 0.0
                if v[FIRST, j] == -math.inf:
                    unlimited += 1
                else:
                    least += v[FIRST, j]
            for j in range(n if limit < math.inf and unlimited < 2 else 0):
                a = side * rows[i, j]
                if a != 0 and (not unlimited or v[FIRST, j] == -math.inf):
                    bound = (limit - (least if unlimited else least - v[FIRST, j])) / a
                    v[REACH_HIGH if a > 0 else REACH_LOW, j] = max(v[REACH_LOW, j], min(v[REACH_HIGH, j], bound))
    bounded = True
    for j in range(n):
        low, high = v[REACH_LOW, j], v[REACH_HIGH, j]
        anchor = min(max(0.0, low), high)
        bounded &= high - low < math.inf
        v[REACH_LOW, j] = anchor - 1 if low == -math.inf else max(low, anchor - WIDEST_START)
        v[REACH_HIGH, j] = anchor + 1 if high == math.inf else min(high, anchor + WIDEST_START)
    return bounded
