"""Random instances, and fuzzy versions of crisp ones.

A seed gives the same numbers on every machine: only uniform draws are used, and every matrix product is of
small whole numbers, which is exact in any order of summation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le

from fuzzyqp import plugins
from fuzzyqp.errors import InputError, describe_error, shorten, unknown
from fuzzyqp.limits import MAX_ROWS, MAX_VARIABLES, checked_seed
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.rankings import rank
from fuzzyqp.parameters import Parameters

Spread = Annotated[float, Ge(0), Le(100)]
Skew = Annotated[float, Ge(0), Le(1)]


def generate(seed: int = 0, **params: Any) -> Problem:
    """A random problem that is feasible and bounded. It takes n, m, curvature, spread and skew."""
    return random_problem(np.random.default_rng(checked_seed(seed)), **RANDOM.fill(params))


def fuzzify(problem: Problem, spread: float, skew: float = 0.0, seed: int = 0) -> Problem:
    """The crisp problem with each entry v of Q and c made (v − s|v|(1 + ku), v, v + s|v|(1 − ku)).

    Here s is `spread`, k is `skew`, and u is uniform on [−1, 1], drawn once for each coefficient.
    """
    widths = WIDTHS.fill({"spread": spread, "skew": skew})
    return _fuzzify(problem, np.random.default_rng(checked_seed(seed)), **widths)


def _fuzzify(problem: Problem, rng: np.random.Generator, *, spread: Spread = 0.0, skew: Skew = 0.0) -> Problem:
    if spread == 0:
        return problem
    if not problem.objective.is_crisp:
        raise InputError("the problem is fuzzy already; spread and skew are for crisp problems")
    lean_q, lean_c = _leans(rng, problem.n, skew)
    return problem.replace(
        Q=_triangles(problem.Q[..., 1], spread, lean_q), c=_triangles(problem.c[..., 1], spread, lean_c)
    )


def random_problem(
    rng: np.random.Generator,
    *,
    n: Annotated[int, Ge(1), Le(MAX_VARIABLES)] = 10,
    m: Annotated[int, Ge(0), Le(MAX_ROWS)] | None = None,
    curvature: Literal["convex", "indefinite", "concave"] = "indefinite",
    spread: Spread = 0.2,
    skew: Skew = 0.0,
) -> Problem:
    """Minimise over Ax ≤ b, x ≥ 0, or over the unit box if m = 0. By default m is half of n."""
    if spread * skew >= 1.9:
        raise InputError("spread × skew must be below 1.9, or Yager's index could flip a coefficient's sign")
    if curvature == "indefinite" and n == 1:
        raise InputError("an indefinite problem needs n ≥ 2")
    m = (n + 1) // 2 if m is None else m
    rows = _integers(rng, -5, 10, m, n)
    rows[:1] = _integers(rng, 1, 10, n)  # a positive row bounds the region
    inside = _integers(rng, 0, 8, n) / 8  # and this point is strictly within every row
    limits = rows @ inside + _integers(rng, 1, 10, m)
    linear = _integers(rng, -50, 50, n)
    lean_q, lean_c = _leans(rng, n, skew)
    if curvature == "indefinite":
        quadratic = _mirrored(_integers(rng, -50, 50, n, n))
        # One diagonal entry of each sign makes it indefinite, and no spread changes their signs.
        quadratic[0, 0], quadratic[1, 1] = max(1, abs(quadratic[0, 0])), -max(1, abs(quadratic[1, 1]))
    else:
        factor = _integers(rng, -3, 3, n, n)
        sign = 1 if curvature == "convex" else -1
        quadratic = sign * _kept_convex(factor.T @ factor, spread, sign * lean_q)
    return Problem(
        Q=_triangles(quadratic, spread, lean_q),
        c=_triangles(linear, spread, lean_c),
        A=rows,
        b=limits,
        ub=None if m else 1,
    )


def _kept_convex(quadratic: Floats, spread: float, lean: Floats) -> Floats:
    """Raise the diagonal until the matrix and its Yager's matrix, which skew can bend, are both definite."""
    identity = np.eye(len(quadratic))
    quadratic = quadratic + identity
    while spread and lean.any():
        yager = rank(np.moveaxis(_triangles(quadratic, spread, lean), -1, 0))
        if (least := np.linalg.eigvalsh(yager)[0]) > 0.01:
            break
        # Rounding to a whole number hides the last bits, in which processors differ.
        quadratic = quadratic + math.ceil(0.02 - least) * identity
    return quadratic


def _integers(rng: np.random.Generator, low: int, high: int, *shape: int) -> Floats:
    return np.floor(low + (high - low + 1) * rng.random(shape))


def _mirrored(matrix: Floats) -> Floats:
    return np.triu(matrix) + np.triu(matrix, 1).T


def _leans(rng: np.random.Generator, n: int, skew: float) -> tuple[Floats, Floats]:
    return skew * _mirrored(2 * rng.random((n, n)) - 1), skew * (2 * rng.random(n) - 1)


def _triangles(modes: Floats, spread: float, lean: Floats) -> Floats:
    side = spread * np.abs(modes)
    return np.stack([modes - side * (1 + lean), modes, modes + side * (1 - lean)], axis=-1)


RANDOM = Parameters("random", random_problem, leading=("rng",))
WIDTHS = Parameters("fuzzify", _fuzzify, leading=("problem", "rng"))


@dataclass(frozen=True)
class Generator:
    name: str
    function: Callable[..., Any]
    parameters: Parameters

    def make(self, rng: np.random.Generator, params: dict[str, Any]) -> Problem:
        try:
            problem = self.function(rng, **params)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{self.name} failed: {describe_error(error)}") from None
        if not isinstance(problem, Problem):
            raise InputError(f"{self.name} must return a fuzzyqp.Problem, not {shorten(problem)}")
        return problem


def find_generator(name: str, folder: Path | None = None) -> Generator:
    """The built-in or an installed generator, or `module:function`, which this imports."""
    if name.lower() == "random":
        return Generator("random", random_problem, RANDOM)
    installed = plugins.installed(plugins.GENERATORS)
    if ":" not in name and name not in installed:
        raise unknown("generator", name, ["random", *installed])
    function = plugins.load_plugin(installed.get(name, name), folder).function
    return Generator(name, function, Parameters(name, function, leading=("rng",)))
