"""What a method supports. Anything else is `unsupported`, with its reason."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass, field

from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.model.features import Feature, refusal
from fuzzyqp.model.problem import Problem


@dataclass(frozen=True)
class Support:
    """It is held against the reduced problem, so no method needs to list fuzzy or soft rows."""

    features: Set[Feature]
    hints: Mapping[Feature, str] = field(default_factory=dict)  # why one is missing, or how to get it
    most_variables: float = math.inf
    most_rows: float = math.inf
    most_nonzeros: float = math.inf

    def check(self, name: str, problem: Problem) -> None:
        reason = refusal(name, self.features, problem.features)
        if reason is not None:
            hints = {hint: None for feature, hint in self.hints.items() if feature in problem.features - self.features}
            raise NoSolution("unsupported", "; ".join([reason, *hints]))
        if problem.n > self.most_variables:
            raise _too_large(name, "variables", problem.n, self.most_variables)
        if problem.m > self.most_rows:
            raise _too_large(name, "constraints", problem.m, self.most_rows)
        if self.most_nonzeros < math.inf and problem.nonzeros > self.most_nonzeros:
            raise _too_large(name, "nonzeros", problem.nonzeros, self.most_nonzeros)


def _too_large(name: str, noun: str, count: int, most: float) -> NoSolution:
    return NoSolution("unsupported", f"{name} takes up to {most:,.0f} {noun}, and was given {count:,}")
