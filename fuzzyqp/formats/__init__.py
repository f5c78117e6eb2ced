"""Problem files."""

import importlib
import os
import warnings
from collections.abc import Callable
from pathlib import Path

from fuzzyqp.errors import FuzzyQPWarning, located, unknown
from fuzzyqp.formats.files import read_bytes
from fuzzyqp.problem import Problem

# Each module has `parse(data: bytes) -> Problem`.
_MODULES = {".json": "json_format", ".in": "boxqp", ".qps": "mps", ".mps": "mps"}


def read(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file, in the format that its extension names."""
    path = Path(path)
    with located(path), warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", FuzzyQPWarning)
        data = read_bytes(path)
        if extension(path) not in _MODULES:
            raise unknown("kind of file", extension(path), _MODULES)
        parse: Callable[[bytes], Problem] = importlib.import_module(f"{__name__}.{_MODULES[extension(path)]}").parse
        problem = parse(data)
    for note in notes:
        if note.category is FuzzyQPWarning:
            warnings.warn(f"{path}: {note.message}", FuzzyQPWarning, stacklevel=2)
    problem.name = problem.name or stem(path)
    return problem


def _uncompressed(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def extension(path: Path) -> str:
    return _uncompressed(path).suffix.lower()


def stem(path: Path) -> str:
    return _uncompressed(path).stem
