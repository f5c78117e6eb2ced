"""A direction falls into pieces that no row ties together. Each can take a step of its own, and stay feasible."""

from typing import Any, NamedTuple

from fuzzyqp.kernels.compiler import entry_point, kernel
from fuzzyqp.numbers.arrays import Floats, Ints

ROOT, NEXT, HEAD = range(LINK_ROWS := 3)
LONGEST, CURVATURE, TAKEN = range(STEP_ROWS := 3)
_SWEEPS = 8


class Compressed(NamedTuple):
    """A CSR matrix."""

    starts: Any
    columns: Any
    values: Floats


@kernel
def _find(roots: Ints, j: int) -> int:
    while roots[j] != j:
        roots[j] = roots[roots[j]]
        j = roots[j]
    return j


@kernel
def _tie(matrix: Compressed, i: int, direction: Floats, roots: Ints, first: int) -> None:
    """Join the moving variables of row i, and `first` too unless it is −1."""
    for k in range(matrix.starts[i], matrix.starts[i + 1]):
        if direction[matrix.columns[k]] != 0:
            root = _find(roots, matrix.columns[k])
            first = root if first < 0 else first
            roots[root] = first


@kernel
def _rates(rows: Compressed, i: int, direction: Floats) -> tuple[float, float]:
    """The sum of the terms that raise row i, and of those that lower it."""
    up = down = 0.0
    for k in range(rows.starts[i], rows.starts[i + 1]):
        term = rows.values[k] * direction[rows.columns[k]]
        up += max(term, 0.0)
        down += min(term, 0.0)
    return up, down


@entry_point
def split(
    rows: Compressed, slack: Floats, quadratic: Compressed, by_costs: bool, direction: Floats, links: Ints
) -> None:
    """Give each variable the root of its piece. The inequalities, which have a slack, come first among the rows."""
    roots = links[ROOT]
    n = len(direction)
    for j in range(n):
        roots[j] = j
        links[HEAD, j] = -1
    for i in range(len(rows.starts) - 1):
        if i < len(slack):
            up, down = _rates(rows, i, direction)
            if up <= slack[i] or down == 0:
                continue
        _tie(rows, i, direction, roots, -1)
    for j in range(n if by_costs else 0):
        if direction[j] != 0:
            _tie(quadratic, j, direction, roots, _find(roots, j))
    for j in range(n):
        if direction[j] != 0:
            roots[j] = root = _find(roots, j)
            links[NEXT, j] = links[HEAD, root]
            links[HEAD, root] = j


@entry_point
def find_room(
    rows: Compressed, slack: Floats, below: Floats, above: Floats, direction: Floats, links: Ints, longest: Floats
) -> None:
    """Shorten each piece's longest step, so that any choice of steps is feasible."""
    roots = links[ROOT]
    for j in range(len(direction)):
        if direction[j] != 0:
            room = above[j] if direction[j] > 0 else below[j]
            longest[roots[j]] = min(longest[roots[j]], max(room / direction[j], 0.0))
    for i in range(len(slack)):
        up, down = _rates(rows, i, direction)
        rate = up if up <= slack[i] else up + down
        if rate > 0:
            for k in range(rows.starts[i], rows.starts[i + 1]):
                if rows.values[k] * direction[rows.columns[k]] > 0:
                    root = roots[rows.columns[k]]
                    longest[root] = min(longest[root], slack[i] / rate)


@kernel
def _best_change(slope: float, curvature: float, back: float, ahead: float, jumps: bool) -> float:
    if curvature > 0:
        return min(max(-slope / curvature, back), ahead)
    if not jumps:
        return ahead if slope < 0 or (slope == 0 and curvature < 0) else back
    return ahead if slope + curvature * (ahead + back) / 2 < 0 else back


@entry_point
def search_lines(
    quadratic: Compressed, direction: Floats, links: Ints, steps: Floats, jumps: bool, x: Floats, gradient: Floats
) -> float:
    """Move each piece in turn to its best step, a few times over, and return how far the costs fell."""
    roots = links[ROOT]
    starts = quadratic.starts
    columns = quadratic.columns
    values = quadratic.values
    for j in range(len(x)):
        steps[CURVATURE, j] = steps[TAKEN, j] = 0.0
    for j in range(len(x)):
        if direction[j] != 0:
            for k in range(starts[j], starts[j + 1]):
                if roots[columns[k]] == roots[j]:
                    steps[CURVATURE, roots[j]] += direction[j] * values[k] * direction[columns[k]]
    total = 0.0
    for _ in range(_SWEEPS):
        gain = 0.0
        for root in range(len(x)):
            if links[HEAD, root] < 0:
                continue
            slope = 0.0
            j = links[HEAD, root]
            while j >= 0:
                slope += gradient[j] * direction[j]
                j = links[NEXT, j]
            curvature = steps[CURVATURE, root]
            taken = steps[TAKEN, root]
            change = _best_change(slope, curvature, -taken, steps[LONGEST, root] - taken, jumps)
            fall = -change * (slope + curvature * change / 2)
            if not fall > 0:
                continue
            gain = gain + fall
            steps[TAKEN, root] = taken + change
            j = links[HEAD, root]
            while j >= 0:
                move = change * direction[j]
                x[j] += move
                for k in range(starts[j], starts[j + 1]):
                    gradient[columns[k]] += values[k] * move
                j = links[NEXT, j]
        total += gain
        if gain <= 1e-4 * total:
            break
    return total
