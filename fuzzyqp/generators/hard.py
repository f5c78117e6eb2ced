"""The families of problems on which heuristics are usually compared."""

from typing import Annotated, Literal

import numpy as np
from annotated_types import Gt

from fuzzyqp.errors import InputError
from fuzzyqp.generators import draws
from fuzzyqp.generators.fuzziness import Fuzziness
from fuzzyqp.generators.polytopes import Density, Size
from fuzzyqp.model.problem import Problem


def boxqp(rng: np.random.Generator, fuzziness: Fuzziness, *, n: Size = 100, density: Density = 0.5) -> Problem:
    """Minimise over the unit box, with Q from −50 to 50 and c from −100 to 100."""
    i, j = draws.pairs(rng, n, density)
    weights = draws.nonzero_integers(rng, -50, 50, len(i))
    diagonal = draws.integers(rng, -50, 50, n)
    problem = Problem(Q=draws.symmetric(i, j, weights, diagonal), c=draws.integers(rng, -100, 100, n), ub=1)
    return fuzziness.applied(problem, rng)


def maxcut(
    rng: np.random.Generator,
    fuzziness: Fuzziness,
    *,
    n: Size = 100,
    degree: Annotated[float, Gt(0)] = 6.0,
    weights: Literal["unit", "signed"] = "unit",
) -> Problem:
    """Maximise Σ w (x[i] + x[j] − 2 x[i] x[j]) over the unit box, which at a corner is the weight of a cut."""
    if degree > n - 1:
        raise InputError(f"degree is the mean number of a vertex's edges, so at most n − 1 = {n - 1}, not {degree:g}")
    i, j = draws.pairs(rng, n, degree / (n - 1))
    edges = np.ones(len(i)) if weights == "unit" else draws.nonzero_integers(rng, -1, 1, len(i))
    quadratic, linear = draws.symmetric(i, j, -2 * edges, np.zeros(n)), np.bincount(np.r_[i, j], np.tile(edges, 2), n)
    return fuzziness.applied(Problem(Q=quadratic, c=linear, ub=1, sense="max"), rng)


def clique(rng: np.random.Generator, fuzziness: Fuzziness, *, n: Size = 100, density: Density = 0.5) -> Problem:
    """Minimise 1 − xᵀ(G + I/2)x over the simplex, G being a random graph's matrix.

    The optimum is 1/(2w), where w is the size of the largest clique, and it has the weight 1/w on each of its vertices.
    """
    i, j = draws.pairs(rng, n, density)
    quadratic = draws.symmetric(i, j, np.full(len(i), -2.0), -np.ones(n))
    return fuzziness.applied(Problem(Q=quadratic, c=np.zeros(n), constant=1, Aeq=np.ones((1, n)), beq=[1]), rng)
