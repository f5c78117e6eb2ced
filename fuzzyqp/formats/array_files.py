"""NumPy's `.npz` and MATLAB's `.mat`, whose arrays are named as `Problem`'s arguments. Nothing is unpickled."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fuzzyqp.errors import InputError
from fuzzyqp.formats import keyed
from fuzzyqp.formats.files import check_archive, warn
from fuzzyqp.formats.matlab import read_mat, write_mat
from fuzzyqp.limits import MAX_FILE_BYTES, check_size
from fuzzyqp.model.fields import FIELDS, Fields, Kind
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Flags

_QUADPROG = {"h": "Q", "f": "c", "aineq": "A", "bineq": "b"}
_PARTS = [f"{key}_{part}" for key in keyed.MATRICES for part in keyed.Sparse._fields]
_NAMES = {key.lower(): key for key in (*FIELDS, *_PARTS, "intcon")} | _QUADPROG
_PER_VARIABLE = ("variables", "lb", "ub", "integer", "buy_in", "counted")
# What else quadprog is given, and what it returns.
_IGNORED = ("x0", "solver", "options", "opts", "x", "fval", "exitflag", "output", "lambda", "ans")
_SPARSE_ADVICE = "save a sparse matrix Q as Q_rows, Q_columns and Q_values, or let fuzzyqp.write do it"


def parse(data: bytes, limit: int = MAX_FILE_BYTES) -> Problem:
    try:
        arrays = _read_npz(data, limit) if data.startswith(b"PK") else read_mat(data, _IGNORED)
    except InputError:
        raise
    except Exception as error:  # the libraries raise errors of every kind on a damaged file
        raise InputError(f"it is not a sound .npz or .mat file ({error})") from None
    fields = _by_key(arrays)
    width = _count_variables(fields)
    names = {name.lower() for name in arrays}
    if "c" not in fields and width and names & {"f", "h"}:
        check_size(width)
        fields["c"] = np.zeros(width)
    if "lb" not in fields and names & _QUADPROG.keys():
        if names & {"q", "c"} or not names & {"f", "h"}:
            raise InputError(
                "there is no lb, and the arrays mix our names, for which x ≥ 0, with those of MATLAB's quadprog,"
                " for which x is free; add lb, as 0 or -inf"
            )
        warn("there is no lb, so x is free, as in MATLAB's quadprog")
        fields["lb"] = np.array(-np.inf)
    shaped = {key: _shaped(key, array, width) for key, array in fields.items() if key in FIELDS}
    if "intcon" in fields:
        shaped["integer"] = _intcon_flags(fields.pop("intcon"), shaped)
    for name in fields.keys() - shaped.keys():
        key, _, part = name.partition("_")
        if key in fields:
            raise InputError(f"both {key} and {name} are there; keep one form of the matrix")
        shaped.setdefault(key, {})[part] = fields[name]
    return keyed.problem_from(shaped)


def _by_key(arrays: dict[str, Any]) -> Fields:
    """An empty array is taken as absent, as in MATLAB."""
    fields: Fields = {}
    for name, array in arrays.items():
        key = _NAMES.get(name.lower())
        is_empty = 0 in np.shape(array[0] if isinstance(array, tuple) else array)
        if key is None and name.lower() not in _IGNORED:
            error = keyed.unknown_key("array", name, (*FIELDS, "H", "f"))
            if not is_empty:
                is_scipys = name.endswith(("indices", "indptr", "data", "row", "col"))
                raise InputError(f"unknown array {name!r}; {_SPARSE_ADVICE}") if is_scipys else error
            warn(f"an empty array is left out: {error}")
        elif key and (key in _PARTS or not is_empty):
            if key in fields:
                raise InputError(f"two arrays stand for {key}")
            fields[key] = array
    return fields


def _intcon_flags(intcon: Any, shaped: Fields) -> Flags:
    """MATLAB's intlinprog lists the places of the whole numbers."""
    if "integer" in shaped:
        raise InputError("two arrays stand for integer")
    places = np.ravel(_dense(intcon))
    n = len(shaped.get("c", ()))
    flags = np.isin(np.arange(1, n + 1), places)
    if flags.sum() != len(places):
        raise InputError(
            f"intcon lists each whole number once, by its place from 1 to {n}; for a truth value for each variable,"
            " call the array integer"
        )
    return flags


def _count_variables(fields: Fields) -> int | None:
    """If anything but c tells."""
    matrices = [
        fields[key][0] if isinstance(fields[key], tuple) else fields[key] for key in keyed.MATRICES if key in fields
    ]
    counts = [matrix.shape[1] for matrix in matrices if matrix.ndim > 1]
    counts += [np.size(fields[key]) for key in _PER_VARIABLE if np.size(fields.get(key, 0)) > 1]
    return int(counts[0]) if counts else None


def _shaped(key: str, array: Any, width: int | None) -> Any:
    """MATLAB has only matrices, so vectors, numbers and text come as those."""
    kind = FIELDS[key].kind
    if kind is Kind.MATRIX:
        return np.stack(array, axis=-1) if isinstance(array, tuple) and not any(map(sparse.issparse, array)) else array
    ends = [_dense(end) for end in array] if isinstance(array, tuple) else None
    array = _dense(array) if ends is None else np.stack([end.ravel() for end in ends], axis=-1)
    if kind in (Kind.TEXT, Kind.NAMES):
        words = [word.decode(errors="replace") if isinstance(word, bytes) else str(word) for word in array.flat]
        return [word.strip() for word in words] if kind is Kind.NAMES else words[0].strip()
    if array.size == 1 and key not in ("c", "b", "beq"):
        return array.item()
    if key == "c" and ends is None and array.shape in ((1, 3), (1, 4)) and width != 1:
        if width is None and array.dtype.kind in "fiu" and (np.diff(array) >= 0).all():
            raise InputError(
                f"c could be {array.size} crisp costs or one fuzzy cost; save crisp costs as a column,"
                " or add a 1 × 1 matrix Q for one variable"
            )
        return array.ravel()
    may_be_ends = kind is not Kind.FUZZY_NUMBER and array.shape in ((1, 3), (1, 4))
    return array.ravel() if array.ndim < 3 and 1 in (*array.shape, array.size) and not may_be_ends else array


def _dense(array: Any) -> Any:
    if not sparse.issparse(array):
        return array
    if min(array.shape) > 4:
        raise InputError(f"a sparse matrix of the shape {array.shape} stands where a vector is needed")
    check_size(max(array.shape))
    return array.toarray()


def _read_npz(data: bytes, limit: int) -> dict[str, NDArray[Any]]:
    check_archive(data, limit)
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        try:
            return {name: np.asarray(archive[name]) for name in archive.files}
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            raise InputError(
                f"it holds Python objects, which are never loaded. Use inf, not None, for no bound; {_SPARSE_ADVICE}"
            ) from None


def dump_npz(problem: Problem) -> bytes:
    arrays: dict[str, Any] = {}
    content = io.BytesIO()
    for key, value in keyed.fields_of(problem).items():
        if isinstance(value, keyed.Sparse):
            arrays |= {f"{key}_{part}": array for part, array in value._asdict().items()}
        else:
            arrays[key] = value
    np.savez(content, **arrays)
    return content.getvalue()


def dump_mat(problem: Problem) -> bytes:
    fields = keyed.fields_of(problem)
    for key, vector in keyed.MATRICES.items():
        entries = fields.get(key)
        if isinstance(entries, keyed.Sparse):
            shape = (len(fields[vector]), problem.n)
            places = (entries.rows, entries.columns)
            ends = tuple(sparse.csc_array((end, places), shape) for end in np.atleast_2d(entries.values.T))
            fields[key] = ends if len(ends) > 1 else ends[0]
    fields["c"] = fields.pop("c")  # the format has no end mark, so a file that is cut short must lack what is required
    return write_mat(fields)
