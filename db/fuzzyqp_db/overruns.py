"""Runs that ended well past their time limit, as when their process was frozen. They are not comparable with others."""

from typing import Any

_SHARE, _SECONDS = 1.1, 0.5


def overran(seconds: Any, time_limit: float | None) -> Any:
    """Whether a run of this many seconds is one of them. `seconds` may be an array."""
    return seconds > (float("inf") if time_limit is None else _SHARE * time_limit + _SECONDS)


def describe_overrun(seconds: float, cpu_seconds: float, time_limit: float) -> str:
    cause = "its process was frozen or kept waiting" if cpu_seconds <= time_limit else "its method did not stop in time"
    return f"it took {seconds:.3g} s with a time limit of {time_limit:g} s, since {cause}"
