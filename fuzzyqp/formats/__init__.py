"""Problem files."""

import importlib
import os
import warnings
from pathlib import Path
from types import ModuleType

from fuzzyqp.errors import FuzzyQPWarning, InputError, located, unknown
from fuzzyqp.formats.files import read_bytes
from fuzzyqp.formats.saving import replacing
from fuzzyqp.model.problem import Problem

# Modules with `parse(data: bytes) -> Problem`, and with `dump(problem) -> bytes`.
_READERS = {
    ".json": "json_format",
    **dict.fromkeys((".fqp", ".txt"), "text_format"),
    **dict.fromkeys((".xlsx", ".csv", ".tsv"), "sheet"),
    **dict.fromkeys((".mps", ".qps"), "mps"),
    ".lp": "lp",
    ".qplib": "qplib",
    ".in": "boxqp",
    **dict.fromkeys((".npz", ".mat"), "array_files"),
}
_WRITERS = {
    ".json": ("json_format", "dump"),
    **dict.fromkeys((".fqp", ".txt"), ("algebra_writers", "dump_text")),
    ".xlsx": ("sheet_writers", "dump_workbook"),
    ".csv": ("sheet_writers", "dump_csv"),
    **dict.fromkeys((".mps", ".qps"), ("algebra_writers", "dump_mps")),
    ".lp": ("algebra_writers", "dump_lp"),
}
CRISP_ONLY = (".mps", ".qps", ".lp")


def read(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file, in the format that its extension names. It may be gzipped."""
    path = Path(path)
    with located(path), warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", FuzzyQPWarning)
        data = read_bytes(path)
        if extension(path) in (".xls", ".ods"):
            raise InputError("save the workbook as .xlsx or .csv")
        if extension(path) not in _READERS:
            raise unknown("kind of file", extension(path), _READERS)
        problem: Problem = _module(_READERS[extension(path)]).parse(data)
    for note in notes:
        if note.category is FuzzyQPWarning:
            warnings.warn(f"{path}: {note.message}", FuzzyQPWarning, stacklevel=2)
    problem = problem.replace(name=problem.name or stem(path))
    return problem


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem file, in the format that its extension names. MPS and LP hold only crisp problems."""
    path = Path(path)
    with located(path):
        if (kind := path.suffix.lower()) not in _WRITERS:
            raise unknown("kind of file to write", kind, _WRITERS)
        if kind in CRISP_ONLY and not problem.objective.is_crisp:
            raise InputError("this format holds only crisp numbers; `fuzzyqp convert` ranks a problem to make it crisp")
        module, function = _WRITERS[kind]
        content = getattr(_module(module), function)(problem)
    with replacing(path) as draft:
        draft.write_bytes(content)


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name}")


def _uncompressed(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def extension(path: Path) -> str:
    return _uncompressed(path).suffix.lower()


def stem(path: Path) -> str:
    return _uncompressed(path).stem
