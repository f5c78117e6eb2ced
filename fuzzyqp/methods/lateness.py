"""When a run has ignored its time limit, and the point by which a study then judges it."""

from typing import Any, NamedTuple

from fuzzyqp.model.objective import Objective
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Ends
from fuzzyqp.numbers.order import kerre_margin

_SHARE = 1.1
_SECONDS = 0.5


def is_late(seconds: Any, time_limit: Floats | float | None) -> Any:
    """Whether a run of this many seconds ended well past its limit. Both may be arrays."""
    return seconds > (float("inf") if time_limit is None else _SHARE * time_limit + _SECONDS)


class Recorded(NamedTuple):
    x: Floats
    value: Ends  # of the centred objective
    seconds: float
    iterations: int
    evaluations: int

    def beats(self, value: Ends, objective: Objective) -> bool:
        return bool(objective.sign * kerre_margin(self.value, value, objective.shape) > 0)
