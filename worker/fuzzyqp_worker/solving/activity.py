"""Memory that a worker shares with each solving process, to see what it is doing even while it holds the GIL."""

import ctypes
import mmap


class Activity(ctypes.Structure):
    """Times are on `time.monotonic`'s clock."""

    pid: int  # 0 until the process has started
    job: int  # being solved, or 0
    since: float  # when that job began, or when the process was last at work
    timeout: float
    memory_limit: float  # in MB, or 0
    busy: bool  # it may have jobs or results in hand
    stopping: bool  # set by the worker
    done: int
    progress: float  # when it last stored a result
    disk_full: bool
    trouble: bytes  # what it is waiting for

    _fields_ = (
        ("pid", ctypes.c_int64),
        ("job", ctypes.c_int64),
        ("since", ctypes.c_double),
        ("timeout", ctypes.c_double),
        ("memory_limit", ctypes.c_double),
        ("busy", ctypes.c_bool),
        ("stopping", ctypes.c_bool),
        ("done", ctypes.c_int64),
        ("progress", ctypes.c_double),
        ("disk_full", ctypes.c_bool),
        ("trouble", ctypes.c_char * 600),
    )

    def report(self, trouble: object) -> None:
        self.trouble = str(trouble).encode(errors="replace")[:590]


def shared_activity() -> Activity:
    return Activity.from_buffer(mmap.mmap(-1, ctypes.sizeof(Activity)))
