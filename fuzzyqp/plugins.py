"""Users' own methods and generators: named as `module:function`, or installed through an entry point."""

import ast
import contextlib
import functools
import hashlib
import importlib
import importlib.util
import inspect
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from importlib import machinery, metadata
from pathlib import Path
from typing import Any, NamedTuple

from fuzzyqp.errors import InputError, describe_error, shorten, unknown

METHODS = "fuzzyqp.methods"
GENERATORS = "fuzzyqp.generators"
_loaded: dict[str, tuple[Path, str]] = {}  # for each top-level module that we imported: its root and revision
_roots: set[Path] = set()  # all that we have imported from


class Plugin(NamedTuple):
    function: Callable[..., Any]
    revision: str  # changes whenever its code does
    root: Path  # the folder that holds its module or package


class Sources(NamedTuple):
    revision: str
    files: dict[str, bytes]  # those that the revision is a hash of, by their paths


def is_reference(name: str) -> bool:
    """Whether it is meant as `module:function`."""
    return ":" in name


def module_of(reference: str) -> str:
    return _split(reference)[0]


def installed(group: str) -> dict[str, str]:
    """The entry points, as name and `module:function`."""
    return {entry.name: entry.value for entry in metadata.entry_points(group=group)}


def read_source(reference: str, folder: Path | None = None) -> Sources:
    """The code of `module:function`. Nothing is imported."""
    top = module_of(reference).partition(".")[0]
    files = dict(_sources(_locate(top, folder), top, set()))
    return Sources(_revision(files), files)


def load_plugin(reference: str, folder: Path | None = None, afresh: bool = False) -> Plugin:
    """Import `module:function`, looking in `folder`, by default the current one, before the usual places."""
    module_name, name = _split(reference)
    top = module_name.partition(".")[0]
    place = _locate(top, folder)
    root = place.parent
    files = dict(_sources(place, top, set()))
    revision = _revision(files)
    if afresh or _loaded.get(top) != (root, revision):
        _forget({path.partition("/")[0].partition(".")[0] for path in files}, root)
    __import__("fuzzyqp", fromlist=["*"])  # the deferred names, or a method's first use of one would count in its time
    module = _import(module_name, root)
    _loaded[top] = root, revision
    function = getattr(module, name, None)
    if not callable(function):
        raise unknown(
            f"function of {module_name}", name, (key for key, _ in inspect.getmembers(module, inspect.isfunction))
        )
    return Plugin(function if str(root) in sys.path else _InItsFolder(function, root), revision, root)


class _InItsFolder:
    """A function that can import the files beside it while it runs. Between calls, `sys.path` is the caller's own."""

    def __init__(self, function: Callable[..., Any], root: Path) -> None:
        functools.update_wrapper(self, function, updated=())
        self._function = function
        self._root = str(root)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._function, name)

    def __call__(self, /, *arguments: Any, **parameters: Any) -> Any:
        sys.path.append(self._root)
        try:
            return self._function(*arguments, **parameters)
        finally:
            with contextlib.suppress(ValueError):
                sys.path.remove(self._root)


def _split(reference: str) -> tuple[str, str]:
    if match := re.fullmatch(r"((?:\w+\.)*?\w+)(?:\.py)?:(\w+)", reference):
        return match[1], match[2]
    raise InputError(f"{shorten(reference)} must be module:function, the module being beside the study or installed")


def _locate(top: str, folder: Path | None) -> Path:
    """A package's folder, or a module's path without its suffix."""
    folder = (folder or Path.cwd()).absolute()
    importlib.invalidate_caches()
    if _files_at(folder / top):
        return folder / top
    with contextlib.suppress(ValueError):  # __main__ has no spec
        if spec := importlib.util.find_spec(top):
            for place in spec.submodule_search_locations or [str(Path(spec.origin or "").parent / top)]:
                if _files_at(Path(place)):
                    return Path(place).absolute()
    raise InputError(f"there is no module {top!r} in {folder}, and none is installed")


def _files_at(place: Path) -> list[Path]:
    suffixes = (".py", *machinery.EXTENSION_SUFFIXES)
    if single := [path for suffix in suffixes if (path := Path(f"{place}{suffix}")).is_file()]:
        return single
    return sorted(path for path in place.rglob("*") if path.name.endswith(suffixes))


def _sources(place: Path, top: str, seen: set[str]) -> Iterator[tuple[str, bytes]]:
    """Each file of the module or package, and the user's own files beside it that it imports."""
    seen.add(top)
    root = place.parent
    shared = root.name in ("site-packages", "dist-packages") or root == Path(sysconfig.get_path("stdlib"))
    for path in _files_at(place):
        code = path.read_bytes()
        # An editable install may keep a package in a folder of another name.
        yield top + path.relative_to(root).as_posix().removeprefix(place.name), code
        for name in () if shared or path.suffix != ".py" else _imported_names(code):
            if name not in seen and not name.startswith("fuzzyqp"):
                yield from _sources(root / name, name, seen)


def _revision(files: dict[str, bytes]) -> str:
    """Stored jobs carry this, so it must never be computed in another way."""
    hashes = sorted((path, hashlib.sha256(code.replace(b"\r\n", b"\n")).hexdigest()) for path, code in files.items())
    return hashlib.sha256(repr(hashes).encode()).hexdigest()[:12]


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
    _roots.add(root)
    for name, module in list(sys.modules.items()):
        top = name.partition(".")[0]
        if top not in tops or top == "fuzzyqp":
            continue
        file = getattr(module, "__file__", None)
        if file:
            if not any(Path(file).is_relative_to(place.absolute()) for place in _roots):
                raise InputError(f"the module {top!r} has the name of a library that is in use; rename it")
            del sys.modules[name]


def _import(module_name: str, root: Path) -> Any:
    # Cached bytecode is matched by size and whole seconds, and so can outlive a quick edit.
    caching = sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(root))
    try:
        return importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {module_name} failed: {describe_error(error)}") from None
    finally:
        sys.dont_write_bytecode = caching
        sys.path.remove(str(root))
