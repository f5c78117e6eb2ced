"""How kernels are compiled, and where the machine code is kept."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from fuzzyqp.kernels.linking import compile_for_linking

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime a kernel cannot allocate, and pays nothing to count references.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled code calls."""
    return cast(Function, compile_for_linking(function, **_OPTIONS))


def inlined(function: Function) -> Function:
    """A kernel so short or so hot that passing it the state would cost as much as its work."""
    return cast(Function, compile_for_linking(function, forceinline=True, **_OPTIONS))


def allocating(function: Function) -> Function:
    return cast(Function, compile_for_linking(function, **_OPTIONS | {"_nrt": True}))


def entry_point(signature: Any) -> Callable[[Function], Function]:
    """Compile a function that Python calls, now, and cache it."""

    def compile_now(function: Function) -> Function:
        with _cache_folder() as cached:
            dispatcher = numba.njit(cache=cached, error_model="numpy", no_cfunc_wrapper=True)(function)
        if not cached or not Path(dispatcher.stats.cache_path, "ready-" + function.__name__).exists():
            _announce()
        try:
            dispatcher.compile(signature)
            if cached:
                Path(dispatcher.stats.cache_path, "ready-" + function.__name__).touch()
        except OSError:
            # A full disk: the code is compiled, though it could not be saved.
            if not dispatcher.signatures:
                raise
        # The bare machine code, which skips Numba's search for a signature on each call.
        return cast(Function, dispatcher.get_overload(signature))

    return compile_now


@functools.cache
def _announce() -> None:
    print("fuzzyqp: compiling the search, which takes about 20 s the first time", file=sys.stderr, flush=True)


@contextlib.contextmanager
def _cache_folder() -> Iterator[bool]:
    # Numba notices edits only to an entry point's own file, so the folder is named after all the source.
    package = Path(__file__).parent.parent
    sources = [*sorted(package.glob("kernels/*.py"))]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    previous = numba.config.CACHE_DIR
    root = next((folder for folder in _cache_roots(previous) if _is_ours(folder)), None)
    numba.config.CACHE_DIR = str(root / digest) if root else previous
    try:
        yield root is not None
    finally:
        numba.config.CACHE_DIR = previous


def _cache_roots(chosen: str) -> Iterator[Path]:
    if chosen:
        yield Path(chosen, "fuzzyqp")
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "fuzzyqp").absolute()
    yield Path(tempfile.gettempdir(), f"fuzzyqp-cache-{_user()}")


def _is_ours(folder: Path) -> bool:
    """Whether we can write there. The cache holds code, so a folder of another user's will not do."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return folder.stat().st_uid == _user() and os.access(folder, os.W_OK)
    except OSError:
        return False


def _user() -> int:
    return os.getuid() if hasattr(os, "getuid") else 0
