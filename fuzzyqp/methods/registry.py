"""The methods. Each is a function `(problem, run, *, parameters…)` that returns a point."""

import functools
import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from fuzzyqp import plugins
from fuzzyqp.errors import InputError, located, unknown
from fuzzyqp.limits import MAX_DENSE_ROWS
from fuzzyqp.methods.capabilities import ANYTHING, Accepts
from fuzzyqp.methods.needed_files import NeededFile, needed_files, revision_with
from fuzzyqp.parameters import Parameters


@dataclass(frozen=True)
class Method:
    name: str
    function: Callable[..., Any]
    parameters: Parameters
    revision: str
    random: bool
    accepts: Accepts
    is_built_in: bool = False
    files: tuple[NeededFile, ...] = ()


class _Entry(NamedTuple):
    module: str  # it holds a function of its own name, and imports its libraries at the top, outside any timing
    revision: str  # raise it whenever a change alters the results, so that old and new are never mixed
    accepts: Accepts = ANYTHING
    random: bool = True


BUILT_IN = {
    "vns": _Entry("search.vns", "3"),
    "vns-paper": _Entry("paper.vns_paper", "2", Accepts(maxima=False, most_variables=500, most_rows=MAX_DENSE_ROWS)),
    "multistart": _Entry("search.multistart", "3"),
    "luozhong": _Entry("baselines.luozhong", "2"),
    "nasseri": _Entry("baselines.nasseri", "2"),
    "kheirfam": _Entry("baselines.kheirfam", "2", Accepts(trapezoids=False, negative_variables=False, maxima=False)),
    "scip": _Entry("baselines.scip", "3", Accepts(most_variables=100_000, most_nonzeros=250_000), random=False),
}
RECONSTRUCTED = ("luozhong", "nasseri", "kheirfam")


_RESERVED = {"name", "label", "seed", "restarts", "method", "start", "target", "time_limit", "timeout", "memory_limit"}
_imported_with: dict[tuple[str, Path], str] = {}  # the latest revision of each method that lists files


def find_method(name: str | Callable[..., Any], folder: Path | None = None) -> Method:
    """A built-in or installed method, a function, or `module:function`, which this imports."""
    if callable(name):
        return _own(getattr(name, "__name__", "function"), name, "")
    if isinstance(name, str) and name.lower() in BUILT_IN:
        return _built_in(name.lower())
    installed = plugins.installed(plugins.METHODS)
    if not isinstance(name, str) or (":" not in name and name not in installed):
        raise unknown("method", name, [*BUILT_IN, *installed])
    return _imported(name, installed.get(name, name), folder)


def _imported(name: str, reference: str, folder: Path | None) -> Method:
    plugin = plugins.load_plugin(reference, folder)
    with located(name):
        files = needed_files(getattr(plugin.function, "files", ()), plugin.root)
    revision = revision_with(plugin.revision, files)
    if files and _imported_with.setdefault((reference, plugin.root), revision) != revision:
        plugin = plugins.load_plugin(reference, folder, afresh=True)  # the module may have read them as it was imported
        _imported_with[reference, plugin.root] = revision
    return replace(_own(name, plugin.function, revision), files=files)


def _own(name: str, function: Callable[..., Any], revision: str) -> Method:
    parameters = Parameters(name, function, leading=("problem", "run"))
    if taken := _RESERVED & set(parameters.names):
        raise InputError(f"{name} cannot have a parameter called {min(taken)!r}, which fuzzyqp uses itself")
    hint = "; if the method can handle them, set its attribute `trapezoids` to True"
    accepts = Accepts(trapezoids=bool(getattr(function, "trapezoids", False)), hint=hint)
    return Method(name, function, parameters, revision, bool(getattr(function, "random", True)), accepts)


@functools.cache
def _built_in(name: str) -> Method:
    module, revision, accepts, random = BUILT_IN[name]
    function = getattr(importlib.import_module(f"{__package__}.{module}"), module.partition(".")[2])
    parameters = Parameters(name, function, leading=("problem", "run"))
    return Method(name, function, parameters, revision, random, accepts, is_built_in=True)


def describe_methods() -> Iterator[tuple[str, str]]:
    """Each method's name, with its parameters or with why it cannot be used here."""
    for name in [*BUILT_IN, *plugins.installed(plugins.METHODS)]:
        try:
            yield name, str(find_method(name).parameters)
        except InputError as error:
            yield name, f"({error})"
