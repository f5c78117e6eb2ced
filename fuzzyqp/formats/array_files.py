"""NumPy's `.npz` and MATLAB's `.mat`, whose arrays are named as `Problem`'s arguments. Nothing is unpickled."""

import io
import math
import warnings
from typing import Any

import numpy as np

from fuzzyqp.errors import FuzzyQPWarning, InputError, unknown
from fuzzyqp.formats.files import check_archive
from fuzzyqp.limits import MAX_ROWS, MAX_VARIABLES
from fuzzyqp.model.problem import KEYS, Problem

_QUADPROG = {"h": "Q", "f": "c", "aineq": "A", "bineq": "b"}
_NAMES = {key.lower(): key for key in KEYS} | _QUADPROG
_IGNORED = ("x0",)


def parse(data: bytes) -> Problem:
    try:
        arrays = _npz(data) if data.startswith(b"PK") else _mat(data)
    except InputError:
        raise
    except Exception as error:  # the libraries raise errors of every kind on a damaged file
        raise InputError(f"it is not a sound .npz or .mat file ({error})") from None
    fields: dict[str, Any] = {}
    for name, array in arrays.items():
        if name.lower() in _IGNORED or not math.prod(array.shape):
            continue
        if name.lower() not in _NAMES:
            raise unknown("array", name, (*KEYS, "H", "f"))
        if _NAMES[name.lower()] in fields:
            raise InputError(f"two arrays stand for {_NAMES[name.lower()]}")
        fields[_NAMES[name.lower()]] = array
    if "lb" not in fields and "f" in arrays:
        warnings.warn("there is no lb, so x is free, as in MATLAB's quadprog", FuzzyQPWarning, stacklevel=2)
        fields["lb"] = np.array(-np.inf)
    width = next((fields[key].shape[1] for key in ("Q", "A", "Aeq") if key in fields and fields[key].ndim > 1), None)
    return Problem(**{key: _shaped(key, array, width) for key, array in fields.items()})


def _shaped(key: str, array: Any, width: int | None) -> Any:
    """MATLAB has only matrices, so vectors, numbers and text come as those."""
    if key in ("Q", "A", "Aeq"):
        return array
    array = array.toarray() if hasattr(array, "toarray") else array
    if key in ("name", "sense", "variables", "constraints"):
        words = [
            word.decode(errors="replace") if isinstance(word, bytes) else str(word) for word in array.ravel().tolist()
        ]
        return words[0].strip() if key in ("name", "sense") else [word.strip() for word in words]
    if key in ("constant", "lb", "ub") and array.size == 1:
        return array.item()
    one_fuzzy_cost = key == "c" and width == 1
    return (
        array.ravel()
        if array.ndim < 3 and (1 in array.shape or not array.shape) and not (one_fuzzy_cost and array.size == 3)
        else array
    )


def _npz(data: bytes) -> dict[str, Any]:
    check_archive(data)
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        try:
            return {name: np.asarray(archive[name]) for name in archive.files}
        except ValueError as error:
            if "allow_pickle" not in str(error):
                raise
            raise InputError(
                "it holds Python objects, which are never loaded; use inf, not None, for no bound"
            ) from None


def _mat(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's format 7.3 is not supported; save with the option -v7")
    if not data.startswith((b"MATLAB", b"Octave")):
        raise InputError("it is not a sound .npz or .mat file; MATLAB and Octave save one with the option -v7")
    # The sizes are read before anything is unpacked.
    listed = whosmat(io.BytesIO(data))
    for name, shape, kind in listed:
        if kind in ("cell", "struct", "object", "function", "unknown"):
            raise InputError(f"{name} is a {kind}; save plain arrays, as with save(file, '-struct', 'problem')")
        if math.prod(shape) > 3 * MAX_VARIABLES**2 or max(shape, default=0) > MAX_ROWS or len(listed) > 20:
            raise InputError(
                f"{name} has the shape {shape}, or the file too many arrays, for the limit of"
                f" {MAX_VARIABLES:,} variables"
            )
    arrays = {name: array for name, array in loadmat(io.BytesIO(data)).items() if not name.startswith("__")}
    for array in arrays.values():
        if hasattr(array, "check_format"):
            array.check_format()  # a sparse matrix's indices are otherwise trusted
    return arrays
