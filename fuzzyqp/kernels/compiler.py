"""How kernels are compiled, and where the machine code is kept."""

import contextlib
import functools
import hashlib
import inspect
import os
import platform
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Status = Any  # a record of the dtype that `record` gives

# Without Numba's runtime a kernel cannot allocate, and pays nothing to count references.
# Sums may be reordered, which lets loops use vector instructions, but infinities keep their meaning.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"reassoc", "contract", "nsz"}}
_READY = "ready"  # a file in a cache that holds every entry point


def record(**fields: str) -> np.dtype[Any]:
    """The dtype of an engine's status. With NUMBA_DISABLE_JIT=1 its fields are attributes too, as in compiled code."""
    return np.dtype((np.record if numba.config.DISABLE_JIT else np.void, list(fields.items())))


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled code calls."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def finite_kernel(function: Function) -> Function:
    """A kernel that meets no infinity and no NaN, so that its minima can use vector instructions too."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS | {"fastmath": True})(function))


def inlined(function: Function) -> Function:
    """A function whose body is written into its one caller. It may be given other functions."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def shared(function: Function) -> Function:
    """A function that stays plain Python, and that compiled code can call too."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def entry_point(function: Function, **options: Any) -> Function:
    """A function that Python calls. It is compiled at its first call on a machine, and cached."""
    compiled = numba.njit(nogil=True, **_OPTIONS | options)(function)
    if (cache := _cache_of(function)) is not None:
        compiled._cache = cache
    return cast(Function, compiled)


def finite_entry_point(function: Function) -> Function:
    return entry_point(function, fastmath=True)


def compile_by_running(name: str, kernels: Path, trial: Callable[[], None]) -> None:
    """Run a trial that calls every entry point in this folder of kernels, saying so if that will take long."""
    if numba.config.DISABLE_JIT or is_cached(kernels):
        trial()
        return
    with contextlib.suppress(OSError):
        print(f"fuzzyqp: compiling the {name} engine, which takes a few seconds the first time", file=sys.stderr)
    trial()
    if (folder := _cache_folder(kernels)) is not None:
        with contextlib.suppress(OSError):
            (folder / _READY).touch()


def is_cached(kernels: Path) -> bool:
    folder = _cache_folder(kernels)
    return folder is not None and (folder / _READY).exists()


class _Cache(FunctionCache):  # type: ignore[misc]
    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Numba's own would fail the call when the disk fills up."""
        with contextlib.suppress(OSError):
            super().save_overload(signature, compiled)


def _cache_of(function: Callable[..., Any]) -> _Cache | None:
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    if folder is None:
        return None
    callers_own = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        cache = _Cache(function)
    except RuntimeError:  # Numba could write nowhere
        return None
    finally:
        numba.config.CACHE_DIR = callers_own
    # If it cannot write in our folder, it turns to one where the code would outlive an edit to another kernel.
    return cache if Path(cache.cache_path).is_relative_to(folder) else None


@functools.cache
def _cache_folder(kernels: Path) -> Path | None:
    """For one folder of kernels, so that an edit to another engine's leaves it in use."""
    # Numba notices edits only to an entry point's own file, and unlike nodes may share a home folder.
    digest = hashlib.sha256(f"{kernels} {numba.__version__} {sys.version} {_processor()}".encode())
    for source in sorted([*Path(__file__).parent.glob("*.py"), *kernels.glob("*.py")]):
        digest.update(source.read_bytes())
    user = os.getuid() if hasattr(os, "getuid") else 0
    for root in _cache_roots(user):
        with contextlib.suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # The cache holds code, so a folder of another user's will not do.
            if root.stat().st_uid == user:
                folder = root.absolute() / digest.hexdigest()[:16]
                folder.mkdir(exist_ok=True)
                # Only writing shows that a disk is full, or its user over quota.
                with tempfile.TemporaryFile(dir=folder) as probe:
                    probe.write(bytes(4096))
                return folder
    return None


def _cache_roots(user: int) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, "fuzzyqp")
    yield platformdirs.user_cache_path("fuzzyqp")
    with contextlib.suppress(FileNotFoundError):  # if every temporary folder is full
        yield Path(tempfile.gettempdir(), f"fuzzyqp-cache-{user}")


@functools.cache
def _processor() -> str:
    described = {platform.machine(), f"{numba.config.CPU_NAME} {numba.config.CPU_FEATURES}"}
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        described |= {line for line in lines if line.startswith(("model", "flags", "Features", "CPU part"))}
    return "".join(sorted(described))
