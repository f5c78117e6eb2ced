"""Knapsacks, assignments and portfolios of a few assets."""

from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le
from scipy import sparse

from fuzzyqp.generators import draws
from fuzzyqp.generators.fuzziness import Fuzziness, Share
from fuzzyqp.generators.polytopes import Density, Size
from fuzzyqp.limits import MAX_NONZEROS
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.problem import Problem

_FACTORS = 3
_CELLS_PER_NONZERO = 8


def knapsack(
    rng: np.random.Generator,
    fuzziness: Fuzziness,
    *,
    n: Size = 100,
    density: Density = 0.5,
    capacity: Annotated[float, Gt(0), Le(1)] = 0.25,
) -> Problem:
    """Maximise the profits of items and of their pairs, drawn as by Gallo, Hammer and Simeone (1980).

    The knapsack holds the share `capacity` of all the weights.
    """
    i, j = draws.pairs(rng, n, density)
    quadratic = draws.symmetric(i, j, draws.integers(rng, 1, 100, len(i)), np.zeros(n))
    profits = draws.integers(rng, 1, 100, n)
    weights = draws.integers(rng, 1, 50, 1, n)
    room = np.floor(capacity * weights.sum())
    problem = Problem(
        Q=quadratic, c=profits, A=weights, b=[room], ub=1, integer=True, sense="max", constraints=["capacity"]
    )
    return fuzziness.applied(problem, rng)


def assignment(rng: np.random.Generator, fuzziness: Fuzziness, *, n: Size = 12, density: Density = 1.0) -> Problem:
    """Put n items in n places, at the least sum of flow × distance, with both uniform as in Taillard (1991).

    The share `density` of the pairs of items have a flow. Variable n × i + k puts item i in place k.
    """
    draws.check_nonzeros(2 * round(density * n * (n - 1) / 2) * n * (n - 1) + n * n)
    flows = _on_pairs(rng, n, density)
    distances = _on_pairs(rng, n, 1.0)
    each = sparse.eye_array(n)
    every = np.ones((1, n))
    problem = Problem(
        Q=_product(2 * flows, distances),
        c=np.zeros(n * n),
        Aeq=sparse.vstack([sparse.kron(each, every), sparse.kron(every, each)]),
        beq=np.ones(2 * n),
        ub=1,
        integer=True,
        variables=[f"x{i}_{k}" for i in range(1, n + 1) for k in range(1, n + 1)],
        constraints=[f"{kind}{i}" for kind in ("item", "place") for i in range(1, n + 1)],
    )
    return fuzziness.applied(problem, rng)


def _product(flows: sparse.csr_array, distances: sparse.csr_array) -> Matrix:
    """Made in the way that takes less memory."""
    if flows.shape[0] ** 4 <= min(MAX_NONZEROS, _CELLS_PER_NONZERO * flows.nnz * distances.nnz):
        return Matrix.from_dense(np.kron(flows.toarray(), distances.toarray())[None])
    return Matrix.from_sparse([sparse.kron(flows, distances, format="csr")])


def _on_pairs(rng: np.random.Generator, n: int, density: float) -> sparse.csr_array:
    i, j = draws.pairs(rng, n, density)
    return sparse.csr_array(draws.symmetric(i, j, draws.integers(rng, 1, 99, len(i)), np.zeros(n)).end(0))


def portfolio(
    rng: np.random.Generator,
    fuzziness: Fuzziness,
    *,
    n: Size = 100,
    max_nonzero: Annotated[int, Ge(1)] = 10,
    buy_in: Share = 0.05,
) -> Problem:
    """Minimise the variance of weights that sum to 1, with a mean return of at least that of the median asset.

    The returns are in per cent, and follow a market and two further factors, beside a risk of each asset's own.
    """
    draws.check_nonzeros(n * n)
    market = draws.integers(rng, 2, 12, n, 1)
    loadings = np.hstack([market, draws.integers(rng, -6, 6, n, _FACTORS - 1)])
    covariance = loadings @ loadings.T + np.diag(draws.integers(rng, 8, 25, n) ** 2)
    means = market[:, 0] + draws.integers(rng, -2, 4, n)
    problem = Problem(
        Q=2 * covariance,
        c=np.zeros(n),
        A=[-means],
        b=[-np.median(means)],
        mirrored=True,
        Aeq=np.ones((1, n)),
        beq=[1],
        ub=1,
        buy_in=buy_in,
        max_nonzero=max_nonzero,
        constraints=["return", "budget"],
    )
    return fuzziness.applied(problem, rng)
