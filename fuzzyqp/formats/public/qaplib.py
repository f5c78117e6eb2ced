"""QAPLIB's format: n, the flows between the items, and the distances between the places. x_i_k puts item i at k."""

import numpy as np
from scipy import sparse

from fuzzyqp.errors import InputError
from fuzzyqp.formats.public import lines
from fuzzyqp.formats.public.lines import SIZE
from fuzzyqp.formats.tokens import NUMBER
from fuzzyqp.limits import MAX_NONZEROS, check_size
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

_HEADER = rf"{SIZE}(?:\s+-?{NUMBER}){{0,2}}"  # some copies add the best value and a bound
_CELLS_PER_NONZERO = 8  # up to which a dense product takes less memory than a sparse one


def parse(data: bytes) -> Problem:
    (n,), text = lines.header(lines.uncommented(data), _HEADER, "the number of items in a line of its own")
    check_size(n * n)
    numbers = lines.stream(text)
    if len(numbers) != 2 * n * n:
        raise InputError(f"{n:,} items need {2 * n * n:,} numbers, for two matrices, but {len(numbers):,} follow")
    flows, distances = numbers.reshape(2, n, n)
    one_each = sparse.vstack([sparse.kron(sparse.eye(n), np.ones(n)), sparse.kron(np.ones(n), sparse.eye(n))])
    labels = range(1, n + 1)
    return Problem(
        Q=_quadratic(flows - np.diag(flows.diagonal()), distances - np.diag(distances.diagonal())),
        c=np.kron(flows.diagonal(), distances.diagonal()),
        Aeq=one_each,
        beq=np.ones(2 * n),
        ub=1,
        integer=True,
        variables=[f"x_{item}_{place}" for item in labels for place in labels],
        constraints=[f"{kind}_{label}" for kind in ("item", "place") for label in labels],
    )


def _quadratic(flows: Floats, distances: Floats) -> Matrix:
    """K + Kᵀ for the Kronecker product K, whose nonzeros are counted before it is made."""
    n = len(flows)
    one_way = np.count_nonzero(flows) * np.count_nonzero(distances)
    both_ways = np.logical_and(flows, flows.T).sum() * np.logical_and(distances, distances.T).sum()
    nonzeros = int(2 * one_way - both_ways)
    check_size(n * n, 2 * n, nonzeros)
    if n**4 <= min(MAX_NONZEROS, _CELLS_PER_NONZERO * nonzeros):
        dense = np.kron(flows, distances)
        return Matrix.from_dense((dense + dense.T)[None])
    product = sparse.kron(sparse.coo_array(flows), sparse.coo_array(distances), format="csr")
    return Matrix.from_sparse([product + product.T])
