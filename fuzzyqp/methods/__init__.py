"""The methods. Each is a function `(problem, run, *, parameters…)` that returns a point."""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from fuzzyqp.errors import unknown
from fuzzyqp.parameters import Parameters


@dataclass(frozen=True)
class Method:
    name: str
    function: Callable[..., Any]
    parameters: Parameters
    revision: str
    random: bool


# Raise a method's revision whenever a change alters its results, so that old and new are never mixed.
# Each module holds a function of its own name, and imports its libraries at the top, outside any timing.
BUILT_IN = {
    # name: (revision, uses randomness)
    "vns": ("1", True),
    "vns-paper": ("1", True),
    "multistart": ("1", True),
    "luozhong": ("1", True),
    "nasseri": ("1", True),
    "kheirfam": ("1", True),
    "scip": ("1", False),
}
RECONSTRUCTED = ("luozhong", "nasseri", "kheirfam")


def find_method(name: str) -> Method:
    if not isinstance(name, str) or name not in BUILT_IN:
        raise unknown("method", name, BUILT_IN)
    return _built_in(name)


@functools.cache
def _built_in(name: str) -> Method:
    identifier = name.replace("-", "_")
    function = getattr(importlib.import_module(f"{__name__}.{identifier}"), identifier)
    return Method(name, function, Parameters(name, function), *BUILT_IN[name])
