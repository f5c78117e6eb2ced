"""Users' own methods and generators: named as `module:function`, or installed through an entry point."""

import ast
import hashlib
import importlib
import inspect
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from importlib import machinery, metadata
from pathlib import Path
from typing import Any, NamedTuple

from fuzzyqp.errors import InputError, describe_error, shorten, unknown

METHODS, GENERATORS = "fuzzyqp.methods", "fuzzyqp.generators"
_loaded: dict[str, tuple[Path, str]] = {}  # for each top-level module that we imported: its root and revision


class Plugin(NamedTuple):
    function: Callable[..., Any]
    revision: str  # changes whenever its code does


def installed(group: str) -> dict[str, str]:
    """The entry points, as name and `module:function`."""
    return {entry.name: entry.value for entry in metadata.entry_points(group=group)}


def load_plugin(reference: str, folder: Path | None = None) -> Plugin:
    """Import `module:function`, looking in `folder`, by default the current one, before the usual places."""
    match = re.fullmatch(r"((?:\w+\.)*?\w+)(?:\.py)?:(\w+)", reference)
    if not match:
        raise InputError(
            f"{shorten(reference)} must be module:function, the module being beside the study or installed"
        )
    module_name, name = match.groups()
    top, folder = module_name.partition(".")[0], (folder or Path.cwd()).absolute()
    importlib.invalidate_caches()
    root = next((place for place in (folder, *map(Path, sys.path)) if _files_of(place, top)), None)
    if root is None:
        raise InputError(f"there is no module {top!r} in {folder}, and none is installed")
    sources = dict(_sources(root.absolute(), top, set()))
    revision = hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()[:12]
    if _loaded.get(top) != (root, revision):
        _forget({path.partition("/")[0].partition(".")[0] for path in sources}, root)
    __import__("fuzzyqp", fromlist=["*"])  # the deferred names, or a method's first use of one would count in its time
    module = _import(module_name, root)
    _loaded[top] = root, revision
    if not callable(function := getattr(module, name, None)):
        raise unknown(
            f"function of {module_name}", name, (key for key, _ in inspect.getmembers(module, inspect.isfunction))
        )
    return Plugin(function, revision)


def _files_of(root: Path, top: str) -> list[Path]:
    suffixes = (".py", *machinery.EXTENSION_SUFFIXES)
    if single := [path for suffix in suffixes if (path := root / f"{top}{suffix}").is_file()]:
        return single
    return sorted(path for path in (root / top).rglob("*") if path.name.endswith(suffixes))


def _sources(root: Path, top: str, seen: set[str]) -> Iterator[tuple[str, str]]:
    """A hash of each file of the module or package, and of the user's own files beside it that it imports."""
    seen.add(top)
    shared = root.name in ("site-packages", "dist-packages") or root == Path(sysconfig.get_path("stdlib"))
    for path in _files_of(root, top):
        code = path.read_bytes().replace(b"\r\n", b"\n")
        yield path.relative_to(root).as_posix(), hashlib.sha256(code).hexdigest()
        for name in () if shared or path.suffix != ".py" else _imported_names(code):
            if name not in seen and not name.startswith("fuzzyqp"):
                yield from _sources(root, name, seen)


def _imported_names(code: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):
        return  # importing it will say where
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _forget(tops: set[str], root: Path) -> None:
    """Drop older copies of these modules, so that the code that runs is the code that was hashed."""
    ours = [root, *(place for place, _ in _loaded.values())]
    for name, module in list(sys.modules.items()):
        if (top := name.partition(".")[0]) in tops and top != "fuzzyqp" and (file := getattr(module, "__file__", None)):
            if not any(Path(file).is_relative_to(place.absolute()) for place in ours):
                raise InputError(f"the module {top!r} has the name of a library that is in use; rename it")
            del sys.modules[name]


def _import(module_name: str, root: Path) -> Any:
    # Cached bytecode is matched by size and whole seconds, and so can outlive a quick edit.
    caching, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, str(root))
    try:
        return importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {module_name} failed: {describe_error(error)}") from None
    finally:
        sys.dont_write_bytecode = caching
        sys.path.remove(str(root))
        if str(root) not in sys.path:
            sys.path.append(str(root))  # for what it imports later
