"""The hash by which a problem is known. Changing it would orphan every stored job."""

import hashlib
import itertools
import json
from collections.abc import Iterator

import numpy as np

from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

# What the first release could hold. These are history, and do not follow today's limits.
_MOST_VARIABLES, _MOST_ROWS, _SETTINGS = 5_000, 10_000, (1.0, "yager", 1.0)
_CELLS_AT_ONCE = 2**18


def content_digest(problem: Problem) -> str:
    """A hash of all that decides a problem's answers. It takes in no name, nor how the matrices are held."""
    objective = problem.objective
    region = problem.region
    settings = problem.shape, problem.feasibility, problem.satisfaction
    is_small = problem.n <= _MOST_VARIABLES and problem.m <= _MOST_ROWS
    if is_small and objective.ends == 3 and region.is_crisp and settings == _SETTINGS:
        header = _dense_shapes(problem)
        parts = _dense_numbers(problem)
    else:
        matrices = [[*matrix.shape, matrix.ends, matrix.nonzeros] for matrix in (objective.quadratic, region.rows)]
        vectors = [objective.linear, objective.constant, region.sides, region.tolerance, region.lb, region.ub]
        header = {"settings": settings, "matrices": matrices, "vectors": [vector.shape for vector in vectors]}
        parts = itertools.chain(_entries(objective.quadratic), _entries(region.rows), vectors)
    digest = hashlib.sha256(json.dumps([problem.sense, header]).encode())
    for part in parts:
        # Adding zero turns −0.0 into 0.0.
        digest.update(np.add(part, 0.0, order="C").astype("<f8", copy=False).ravel().data)
    return digest.hexdigest()[:32]


def _dense_shapes(problem: Problem) -> dict[str, object]:
    n = problem.n
    ends = (3,) * (problem.objective.quadratic.ends > 1)
    above, below = problem.region.inequalities, problem.m - problem.region.inequalities
    shapes = (n, n, *ends), (n, *ends), (3,), (above, n), (above,), (below, n), (below,), (n,), (n,)
    return dict(zip(("Q", "c", "constant", "A", "b", "Aeq", "beq", "lb", "ub"), shapes, strict=True))


def _dense_numbers(problem: Problem) -> Iterator[Floats]:
    objective = problem.objective
    region = problem.region
    yield from _dense_rows(objective.quadratic, 0, problem.n)
    yield from (objective.linear.T, objective.constant)
    for first, last in ((0, region.inequalities), (region.inequalities, problem.m)):
        yield from _dense_rows(region.rows, first, last)
        yield region.sides[0, first:last]
    yield from (region.lb, region.ub)


def _dense_rows(matrix: Matrix, first: int, last: int) -> Iterator[Floats]:
    """A few rows at a time, with the ends last."""
    width = matrix.shape[1]
    step = _CELLS_AT_ONCE // width
    for start in range(first, last, step):
        stop = min(start + step, last)
        if matrix.is_sparse:
            yield np.stack([matrix.end(k)[start:stop].toarray() for k in range(matrix.ends)], axis=-1)
        else:
            yield matrix.values[:, start * width : stop * width].T


def _entries(matrix: Matrix) -> Iterator[Floats]:
    """The row, the column and the ends of each nonzero entry, a few entries at a time."""
    for start in range(0, matrix.values.shape[1], _CELLS_AT_ONCE):
        places = start + np.flatnonzero(matrix.values[:, start : start + _CELLS_AT_ONCE].any(axis=0))
        if matrix.starts is None or matrix.columns is None:
            rows, columns = np.divmod(places, matrix.shape[1])
        else:
            rows, columns = np.searchsorted(matrix.starts, places, side="right") - 1, matrix.columns[places]
        yield np.column_stack([rows, columns, matrix.values[:, places].T])
