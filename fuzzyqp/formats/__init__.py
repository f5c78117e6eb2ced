"""Problem files. A new format is a module with `parse` or `dump`, and a line in `FORMATS`."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from fuzzyqp.errors import FuzzyQPWarning, InputError, located, unknown
from fuzzyqp.formats.files import read_bytes
from fuzzyqp.formats.saving import replacing
from fuzzyqp.model.problem import Problem


class Format(NamedTuple):
    """The functions are named and not imported, so that a command loads only the libraries that its file needs."""

    reader: str  # bytes -> Problem
    writer: str | None = None  # Problem -> bytes
    crisp_only: bool = False


_TEXT = Format("text.reader:parse", "text.writer:dump")
_MPS = Format("solvers.mps_reader:parse", "solvers.writers:dump_mps", crisp_only=True)
FORMATS = {
    ".json": Format("json_format:parse", "json_format:dump"),
    ".fqp": _TEXT,
    ".txt": _TEXT,
    ".xlsx": Format("sheet.reader:parse", "sheet.writer:dump_workbook"),
    ".csv": Format("sheet.reader:parse", "sheet.writer:dump_csv"),
    ".tsv": Format("sheet.reader:parse"),
    ".npz": Format("array_files:parse", "array_files:dump_npz"),
    ".mat": Format("array_files:parse", "array_files:dump_mat"),
    ".mps": _MPS,
    ".qps": _MPS,
    ".lp": Format("solvers.lp_reader:parse", "solvers.writers:dump_lp", crisp_only=True),
    ".qplib": Format("solvers.qplib:parse", "solvers.writers:dump_qplib", crisp_only=True),
    ".in": Format("solvers.boxqp:parse"),
}
CRISP_ONLY = tuple(kind for kind, entry in FORMATS.items() if entry.crisp_only)


def read(path: str | os.PathLike[str]) -> Problem:
    """Read a problem file, in the format that its extension names. It may be gzipped."""
    path = Path(path)
    with located(path), warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", FuzzyQPWarning)
        data = read_bytes(path)
        kind = extension(path)
        if kind in (".xls", ".ods"):
            raise InputError("save the workbook as .xlsx or .csv")
        if kind not in FORMATS:
            raise unknown("kind of file", kind, FORMATS)
        parse: Callable[[bytes], Problem] = resolve_name(f"{__name__}.{FORMATS[kind].reader}")
        problem = parse(data)
    for message in dict.fromkeys(str(note.message) for note in notes if note.category is FuzzyQPWarning):
        warnings.warn(f"{path}: {message}", FuzzyQPWarning, stacklevel=2)
    return problem if problem.name else problem.replace(name=stem(path))


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem file, in the format that its extension names. MPS, LP and QPLIB hold only crisp problems."""
    path = Path(path)
    with located(path):
        writable = [kind for kind, entry in FORMATS.items() if entry.writer]
        if (kind := path.suffix.lower()) not in writable:
            raise unknown("kind of file to write", kind, writable)
        if kind in CRISP_ONLY and not (problem.objective.is_crisp and problem.region.is_crisp):
            raise InputError("this format holds only crisp numbers; `fuzzyqp convert` ranks a problem to make it crisp")
        content = resolve_name(f"{__name__}.{FORMATS[kind].writer}")(problem.for_storing())
    with replacing(path) as draft:
        draft.write_bytes(content)


def _uncompressed(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def extension(path: Path) -> str:
    return _uncompressed(path).suffix.lower()


def stem(path: Path) -> str:
    return _uncompressed(path).stem
