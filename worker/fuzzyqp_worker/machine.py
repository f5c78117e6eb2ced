"""What is recorded about the machine that computes a result."""

import contextlib
import os
import platform
from importlib import metadata
from pathlib import Path

from fuzzyqp.errors import InputError

_MOST_PROCESSES = 1024


def usable_cores() -> int:
    """The cores that a scheduler or a container has left to this process."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, max(1, int(quota) // int(period)))
    return cores


def checked_workers(workers: int | None) -> int:
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= _MOST_PROCESSES):
        raise InputError(f"workers must be a whole number from 1 to {_MOST_PROCESSES}, not {workers!r}")
    return workers or usable_cores()


def environment() -> dict[str, str]:
    found = {
        "processor": platform.machine(),
        "system": platform.system(),
        "python": platform.python_version(),
    }
    with contextlib.suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        found["processor"] = next(line for line in lines if line.startswith("model name")).partition(":")[2].strip()
    for library in ("numpy", "scipy", "numba", "piqp", "daqp", "highspy", "pyscipopt"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[library] = metadata.version(library)
    return found
