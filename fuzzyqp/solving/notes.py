"""A method's own notes as strict JSON values, so that they can never cost it its result."""

import math
from collections.abc import Mapping
from typing import Any

_DEEPEST = 50


def plain_notes(details: Any) -> dict[str, Any]:
    plain = _plain(details, 0)
    return plain if isinstance(plain, dict) else {"details": plain}


def _plain(value: Any, depth: int) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if depth < _DEEPEST and isinstance(value, Mapping):
        return {_key(key): _plain(item, depth + 1) for key, item in value.items()}
    if depth < _DEEPEST and isinstance(value, list | tuple):
        return [_plain(item, depth + 1) for item in value]
    return repr(value)


def _key(key: Any) -> str:
    key = key.tolist() if hasattr(key, "tolist") else key
    if key is None or isinstance(key, bool):
        return {None: "null", True: "true", False: "false"}[key]
    return str(tuple(_plain(key, 0)) if isinstance(key, tuple) else key)
