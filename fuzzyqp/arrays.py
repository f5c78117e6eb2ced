"""Turn what users pass for Q, c, A and the bounds into checked arrays."""

import warnings
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.errors import FuzzyQPWarning, InputError, shorten
from fuzzyqp.limits import INFINITE_BOUND, MAX_COEFFICIENT
from fuzzyqp.triangular import Triangular, describe_disorder

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


def length(name: str, data: Any) -> int:
    """The first dimension, found without converting anything."""
    if getattr(data, "shape", None):
        return int(data.shape[0])
    if isinstance(data, list | tuple | range):
        return len(data)
    raise InputError(f"{name} must be a list, not {shorten(data)}")


def crisp_array(name: str, data: Any, shape: tuple[int, ...]) -> Floats:
    return _read(name, data, shape, fuzzy=False)


def fuzzy_array(name: str, data: Any, shape: tuple[int, ...]) -> Floats:
    """The ends along a new first axis, of length 1 if every entry is crisp and otherwise 3."""
    array = _read(name, data, shape, fuzzy=True)
    if array.shape == shape:
        return array[None]
    low, mode, high = array[..., 0], array[..., 1], array[..., 2]
    if (disordered := (low > mode) | (mode > high)).any():
        index = _first(disordered)
        raise InputError(f"{_place(name, index)}: {describe_disorder(*array[index])}")
    return np.array([mode] if np.array_equal(low, high) else [low, mode, high])


def bounds(name: str, data: Any, n: int, absent: float) -> Floats:
    """One bound for each variable. None stands for `absent`, and a single number for all variables."""
    entries = [data] * n if isinstance(data, Real) else data
    if length(name, entries) != n:
        raise InputError(f"{name} has {len(entries)} entries, but c has {n}")
    array = np.array([absent if entry is None else _number(f"{name}[{j}]", entry) for j, entry in enumerate(entries)])
    array = np.where(np.abs(array) >= INFINITE_BOUND, np.copysign(np.inf, array), array)
    if (wrong := np.isnan(array) | (array == -absent)).any():
        j = int(wrong.argmax())
        raise InputError(f"{name}[{j}] is {_spell(array[j])}; give a number, or null for no bound")
    return array


def symmetric(ends: Floats) -> Floats:
    """(Q + Qᵀ)/2, which has the same objective as Q. Warns unless they differ by rounding alone."""
    mirrored = ends.transpose(0, 2, 1)
    if np.array_equal(ends, mirrored):
        return ends
    if (differs := np.abs(ends - mirrored) > 1e-12 * np.abs(ends).max()).any():
        _, i, j = _first(differs)
        message = f"Q is not symmetric (Q[{i}][{j}] differs from Q[{j}][{i}]); (Q + Qᵀ)/2 is used"
        if not np.triu(ends, 1).any() or not np.tril(ends, -1).any():
            message += (
                ". It looks like one triangle of a symmetric matrix: if it is, fill in the other,"
                " since the off-diagonal entries are now halved"
            )
        warnings.warn(message, FuzzyQPWarning, stacklevel=3)
    return (ends + mirrored) / 2


def _read(name: str, data: Any, shape: tuple[int, ...], fuzzy: bool) -> Floats:
    if hasattr(data, "toarray"):
        if data.shape[1:] != shape[1:] or data.shape[0] != shape[0]:
            raise InputError(f"{name} has the shape {data.shape}, but {shape} is needed")
        data = data.toarray()
    try:
        array = np.asarray(data)
    except (ValueError, OverflowError):
        array = np.empty(0, dtype=object)
    if array.dtype.kind in "fiu" and (array.shape == shape or (fuzzy and array.shape == (*shape, 3))):
        array = np.array(array, dtype=np.float64, order="C")
    else:
        array = np.array(_entry_by_entry(name, data, shape, fuzzy), dtype=np.float64)
    if not (usable := np.abs(array) <= MAX_COEFFICIENT).all():
        index = _first(~usable)
        raise InputError(
            f"{_place(name, index[: len(shape)])} is {_spell(array[index])};"
            f" entries must be finite, and at most {MAX_COEFFICIENT:g} in size"
        )
    return array


def _entry_by_entry(place: str, data: Any, shape: tuple[int, ...], fuzzy: bool) -> Any:
    """The slow way, which takes a mix of crisp and fuzzy entries and can name the one at fault."""
    if shape:
        if (found := length(place, data)) != shape[0]:
            raise InputError(f"{place} has {found} entries, but {shape[0]} are needed to match the rest")
        return [_entry_by_entry(f"{place}[{i}]", entry, shape[1:], fuzzy) for i, entry in enumerate(data)]
    if not isinstance(data, list | tuple | Triangular) and not getattr(data, "ndim", 0):
        return [_number(place, data)] * 3 if fuzzy else _number(place, data)
    if not fuzzy:
        raise InputError(f"{place} must be a plain number: only Q, c and the constant may be fuzzy")
    if len(ends := list(data)) != 3:
        raise InputError(f"{place} has {len(ends)} values; give a number or [low, mode, high]")
    return [_number(place, end) for end in ends]


def _number(place: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{place} must be a number, not {shorten(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{place} is too large") from None


def _first(mask: NDArray[np.bool_]) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(mask.argmax(), mask.shape))


def _place(name: str, index: tuple[int, ...]) -> str:
    return name + "".join(f"[{i}]" for i in index)


def _spell(value: float) -> str:
    return "NaN" if np.isnan(value) else f"{value:g}"
