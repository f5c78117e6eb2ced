"""How the values on each instance are compared: the order of `fuzzyqp.numbers`, with each instance's particulars."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.order import kerre_margin
from fuzzyqp.numbers.rankings import Ranking, rank
from fuzzyqp.scoring.ties import ONE_UNIT, Ties, are_whole
from fuzzyqp_db.records import Instance
from fuzzyqp_report.evidence.records import Flags, minimised

REACHED = 1e-5  # the largest gap that counts as a hit


@dataclass(frozen=True)
class Judge(Ties):
    """Its arrays have an entry for each instance. Values are as if minimising, with their four ends first."""

    maximising: Flags
    ranking: Ranking | None  # None for Kerre's order

    @classmethod
    def of(cls, instances: Sequence[Instance], tolerance: float, ranking: Ranking | None) -> "Judge":
        return cls(
            coefficient=np.array([instance.coefficient for instance in instances]),
            constant=np.array([instance.sign * instance.constant for instance in instances]),
            shape=np.array([instance.shape for instance in instances]),
            tolerance=tolerance,
            maximising=np.array([instance.sense == "max" for instance in instances], np.bool_),
            ranking=ranking,
        )

    def __getitem__(self, at: Any) -> "Judge":
        return replace(
            self,
            coefficient=self.coefficient[at],
            constant=self.constant[at],
            shape=self.shape[at],
            maximising=self.maximising[at],
        )

    @property
    def sign(self) -> Floats:
        return np.where(self.maximising, -1.0, 1.0)

    def index(self, values: Floats) -> Floats:
        return rank(values, "yager", self.shape)

    def rank(self, values: Floats, ranking: Ranking | None = None) -> Floats:
        """The number that values are sorted by. Kerre's order has none, and borrows Yager's index."""
        ranking = ranking or self.ranking or "yager"
        if ranking == "yager":
            return self.index(values)
        # Adamo's ranking takes the right end whatever the sense, so values are ranked as their problem states them.
        return self.sign * rank(minimised(values, self.maximising), ranking, self.shape)

    def outcome(self, m: Floats, n: Floats) -> Floats:
        """1 where M beats N, −1 where it loses, 0 where they tie, and NaN where either is."""
        if self.ranking is None:
            return self.outcome_by(kerre_margin(m, n, self.shape), m, n)
        return self.outcome_of(self.rank(n) - self.rank(m), m, n)

    def gap(self, index: Floats, target: Floats) -> Floats:
        """Relative to max(1, |target|), with the 1 shrunk for an objective that is tiny all over."""
        unit = np.where(self.coefficient > 0, np.minimum(1, self.coefficient), 1)
        return np.asarray((index - target) / np.maximum(unit, np.abs(target)))

    def hits(self, index: Floats, target: Floats) -> Flags:
        """Where the gap is small, and the index is not short of the target by a whole unit.

        Unless both are whole numbers, a shortfall that ties is passed over: a published optimum is rounded.
        """
        shortfall = index - target
        is_beyond_a_tie = shortfall > self.tolerance * np.abs(target - self.constant)
        is_short = (shortfall >= ONE_UNIT) & (are_whole(index, target) | is_beyond_a_tie)
        return np.asarray((self.gap(index, target) <= REACHED) & ~is_short)
