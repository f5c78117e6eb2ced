"""The choices that a report leaves to its reader."""

from collections.abc import Sequence
from dataclasses import dataclass

from fuzzyqp.errors import InputError, unknown
from fuzzyqp.numbers.order import TOLERANCE


@dataclass(frozen=True)
class ReportOptions:
    reference: str | None = None  # the label to test all others against
    aggregate: str = "median"
    tolerance: float = TOLERANCE
    alpha: float = 0.05
    instances: Sequence[str] = ()  # patterns of names, or attribute=value
    methods: Sequence[str] = ()  # patterns of labels or of methods' names

    def __post_init__(self) -> None:
        if self.aggregate not in ("median", "best"):
            raise unknown("aggregate", self.aggregate, ("median", "best"))
        if not 0 <= self.tolerance < 1:
            raise InputError(f"the tolerance must be at least 0 and below 1, not {self.tolerance}")
        if not 0 < self.alpha < 1:
            raise InputError(f"the significance level must be between 0 and 1, not {self.alpha}")
