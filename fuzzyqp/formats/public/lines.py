"""Numbers from the lines of a file, in bulk. A line that has been dealt with is left blank, so that none moves."""

import io
import itertools
import re
from collections.abc import Iterator

import numpy as np

from fuzzyqp.errors import InputError, located, shorten
from fuzzyqp.formats.files import decode
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.spelling import PLAIN, parse_number

# For the patterns of headers.
COUNT = r"([0-9]{1,18})"
SIZE = r"0*([1-9][0-9]{0,17})"

_FILLED = re.compile(r"\S.*")
_COMMENT = re.compile(r"[#%].*|^[ \t]*[cC].*", re.MULTILINE)


def uncommented(data: bytes) -> str:
    """The text without what follows a # or a %, and without the lines that begin with a c."""
    text = decode(data)
    return _COMMENT.sub("", text if text.isascii() else text.translate(PLAIN))


def filled(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers."""
    number = 1
    passed = 0
    for line in _FILLED.finditer(text):
        number += text.count("\n", passed, line.start())
        passed = line.start()
        yield number, line[0].rstrip()


def error_at(text: str, k: int, message: str) -> InputError:
    """About the line that has k filled ones before it."""
    number, _ = next(itertools.islice(filled(text), k, None))
    return InputError(f"line {number}: {message}")


def header(text: str, pattern: str, expected: str) -> tuple[list[int], str]:
    """The whole numbers that the pattern's groups find in the first line, and the text without that line."""
    for number, line in filled(text):
        found = re.fullmatch(pattern, line, re.IGNORECASE)
        if found is None:
            raise InputError(f"line {number}: expected {expected}, but found {shorten(line)}")
        return [int(word) for word in found.groups()], text.replace(line, "", 1)
    raise InputError(f"expected {expected}, but found only comments")


def stream(text: str) -> Floats:
    """All the numbers, wherever the lines break."""
    return np.concatenate([[], *(_numbers(number, line) for number, line in filled(text))])


def table(text: str, widths: tuple[int, ...], expected: str) -> Floats:
    """A row for each line. All have the same length, which is one of `widths`."""
    if not text.strip():
        return np.empty((0, widths[0]))
    try:
        rows = np.loadtxt(io.BytesIO(text.encode()), ndmin=2, comments=None, encoding="utf-8")
    except ValueError:
        return _table_by_line(text, widths, expected)
    return rows if rows.shape[1] in widths and np.isfinite(rows).all() else _table_by_line(text, widths, expected)


def _table_by_line(text: str, widths: tuple[int, ...], expected: str) -> Floats:
    """Slower, but it knows more ways to write a number, and can name the line at fault."""
    first_width = None
    for number, line in filled(text):
        width = len(line.split())
        if width not in widths:
            raise InputError(f"line {number}: expected {expected}, but found {shorten(line)}")
        first_width = first_width or width
        if width != first_width:
            raise InputError(f"line {number}: it has {width} numbers, but the lines before it have {first_width}")
    return stream(text).reshape(-1, first_width or widths[0])


def _numbers(number: int, line: str) -> Floats:
    try:
        values = np.loadtxt([line], ndmin=1, comments=None)
    except ValueError:
        with located(f"line {number}"):
            values = np.array([parse_number(word) for word in line.split()])
    if not np.isfinite(values).all():
        raise InputError(f"line {number}: every number must be finite")
    return values
