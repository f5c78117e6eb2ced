"""The JSON format, whose keys are `Problem`'s arguments."""

import json
import math
from typing import Any

import numpy as np

from fuzzyqp.errors import InputError, located
from fuzzyqp.formats import keyed
from fuzzyqp.formats.coefficients import coefficient, fewest_ends
from fuzzyqp.formats.files import decode
from fuzzyqp.model.fields import FIELDS, Kind
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.spelling import parse_number


def parse(data: bytes) -> Problem:
    fields = _load(decode(data))
    if not isinstance(fields, dict):
        raise InputError('a problem is a JSON object, such as {"c": [1, 2]}')
    for key, value in fields.items():
        if key not in FIELDS:
            raise keyed.unknown_key("key", key, FIELDS)
        if key in keyed.MATRICES and isinstance(value, dict):
            fields[key] = {part: _unquoted(f"{key}.{part}", entries, depth=2) for part, entries in value.items()}
        elif FIELDS[key].kind not in (Kind.TEXT, Kind.NAMES, Kind.FLAGS):
            fields[key] = _unquoted(key, value, depth=3)
    return keyed.problem_from({key: value for key, value in fields.items() if value is not None})


def _load(text: str) -> Any:
    try:
        try:
            return json.loads(text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError:
            return json.loads(text.translate(str.maketrans("−\xa0“”", '- ""')), object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError("the lists are nested too deeply") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the key {key!r} is given twice")
        fields[key] = value
    return fields


def _unquoted(place: str, value: Any, depth: int) -> Any:
    """The value with numbers in quotes made numbers."""
    if isinstance(value, bool):
        raise InputError(f"{place} must be a number, not {json.dumps(value)}")
    if isinstance(value, str):
        with located(place):
            if value.lstrip().startswith(("(", "[")):
                raise InputError("in JSON a fuzzy number is the list of its ends, without quotes: [1, 2, 3]")
            return parse_number(value)
    if not isinstance(value, list) or set(map(type, value)) <= {int, float}:
        return value
    if depth == 0:
        raise InputError(f"{place}: the lists are nested too deeply")
    return [_unquoted(f"{place}[{index}]", entry, depth - 1) for index, entry in enumerate(value)]


def _listed(array: Any, depth: int) -> Any:
    """An entry, or at depth 1 a list of them. Each has as few ends as it needs, and null stands for no bound."""
    if array.ndim == depth:
        return [None if math.isinf(entry) else entry for entry in array.tolist()] if depth else array.item()
    return list(map(_entry, array.tolist())) if depth else _entry(array.tolist())


def _entry(ends: list[float]) -> Any:
    return ends[0] if ends[0] == ends[-1] else fewest_ends(coefficient(ends))


def _long_list(array: Any) -> str:
    """A piece at a time, since Python's numbers take many times the memory of their text."""
    pieces = np.array_split(array, 1 + len(array) // 20_000)
    return f"[{', '.join(json.dumps(_listed(piece, 1))[1:-1] for piece in pieces)}]"


def dump(problem: Problem) -> bytes:
    """One key to a line, and one row of a dense matrix to a line."""
    lines = []
    for key, value in keyed.fields_of(problem).items():
        if isinstance(value, keyed.Sparse):
            listed = (f'"{part}": {_long_list(entries)}' for part, entries in value._asdict().items())
            text = "{\n    " + ",\n    ".join(listed) + "\n  }"
        elif key in keyed.MATRICES:
            text = "[\n    " + ",\n    ".join(json.dumps(_listed(row, 1)) for row in value) + "\n  ]"
        elif isinstance(value, np.ndarray):
            text = json.dumps(_listed(value, 1 if FIELDS[key].over else 0))
        else:
            text = json.dumps(value)
        lines.append(f'  "{key}": {text}')
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
