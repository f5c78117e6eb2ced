"""A problem as the values of its keys, as JSON and the array files hold it. A sparse matrix is a list of entries."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fuzzyqp.errors import InputError, unknown
from fuzzyqp.limits import check_size
from fuzzyqp.model import inputs
from fuzzyqp.model.fields import Fields
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp.numbers.ends import ends_last

MATRICES = {"Q": "c", "A": "b", "Aeq": "beq"}  # each with the vector that has an entry for each of its rows
_MOST_DENSE_CELLS = 1_000_000


class Sparse(NamedTuple):
    rows: Any
    columns: Any
    values: Floats  # with any ends along the last axis


def unknown_key(what: str, name: str, known: Iterable[str]) -> InputError:
    if name.lower() == "binary":
        return InputError(f"unknown {what} {name!r}; for binary variables, give integer, and the bounds 0 and 1")
    return unknown(what, name, known)


def problem_from(fields: Fields) -> Problem:
    """A matrix may be a dictionary with the keys of `Sparse`, and then the vectors give its shape."""
    for key, vector in MATRICES.items():
        if isinstance(parts := fields.get(key), dict):
            if missing := [name for name in (vector, "c") if name not in fields]:
                raise InputError(f"{key} is sparse, so {missing[0]} must be given too, to tell its size")
            shape = inputs.length(vector, fields[vector]), inputs.length("c", fields["c"])
            fields[key] = _matrix(key, parts, shape)
    return Problem(**fields)


def _matrix(key: str, parts: dict[str, Any], shape: tuple[int, int]) -> Matrix:
    for part in parts.keys() - set(Sparse._fields):
        raise unknown(f"part of the sparse matrix {key}", part, Sparse._fields)
    counts = {inputs.length(f"{key}'s {part}", entries) for part, entries in parts.items()}
    if len(parts) < len(Sparse._fields) or len(counts) > 1:
        raise InputError(f"the sparse matrix {key} needs rows, columns and values, all of one length")
    count = counts.pop()
    check_size(shape[1], shape[0], count)
    rows = _indices(f"{key}'s rows", parts["rows"], count, shape[0])
    columns = _indices(f"{key}'s columns", parts["columns"], count, shape[1])
    return Matrix.from_entries(shape, rows, columns, inputs.fuzzy(f"{key}'s values", parts["values"], (count,)))


def _indices(name: str, given: Any, count: int, size: int) -> Ints:
    indices = inputs.crisp(name, given, (count,))
    if (wrong := (indices < 0) | (indices >= size) | (indices % 1 != 0)).any():
        k = wrong.argmax()
        raise InputError(f"{name}[{k}] is {indices[k]:g}; they count from 0, so give a whole number below {size}")
    return indices.astype(np.int64)


def fields_of(problem: Problem) -> Fields:
    """Without what is absent or at its default. A matrix is `Sparse` if it is large and mostly zeros."""
    fields = problem.fields(numbered=True)
    if not problem.m:
        del fields["constraints"]
    for key, vector in MATRICES.items():
        if len(fields[vector]):
            fields[key] = _written(fields[key])
        else:
            del fields[key], fields[vector]
    return fields


def _written(matrix: Matrix) -> Floats | Sparse:
    if not matrix.is_sparse or matrix.shape[0] * matrix.shape[1] <= _MOST_DENSE_CELLS:
        return ends_last(matrix.dense())
    rows, columns, values = matrix.entries()
    return Sparse(rows, columns, ends_last(values))
