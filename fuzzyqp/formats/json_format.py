"""The JSON format, whose keys are `Problem`'s arguments."""

import json
import math
from typing import Any

from fuzzyqp.errors import InputError, located, unknown
from fuzzyqp.formats.files import decode
from fuzzyqp.model.problem import KEYS, Problem
from fuzzyqp.numbers.spelling import parse_number

_TEXT_KEYS = ("name", "sense", "variables", "constraints")


def parse(data: bytes) -> Problem:
    fields = _load(decode(data))
    if not isinstance(fields, dict):
        raise InputError('a problem is a JSON object, such as {"c": [1, 2]}')
    for key, value in fields.items():
        if key not in KEYS:
            raise unknown("key", key, KEYS)
        if key not in _TEXT_KEYS:
            fields[key] = _unquoted(key, value, depth=3)
    return Problem(**{key: value for key, value in fields.items() if value is not None})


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
            return parse_number(value)
    if not isinstance(value, list) or set(map(type, value)) <= {int, float}:
        return value
    if depth == 0:
        raise InputError(f"{place}: the lists are nested too deeply")
    return [_unquoted(f"{place}[{index}]", entry, depth - 1) for index, entry in enumerate(value)]


def dump(problem: Problem) -> bytes:
    """One key to a line, and one row of a matrix to a line."""

    def entry(ends: list[float]) -> Any:
        return ends[1] if ends[0] == ends[2] else ends

    fields: dict[str, Any] = {key: getattr(problem, key) for key in _TEXT_KEYS}
    fields |= {"Q": [[entry(ends) for ends in row.tolist()] for row in problem.Q]}
    fields |= {"c": [entry(ends) for ends in problem.c.tolist()], "constant": entry(list(problem.constant))}
    fields |= {key: getattr(problem, key).tolist() for key in ("A", "b", "Aeq", "beq")}
    fields |= {key: [None if math.isinf(v) else v for v in getattr(problem, key).tolist()] for key in ("lb", "ub")}
    lines = []
    for key, value in fields.items():
        if key in ("Q", "A", "Aeq") and value:
            lines.append(f'  "{key}": [\n    ' + ",\n    ".join(map(json.dumps, value)) + "\n  ]")
        elif value not in (None, [], ()):
            lines.append(f'  "{key}": {json.dumps(value)}')
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
