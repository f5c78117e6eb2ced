"""How the values on each instance are compared: the order of `fuzzyqp.numbers`, with each instance's particulars."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyqp.numbers import order
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.rankings import Ranking, rank
from fuzzyqp_db.records import Instance
from fuzzyqp_report.evidence.records import Flags, minimised

REACHED = 1e-5  # the largest gap that counts as a hit
_NOISE = 1e-4  # by which a computed value may miss a whole number


@dataclass(frozen=True)
class Judge:
    """Its arrays have an entry for each instance. Values are as if minimising, with their four ends first."""

    coefficient: Floats
    shape: Floats
    maximising: Flags
    tolerance: float
    ranking: Ranking | None  # None for Kerre's order

    @classmethod
    def of(cls, instances: Sequence[Instance], tolerance: float, ranking: Ranking | None) -> "Judge":
        coefficient, shape = (np.array([getattr(i, key) for i in instances]) for key in ("coefficient", "shape"))
        return cls(coefficient, shape, np.array([i.sense == "max" for i in instances], np.bool_), tolerance, ranking)

    def __getitem__(self, at: Any) -> "Judge":
        return replace(self, coefficient=self.coefficient[at], shape=self.shape[at], maximising=self.maximising[at])

    @property
    def sign(self) -> Floats:
        return np.where(self.maximising, -1.0, 1.0)

    def index(self, values: Floats) -> Floats:
        return rank(values, "yager", self.shape)

    def rank(self, values: Floats, ranking: Ranking | None = None) -> Floats:
        """The number that values are sorted by. Kerre's order has none, and borrows Yager's index."""
        if (ranking := ranking or self.ranking or "yager") == "yager":
            return self.index(values)
        # Adamo's ranking takes the right end whatever the sense, so values are ranked as their problem states them.
        return self.sign * rank(minimised(values, self.maximising), ranking, self.shape)

    def outcome(self, m: Floats, n: Floats) -> Floats:
        """1 where M beats N, −1 where it loses, 0 where they tie, and NaN where either is."""
        if self.ranking is None:
            return np.asarray(order.outcome(m, n, self.coefficient, self.tolerance, self.shape))
        return self.outcome_of(self.rank(n) - self.rank(m), m, n)

    def outcome_of(self, lead: Floats, m: Floats, n: Floats) -> Floats:
        """The same from M's lead in some rank. It ties where a margin of that size would, which is twice the lead."""
        return np.asarray(np.sign(lead) * (2 * np.abs(lead) > order.tie_width(m, n, self.coefficient, self.tolerance)))

    def gap(self, index: Floats, target: Floats) -> Floats:
        """Relative to max(1, |target|), with the 1 shrunk for an objective that is tiny all over."""
        unit = np.where(self.coefficient > 0, np.minimum(1, self.coefficient), 1)
        return np.asarray((index - target) / np.maximum(unit, np.abs(target)))

    def hits(self, index: Floats, target: Floats) -> Flags:
        """Where the gap is small, and the index is not short of the target by a whole unit.

        Unless both are whole numbers, a shortfall that ties is passed over: a published optimum is rounded.
        """
        shortfall = index - target
        are_whole = (np.abs(index - np.round(index)) <= _NOISE) & (np.abs(target - np.round(target)) <= _NOISE)
        is_short = (shortfall >= 1 - 2 * _NOISE) & (are_whole | (shortfall > self.tolerance * np.abs(target)))
        return np.asarray((self.gap(index, target) <= REACHED) & ~is_short)
