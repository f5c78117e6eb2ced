"""Time limits and Ctrl-C inside compiled code, through Python's stable C interface."""

from numba import types

from fuzzyqp.kernels import codes
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.state import Status

_call = types.ExternalFunction("PyObject_CallNoArgs", types.intp(types.intp))
_to_float = types.ExternalFunction("PyFloat_AsDouble", types.float64(types.intp))
_release = types.ExternalFunction("Py_DecRef", types.void(types.intp))
_run_signal_handlers = types.ExternalFunction("PyErr_CheckSignals", types.int32())

_WORK_BETWEEN_LOOKS = 200_000


@kernel
def now(status: Status) -> float:
    if status.stop == codes.SIGNAL:
        # An exception is waiting, and Python must not be called until it has seen it.
        return float(status.began)
    boxed = _call(status.clock)
    seconds: float = _to_float(boxed)
    _release(boxed)
    return seconds


@inlined
def must_stop(status: Status, work: int) -> bool:
    """Count `work` operations, and now and then look at the clock and for signals."""
    status.work += work + 100
    if status.work > _WORK_BETWEEN_LOOKS and status.stop == codes.RUNNING:
        status.work = 0
        if _run_signal_handlers():
            status.stop = codes.SIGNAL
        elif now(status) >= status.deadline:
            status.stop = codes.TIME
    return bool(status.stop != codes.RUNNING)
