"""Turn what users pass for matrices, vectors and bounds into checked arrays, with the ends first."""

import functools
import itertools
import operator
import warnings
from collections.abc import Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from fuzzyqp.errors import FuzzyQPWarning, InputError, shorten
from fuzzyqp.limits import INFINITE_BOUND, MAX_COEFFICIENT, MAX_NONZEROS, check_size
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.numbers.arrays import Flags, Floats
from fuzzyqp.numbers.ends import END_NAMES, describe_disorder, narrowed
from fuzzyqp.numbers.fuzzy import FuzzyNumber

_TRUTH_TYPES = (int, float, np.bool_, np.number)


def length(name: str, data: Any) -> int:
    """The first dimension, found without converting anything."""
    if not (shape := outer_shape(data)):
        raise InputError(f"{name} must be a list, not {shorten(data)}")
    return shape[0]


def outer_shape(data: Any) -> tuple[int, ...]:
    """The shape as far as the first entries show it."""
    if isinstance(data, list | tuple | range):
        return (len(data), *(outer_shape(data[0]) if data else ()))
    return () if isinstance(data, FuzzyNumber) else tuple(getattr(data, "shape", ()))


def is_matrix_for_each_end(data: Any) -> bool:
    """Sparse matrices, or a tuple of dense ones. In a list, dense ones are the rows of a fuzzy matrix."""
    if not isinstance(data, list | tuple) or len(data) not in END_NAMES:
        return False
    if any(map(sparse.issparse, data)):
        return all(getattr(end, "ndim", 0) == 2 for end in data)
    return type(data) is tuple and all(getattr(end, "ndim", 0) == 2 and end.shape[1] not in END_NAMES for end in data)


def refuse_sparse_rows(name: str, data: Any, shape: tuple[int, int]) -> None:
    """Sparse matrices in a list are the ends of a matrix of this shape, and never its rows."""
    if not isinstance(data, list | tuple) or not any(sparse.issparse(part) and part.ndim == 2 for part in data):
        return
    if len(data) not in END_NAMES or sum(outer_shape(part)[:1] == shape[:1] for part in data) < len(data):
        raise InputError(
            f"{name} is a list of sparse matrices, which needs one for each of 3 or 4 ends, of the shape {shape};"
            f" if they are its rows, pass scipy.sparse.vstack({name})"
        )


def matrix(name: str, data: Any, shape: tuple[int, int]) -> Matrix:
    if is_matrix_for_each_end(data) or sparse.issparse(data):
        data = _from_sparse(name, data if isinstance(data, list | tuple) else [data], shape)
    if isinstance(data, Matrix):
        _check_shape(name, data.shape, shape)
        if _faults(data.values).any():
            rows, columns, values = data.entries()
            k = int(_faults(values).argmax())
            raise _refusal(f"{name}[{rows[k]}][{columns[k]}]", values[:, k])
        return data.compacted()
    if isinstance(data, np.ndarray) and data.size > MAX_NONZEROS:
        check_size(0, 0, int(np.count_nonzero(data)) * shape[0] * shape[1] // data.size)
    if len(outer_shape(data)) == 1:
        return Matrix.from_dense(fuzzy(name, data, (max(shape),)).reshape(-1, *shape))
    _refuse_doubtful_tuple(name, data, shape)
    return Matrix.from_dense(fuzzy(name, data, shape))


def _from_sparse(name: str, given: Sequence[Any], shape: tuple[int, int]) -> Matrix:
    ends = [_sparse_end(name, end, shape) for end in given]
    # A matrix drops its middle ends where the outer ones agree, so their order is checked first.
    for lower, upper in itertools.pairwise(ends):
        rise = (upper - lower).tocoo()
        if (wrong := ~(rise.data >= 0)).any():
            i, j = (int(axis[wrong.argmax()]) for axis in rise.coords)
            raise _refusal(_place(name, (i, j)), np.array([end[i, j] for end in ends]))
    return Matrix.from_sparse(ends)


def _sparse_end(name: str, end: Any, shape: tuple[int, int]) -> Any:
    end = end.reshape(1, -1) if end.ndim == 1 else end
    _check_shape(name, end.shape, shape)
    if not sparse.issparse(end):
        return sparse.csr_array(crisp(name, end, shape))
    if end.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, not {end.dtype}")
    check_size(0, 0, end.nnz)
    if hasattr(end, "check_format"):
        try:
            end.check_format()  # SciPy's own compiled code trusts the indices
        except ValueError as error:
            raise InputError(f"{name} is no sound sparse matrix ({error}); its indices must count from 0") from None
    return sparse.csr_array(end, dtype=np.float64)


def _refuse_doubtful_tuple(name: str, data: Any, shape: tuple[int, ...]) -> None:
    """A tuple of arrays looks like one array for each end, and with three or four rows the sizes cannot tell."""
    is_tuple_of_arrays = type(data) is tuple and len(data) in END_NAMES and hasattr(data[0], "ndim")
    if is_tuple_of_arrays and outer_shape(data) == (*shape, len(data)) == (len(data), *shape):
        raise InputError(
            f"{name} could be a tuple of rows, or have an array for each end; pass np.stack({name}) for rows,"
            f" or np.stack({name}, axis=-1) for ends"
        )


def vector(name: str, data: Any, size: int, endless: bool = False) -> Floats:
    """From a list, a column or a row. With `endless`, an entry may be +∞."""
    _refuse_doubtful_tuple(name, data, (size,))
    return fuzzy(name, _flat(data, size), (size,), endless)


def crisp(name: str, data: Any, shape: tuple[int, ...]) -> Floats:
    ends = fuzzy(name, _flat(data, shape[0]) if len(shape) == 1 else data, shape)
    if len(ends) > 1:
        raise InputError(f"{_place(name, _first(ends[0] < ends[-1]))} must be a plain number")
    return np.asarray(ends[0])


def fuzzy(name: str, data: Any, shape: tuple[int, ...], endless: bool = False) -> Floats:
    """The ends along a new first axis, as few as hold every entry."""
    array = _numeric(name, data)
    if array is not None and array.shape == shape:
        ends = np.array(array[None], dtype=np.float64, order="C")
    elif array is not None and array.shape[:-1] == shape and array.ndim and array.shape[-1] in END_NAMES:
        ends = np.array(np.moveaxis(array, -1, 0), dtype=np.float64, order="C")
    elif array is not None and shape and array.shape[1:] == shape and len(array) in END_NAMES:
        raise InputError(f"{name} has its ends along the first axis; pass np.stack({name}, axis=-1) to put them last")
    else:
        ends = np.moveaxis(np.reshape(_entry_by_entry(name, data, shape), (*shape, 4)), -1, 0)
        ends = ends[[0, 1, 3]] if np.array_equal(ends[1], ends[2], equal_nan=True) else ends
    wrong = _faults(ends) & ~(ends == np.inf).all(axis=0) if endless else _faults(ends)
    if wrong.any():
        index = _first(wrong)
        raise _refusal(_place(name, index), np.moveaxis(ends, 0, -1)[index])
    return np.ascontiguousarray(narrowed(ends))


def bounds(name: str, data: Any, n: int, absent: float) -> Floats:
    """One bound for each variable. None stands for `absent`, and a single number for all variables."""
    if not outer_shape(data):
        array = np.full(n, _number(name, data))
    elif length(name, data := _flat(data, n)) != n:
        raise InputError(f"{name} has {len(data)} entries, but c has {n}")
    elif (numbers := _numeric(name, data)) is not None and numbers.ndim == 1:
        array = numbers.astype(np.float64)
    else:
        array = np.array([absent if entry is None else _number(f"{name}[{j}]", entry) for j, entry in enumerate(data)])
    array = np.where(np.abs(array) >= INFINITE_BOUND, np.copysign(np.inf, array), array)
    if (wrong := np.isnan(array) | (array == -absent)).any():
        j = int(wrong.argmax())
        raise InputError(f"{name}[{j}] is {_spell(array[j])}; give a number, or null or {absent} for no bound")
    return array


def thresholds(name: str, data: Any, n: int) -> Floats:
    """A size for each variable, or a single one for all. None stands for 0."""
    if isinstance(data, list | tuple):
        data = [0 if entry is None else entry for entry in data]
    sizes = crisp(name, data, (n,)) if outer_shape(data) else np.full(n, crisp(name, data, ()))
    if (sizes < 0).any():
        raise InputError(f"{name}[{(sizes < 0).argmax()}] is negative; it is the least size of a held variable")
    return sizes


def count(name: str, data: Any, _: int) -> int:
    number = _number(name, data)
    if not (0 <= number < 2**53 and number.is_integer()):
        raise InputError(f"{name} must be a whole number from 0 up, not {shorten(data)}")
    return int(number)


def flags(name: str, data: Any, size: int) -> Flags:
    """A truth value for each entry, or a single one for all. MATLAB has them as 0 and 1."""
    if isinstance(data, bool | np.bool_) or (type(data) is np.ndarray and data.dtype == bool and data.shape == (size,)):
        return np.full(size, data)
    entries = _flat(data, size) if outer_shape(data) else [data] * size
    entries = entries.tolist() if isinstance(entries, np.ndarray) else entries
    found = length(name, entries)
    if found != size:
        raise InputError(f"{name} has {found} entries, but {size} are needed to match the rest")
    for k, entry in enumerate(entries):
        if not isinstance(entry, _TRUTH_TYPES) or entry not in (0, 1):
            raise InputError(f"{name}[{k}] must be true or false, not {shorten(entry)}")
    return np.array(entries, bool)


def symmetric(given: Matrix) -> Matrix:
    """(Q + Qᵀ)/2, which has the same objective as Q. Warns if they differ by more than rounding; refuses a triangle."""
    ends = [given.end(k) for k in range(given.ends)]
    if not any((end != end.T).sum() for end in ends):
        return given
    noise = 1e-12 * np.abs(given.values).max()
    i, j = functools.reduce(operator.add, (abs(end - end.T) > noise for end in ends)).nonzero()
    if len(i):
        rows, columns, _ = given.entries()
        if (rows <= columns).all() or (rows >= columns).all():
            raise InputError(
                "Q has entries in one triangle only. If that stands for a symmetric matrix, fill in the other triangle;"
                " if ½ xᵀQx is meant as it stands, give (Q + Qᵀ)/2"
            )
        message = f"Q is not symmetric (Q[{i[0]}][{j[0]}] differs from Q[{j[0]}][{i[0]}]); (Q + Qᵀ)/2 is used"
        warnings.warn(message, FuzzyQPWarning, stacklevel=4)
    halves = [(end + end.T) / 2 for end in ends]
    return Matrix.from_sparse(halves) if given.is_sparse else Matrix.from_dense(np.array(halves))


def _flat(data: Any, size: int) -> Any:
    """A column or a row of `size` entries, or a lone entry, as a plain vector."""
    shape = outer_shape(data)
    if sparse.issparse(data) and shape in ((size,), (size, 1), (1, size), (size, 3), (size, 4)):
        data = data.toarray()
    if not shape and size == 1:
        return [data]
    if shape not in ((size, 1), (1, size)):
        return data
    if isinstance(data, np.ndarray):
        return np.asarray(data).ravel() if isinstance(data, np.matrix) else data.ravel()
    return [entry for row in data for entry in row] if all(outer_shape(row)[:1] == shape[1:] for row in data) else data


def _numeric(name: str, data: Any) -> Any:
    """The data as a regular array of real numbers, or None."""
    if np.ma.is_masked(data):
        raise InputError(f"{_place(name, _first(np.ma.getmaskarray(data)))} is masked; give it a value")
    if isinstance(data, list | tuple) and _holds_masked_arrays(data):
        return None
    try:
        array = np.asarray(data)
    except (ValueError, OverflowError):
        return None
    return array if array.dtype.kind in ("fiub" if isinstance(data, np.ndarray) else "fiu") else None


def _holds_masked_arrays(data: Sequence[Any]) -> bool:
    """As rows or as fuzzy entries. NumPy would take the numbers under their masks."""
    kinds = set(map(type, data))
    if kinds <= {list, tuple} and len(outer_shape(data)) > 2:
        kinds = set(map(type, itertools.chain.from_iterable(data)))
    return any(issubclass(kind, np.ma.MaskedArray) for kind in kinds)


def _entry_by_entry(place: str, data: Any, shape: tuple[int, ...]) -> Any:
    """The slow way, which takes a mix of crisp and fuzzy entries and can name the one at fault."""
    if shape:
        if sparse.issparse(data) and data.ndim > 1:
            raise InputError(f"{place} is a sparse matrix; pass one for the whole, or one for each of 3 or 4 ends")
        if (found := length(place, data)) != shape[0]:
            raise InputError(f"{place} has {found} entries, but {shape[0]} are needed to match the rest")
        if not hasattr(data, "__getitem__"):
            raise InputError(f"{place} must be an array or a list, not {type(data).__name__}")
        rows = np.asarray(data) if isinstance(data, np.matrix) else data
        return [_entry_by_entry(f"{place}[{i}]", entry, shape[1:]) for i, entry in enumerate(rows)]
    if not isinstance(data, list | tuple | FuzzyNumber) and not getattr(data, "ndim", 0):
        return [_number(place, data)] * 4
    if len(ends := [_number(place, end) for end in data]) not in END_NAMES:
        raise InputError(
            f"{place} has {len(ends)} values; give a number, [low, mode, high] or [low, core_low, core_high, high]"
        )
    return ends[0], ends[1], ends[-2], ends[-1]


def _number(place: str, value: Any) -> float:
    if type(value) is float:
        return value
    if np.ma.is_masked(value):
        raise InputError(f"{place} is masked; give it a value")
    value = value.item() if isinstance(value, np.ndarray) and not value.ndim else value
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real | Decimal | np.bool_):
        raise InputError(f"{place} must be a number, not {shorten(value)}")
    try:
        return float(value)
    except OverflowError:
        raise InputError(f"{place} is too large") from None


def _faults(ends: Floats) -> Flags:
    sound = (ends[0] >= -MAX_COEFFICIENT) & (ends[-1] <= MAX_COEFFICIENT)
    for k in range(1, len(ends)):
        sound &= ends[k - 1] <= ends[k]
    return np.asarray(~sound)


def _refusal(place: str, ends: Floats) -> InputError:
    for end in ends[~(np.abs(ends) <= MAX_COEFFICIENT)]:
        return InputError(f"{place} is {_spell(end)}; entries must be finite, and at most {MAX_COEFFICIENT:g} in size")
    return InputError(f"{place}: {describe_disorder(ends[[0, 1, -1]] if ends[1] == ends[-2] else ends)}")


def _check_shape(name: str, found: tuple[int, ...], needed: tuple[int, int]) -> None:
    if found != needed:
        raise InputError(f"{name} has the shape {found}, but {needed} is needed")


def _first(mask: Flags) -> tuple[int, ...]:
    return tuple(int(i) for i in np.unravel_index(mask.argmax(), mask.shape))


def _place(name: str, index: tuple[int, ...]) -> str:
    return name + "".join(f"[{i}]" for i in index)


def _spell(value: float) -> str:
    return "NaN" if np.isnan(value) else f"{value:g}"
