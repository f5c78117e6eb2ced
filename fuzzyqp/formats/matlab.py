"""The arrays of a `.mat` file. A cell array is a tuple of matrices, or an array of names."""

import io
import struct
import zlib
from collections.abc import Container
from typing import Any

import numpy as np
from scipy import sparse

from fuzzyqp.errors import InputError
from fuzzyqp.limits import MAX_FILE_BYTES
from fuzzyqp.model.fields import Fields

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_mat(data: bytes, ignored: Container[str]) -> dict[str, Any]:
    """The fields of a struct count as arrays of their own."""
    from scipy.io.matlab import MatlabOpaque, loadmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("MATLAB's format 7.3 is not supported; save with the option -v7")
    if not data.startswith((b"MATLAB", b"Octave")):
        raise InputError("it is not a sound .npz or .mat file; MATLAB and Octave save one with the option -v7")
    _check_unpacked_size(data)
    waiting = list(loadmat(io.BytesIO(data)).items())
    arrays = {}
    for name, array in waiting:
        if isinstance(array, MatlabOpaque) and name == "None":
            name = array[0][0].decode()  # SciPy keeps an object's name inside it
        if name.startswith("__") or name.lower() in ignored:
            continue
        if type(array) is np.ndarray and array.dtype.names and array.size == 1:
            waiting += ((field, array.item()[k]) for k, field in enumerate(array.dtype.names))
        elif name in arrays:
            raise InputError(f"two arrays stand for {name}")
        else:
            arrays[name] = _plain(name, array)
    return arrays


def _plain(name: str, array: Any) -> Any:
    if sparse.issparse(array):
        array.check_format()  # its indices are otherwise trusted
        return array
    if type(array) is np.ndarray and (not array.dtype.hasobject or not array.size):
        return array
    if type(array) is np.ndarray and not array.dtype.names:
        cells = [_plain(name, cell) for cell in array.flat]
        if all(not isinstance(cell, tuple) and cell.dtype.kind == "U" for cell in cells):
            return np.array(["".join(cell.flat) for cell in cells])
        if len(cells) in (3, 4) and all(getattr(cell, "shape", None) == np.shape(cells[0]) for cell in cells):
            return tuple(cells)
    raise InputError(f"{name} must be a matrix, text in single quotes, or a cell array of names or of 3 or 4 matrices")


def _check_unpacked_size(data: bytes) -> None:
    """Each variable is compressed by itself, and SciPy would unpack it whatever its size."""
    at = _HEADER_BYTES
    size = 0
    order = "<" if data[126:128] == b"IM" else ">"
    while at + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, at)
        if kind == _COMPRESSED:
            size += struct.unpack(f"{order}II", zlib.decompressobj().decompress(data[at + 8 : at + 8 + length], 8))[1]
        if size > MAX_FILE_BYTES:
            raise InputError(f"unpacked, the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MB")
        at += 8 + length


def write_mat(fields: Fields) -> bytes:
    from scipy.io import savemat

    def cell_array(items: tuple[Any, ...]) -> Any:
        return np.fromiter(items, dtype=object, count=len(items))

    content = io.BytesIO()
    arrays = {key: cell_array(value) if isinstance(value, tuple) else value for key, value in fields.items()}
    savemat(content, arrays, oned_as="column", do_compression=True)
    return content.getvalue()
