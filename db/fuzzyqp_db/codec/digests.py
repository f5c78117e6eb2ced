"""The hash by which a problem is known. Changing it would orphan every stored job."""

import hashlib
import itertools
import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

# What the first release could hold. These are history, and do not follow today's limits.
_MOST_VARIABLES = 5_000
_MOST_ROWS = 10_000
_SETTINGS = (1.0, "yager", 1.0)
_CELLS_AT_ONCE = 2**18


class _Content(NamedTuple):
    header: object  # for JSON; it tells where each array of numbers ends
    numbers: Iterator[Floats]


def content_digest(problem: Problem) -> str:
    """A hash of all that decides a problem's answers. It takes in no name, nor how the matrices are held."""
    contents = [_dense_content(problem) if _fits_first_release(problem) else _sparse_content(problem)]
    # The bounds are in that. Any other attribute of the variables follows it, unless it is at its default.
    for key, value in sorted(problem.region.domain.attributes()):
        if key not in ("lb", "ub"):
            contents.append(_Content(key, iter([np.atleast_1d(value)])))
    digest = hashlib.sha256(json.dumps([problem.sense, *(content.header for content in contents)]).encode())
    for content in contents:
        for part in content.numbers:
            # Adding zero turns −0.0 into 0.0.
            digest.update(np.add(part, 0.0, order="C").astype("<f8", copy=False).ravel().data)
    return digest.hexdigest()[:32]


def _settings(problem: Problem) -> tuple[float, str, float]:
    return problem.shape, problem.feasibility, problem.satisfaction


def _fits_first_release(problem: Problem) -> bool:
    is_small = problem.n <= _MOST_VARIABLES and problem.m <= _MOST_ROWS
    return is_small and problem.objective.ends == 3 and problem.region.is_crisp and _settings(problem) == _SETTINGS


def _sparse_content(problem: Problem) -> _Content:
    objective = problem.objective
    region = problem.region
    vectors = [objective.linear, objective.constant, region.sides, region.tolerance, region.lb, region.ub]
    header = {
        "settings": _settings(problem),
        "matrices": [[*matrix.shape, matrix.ends, matrix.nonzeros] for matrix in (objective.quadratic, region.rows)],
        "vectors": [vector.shape for vector in vectors],
    }
    return _Content(header, itertools.chain(_entries(objective.quadratic), _entries(region.rows), vectors))


def _dense_content(problem: Problem) -> _Content:
    n = problem.n
    ends = (3,) if problem.objective.quadratic.ends > 1 else ()
    inequalities = problem.region.inequalities
    equalities = problem.m - inequalities
    shapes = {
        "Q": (n, n, *ends),
        "c": (n, *ends),
        "constant": (3,),
        "A": (inequalities, n),
        "b": (inequalities,),
        "Aeq": (equalities, n),
        "beq": (equalities,),
        "lb": (n,),
        "ub": (n,),
    }
    return _Content(shapes, _dense_numbers(problem))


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
