"""The generator `random`: a quadratic of a chosen curvature over a random polytope."""

import math
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from fuzzyqp.errors import InputError
from fuzzyqp.generators import draws
from fuzzyqp.generators.fuzziness import Fuzziness
from fuzzyqp.limits import MAX_ROWS, MAX_VARIABLES
from fuzzyqp.model.domain import Domain
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.rankings import rank
from fuzzyqp.parameters import LATER

Size = Annotated[int, Ge(1), Le(MAX_VARIABLES)]
Density = Annotated[float, Gt(0), Le(1)]
_SIGNS = {"convex": 1, "indefinite": 0, "concave": -1}


def random(
    rng: np.random.Generator,
    fuzziness: Fuzziness,
    *,
    n: Size = 10,
    m: Annotated[int, Ge(0), Le(MAX_ROWS)] | None = None,
    curvature: Literal["convex", "indefinite", "concave"] = "indefinite",
    density: Annotated[Density, LATER] = 1.0,
) -> Problem:
    """Minimise over Ax ≤ b, x ≥ 0, or over the unit box if m = 0. By default m is half of n."""
    m = (n + 1) // 2 if m is None else m
    sign = _SIGNS[curvature]
    _check(fuzziness, n, m, sign)
    draws.check_nonzeros(round(density * n * max(n, m)))
    rows = _dense_rows(rng, m, n) if density == 1 else _sparse_rows(rng, m, n, density)
    inside = draws.integers(rng, 0, 8, n) / 8  # this point is strictly within every row
    limits = rows.end(0) @ inside + draws.integers(rng, 1, 10, m)
    linear = draws.integers(rng, -50, 50, n)
    # Built from its parts, since checking them would take a third of the time of submitting many small instances.
    region = Region.crisp(rows, limits, m, Domain(np.zeros(n), np.full(n, np.inf if m else 1.0)))
    if density < 1:
        crisp = Objective.of(_sparse_quadratic(rng, n, density, sign, fuzziness), linear[None], np.zeros(1))
        return fuzziness.applied(Problem.from_parts(crisp, region), rng)
    leans = draws.mirrored(fuzziness.leans(rng, n, n))
    linear_leans = fuzziness.leans(rng, n)
    quadratic = Matrix.from_dense(_dense_quadratic(rng, sign, fuzziness, leans)[None])
    objective = fuzziness.objective(Objective.of(quadratic, linear[None], np.zeros(1)), leans.ravel(), linear_leans)
    return fuzziness.finished(Problem.from_parts(objective, region), objective, rng)


def _check(fuzziness: Fuzziness, n: int, m: int, sign: int) -> None:
    if (shift := _largest_shift(fuzziness)) >= 0.95:
        limit = 0.95 * fuzziness.spread * fuzziness.skew / shift
        raise InputError(f"spread × skew must be below {limit:.3g}, or Yager's index could flip a coefficient's sign")
    if m and fuzziness.row_spread and fuzziness.row_spread * (1 + fuzziness.skew) + fuzziness.core >= 1:
        raise InputError("row_spread × (1 + skew) + core must be below 1, or the region could be unbounded")
    if not sign and n == 1:
        raise InputError("an indefinite problem needs n ≥ 2")


def _largest_shift(fuzziness: Fuzziness) -> float:
    """How far Yager's index of a coefficient can be from the coefficient, as a share of it."""
    shape = fuzziness.shape or 1.0
    return fuzziness.spread * fuzziness.skew * shape / (shape + 1)


def _dense_rows(rng: np.random.Generator, m: int, n: int) -> Matrix:
    rows = draws.integers(rng, -5, 10, m, n)
    rows[:1] = draws.integers(rng, 1, 10, n)  # a positive row bounds the region
    return Matrix.from_dense(rows[None])


def _sparse_rows(rng: np.random.Generator, m: int, n: int, density: float) -> Matrix:
    """The first row is full and positive, and each of the others has at least one entry."""
    if not m:
        return Matrix.from_entries((0, n), [], [], np.empty(0))
    cells = draws.distinct(rng, (m - 1) * n, round(density * (m - 1) * n))
    empty = np.flatnonzero(np.bincount(cells // n, minlength=m - 1) == 0)
    cells = np.r_[cells, empty * n + draws.integers(rng, 0, n - 1, len(empty)).astype(np.int64)]
    values = np.r_[draws.integers(rng, 1, 10, n), draws.nonzero_integers(rng, -5, 10, len(cells))]
    return Matrix.from_entries((m, n), *np.divmod(np.r_[np.arange(n), n + cells], n), values)


def _dense_quadratic(rng: np.random.Generator, sign: int, fuzziness: Fuzziness, leans: Floats) -> Floats:
    n = len(leans)
    if not sign:
        quadratic = draws.mirrored(draws.integers(rng, -50, 50, n, n))
        np.fill_diagonal(quadratic, _of_both_signs(quadratic.diagonal()))
        return quadratic
    factor = draws.integers(rng, -3, 3, n, n)
    identity = np.eye(n)
    quadratic = factor.T @ factor + identity
    # Raise the diagonal until Yager's matrix, which skew can bend, is definite too.
    while fuzziness.spread and leans.any():
        yager = rank(fuzziness.numbers(quadratic, sign * leans, fuzziness.spread), shape=fuzziness.shape or 1.0)
        if (least := np.linalg.eigvalsh(yager)[0]) > 0.01:
            break
        # Rounding to a whole number hides the last bits, in which processors differ.
        quadratic = quadratic + math.ceil(0.02 - least) * identity
    return sign * quadratic


def _sparse_quadratic(rng: np.random.Generator, n: int, density: float, sign: int, fuzziness: Fuzziness) -> Matrix:
    i, j = draws.pairs(rng, n, density)
    weights = draws.nonzero_integers(rng, -50, 50, len(i))
    if not sign:
        return draws.symmetric(i, j, weights, _of_both_signs(draws.integers(rng, -50, 50, n)))
    # A diagonal that outweighs the rest of its row, however skew bends them, makes the matrix definite.
    rest = np.bincount(np.r_[i, j], np.tile(np.abs(weights), 2), n)
    shift = _largest_shift(fuzziness)
    return draws.symmetric(i, j, weights, sign * (np.ceil(rest * (1 + shift) / (1 - shift)) + 1))


def _of_both_signs(diagonal: Floats) -> Floats:
    """One diagonal entry of each sign makes a matrix indefinite, and no spread changes their signs."""
    return np.concatenate([np.maximum(1, np.abs(diagonal[:2])) * [1, -1], diagonal[2:]])
