"""How long a library would take over a Cholesky factorisation, which cannot be interrupted once it has begun."""

import math
from typing import Any

import numpy as np
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.model.matrix import Crisp

# Operations a second, on one thread of a modest machine.
_SPARSE_SPEED, _DENSE_SPEED = 2e9, 1.5e10
_OPERATIONS_FOR_AN_ENTRY = 40  # the solves and products that go with a factorisation
_MOST_ROUNDS = 30
_MOST_ENTRIES = 1_000_000


def is_mostly_full(quadratic: Crisp, rows: Crisp) -> bool:
    """Whether Q, bordered by these rows, is best factorised as a dense matrix."""
    if sparse.issparse(quadratic):
        return False
    entries = np.count_nonzero(quadratic) + (rows.nnz if sparse.issparse(rows) else np.count_nonzero(rows))
    return bool(entries >= (quadratic.size + math.prod(rows.shape)) / 10)


def dense_factorising_seconds(variables: int, rows: int = 0) -> float:
    return variables**2 * (variables / 3 + rows + 100) / _DENSE_SPEED


def factorising_seconds(
    quadratic: Crisp, rows: Crisp | None = None, enough: float = 0.0, deadline: float = math.inf
) -> float:
    """For Q, bordered by any rows. The estimate starts high, and is not refined once it is below `enough`, or late."""
    n = quadratic.shape[0]
    rows = np.empty((0, n)) if rows is None else rows
    if is_mostly_full(quadratic, rows):
        return dense_factorising_seconds(n, rows.shape[0])
    if (as_if_full := (n + rows.shape[0]) ** 3 / 3 / _SPARSE_SPEED) <= enough:
        return float(as_if_full)
    quadratic = sparse.csr_array(quadratic)
    rows = sparse.csr_array(rows)
    corner = sparse.csr_array((rows.shape[0], rows.shape[0]))
    system = sparse.block_array([[quadratic, rows.T.tocsr()], [rows, corner]], format="csr")
    graph = system.astype(bool) + sparse.eye_array(system.shape[0], dtype=bool, format="csr")
    return _operations(graph, enough * _SPARSE_SPEED, deadline) / _SPARSE_SPEED


def _operations(graph: Any, enough: float, deadline: float) -> float:
    """Eliminate nodes of low degree in rounds, as a library's ordering would, and judge the rest by its envelope."""
    spent = float(_OPERATIONS_FOR_AN_ENTRY * graph.nnz)
    least = math.inf
    crowded = np.diff(graph.indptr) > 10 * math.sqrt(graph.shape[0])  # these are eliminated last
    if last := int(crowded.sum()):
        rest = graph[~crowded]
        graph = rest[:, ~crowded]
        spent = spent + last**3 / 3
        # They fill the others' columns, unless they touch little but each other.
        last = min(last, math.ceil(20 * (rest.nnz - graph.nnz) / max(graph.shape[0], 1)))
    rng = np.random.default_rng(0)
    most_entries = max(_MOST_ENTRIES, 1.2 * graph.nnz)
    for done in range(_MOST_ROUNDS):
        if not graph.shape[0]:
            return min(least, spent)
        if done % 3 == 0 and (least := min(least, spent + _by_envelope(graph, last))) <= enough:
            break
        if clock.now() >= deadline:
            return least
        degrees = np.diff(graph.indptr)
        turns = degrees + rng.random(len(degrees))
        chosen = (turns == np.minimum.reduceat(turns[graph.indices], graph.indptr[:-1])) & (
            degrees <= np.median(degrees)
        )
        if graph.nnz + (fill := ((degrees[chosen] - 1.0) ** 2).sum()) > 2 * most_entries or graph.nnz > most_entries:
            break
        rest = graph[~chosen]
        links = rest[:, chosen]
        graph = rest[:, ~chosen] + links @ links.T.tocsr()
        spent = spent + fill + last**2 * chosen.sum()
    return min(least, spent + _by_envelope(graph, last)) if least > enough else least


def _by_envelope(graph: Any, last: int) -> float:
    from scipy.sparse import csgraph  # slow to import, and seldom needed

    if not graph.shape[0]:
        return 0.0
    place = np.argsort(csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True))
    widths = place - np.minimum.reduceat(place[graph.indices], graph.indptr[:-1])
    # A good ordering cuts a long, thin envelope into parts, and leaves most of it empty.
    filled = min(1.0, math.sqrt(10 * widths.max() / len(widths)))
    return float(((filled**0.5 * widths + last) ** 2).sum())
