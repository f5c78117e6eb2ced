"""The methods. Each is a function `(problem, run, *, parameters…)` that returns a point."""

import functools
import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fuzzyqp import plugins
from fuzzyqp.errors import InputError, unknown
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


_RESERVED = {"name", "label", "seed", "restarts", "method", "start", "target", "time_limit", "timeout", "memory_limit"}


def find_method(name: str | Callable[..., Any], folder: Path | None = None) -> Method:
    """A built-in or installed method, a function, or `module:function`, which this imports."""
    if callable(name):
        return _own(getattr(name, "__name__", "function"), name, "")
    if isinstance(name, str) and name.lower() in BUILT_IN:
        return _built_in(name.lower())
    installed = plugins.installed(plugins.METHODS)
    if not isinstance(name, str) or (":" not in name and name not in installed):
        raise unknown("method", name, [*BUILT_IN, *installed])
    return _own(name, *plugins.load_plugin(installed.get(name, name), folder))


def _own(name: str, function: Callable[..., Any], revision: str) -> Method:
    parameters = Parameters(name, function, leading=("problem", "run"))
    if taken := _RESERVED & set(parameters.names):
        raise InputError(f"{name} cannot have a parameter called {min(taken)!r}, which fuzzyqp uses itself")
    return Method(name, function, parameters, revision, bool(getattr(function, "random", True)))


@functools.cache
def _built_in(name: str) -> Method:
    identifier = name.replace("-", "_")
    function = getattr(importlib.import_module(f"{__package__}.{identifier}"), identifier)
    return Method(name, function, Parameters(name, function, leading=("problem", "run")), *BUILT_IN[name])


def describe_methods() -> Iterator[tuple[str, str]]:
    """Each method's name, with its parameters or with why it cannot be used here."""
    for name in [*BUILT_IN, *plugins.installed(plugins.METHODS)]:
        try:
            yield name, str(find_method(name).parameters)
        except InputError as error:
            yield name, f"({error})"
