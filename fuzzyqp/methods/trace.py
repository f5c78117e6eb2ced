"""The improvements of one run."""

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Ends

LONGEST = 64


class Trace:
    """When it is full, every other row is dropped."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self.evaluations: list[int] = []  # the count at each row

    def add(self, seconds: float, iteration: int, evaluations: int, value: Ends) -> None:
        if len(self._rows) == LONGEST:
            del self._rows[1::2], self.evaluations[1::2]
        self._rows.append((seconds, iteration, *value))
        self.evaluations.append(evaluations)

    def forget_after(self, seconds: float) -> None:
        kept = sum(row[0] <= seconds for row in self._rows)
        del self._rows[kept:]
        del self.evaluations[kept:]

    def end_at(self, seconds: float, iteration: int, evaluations: int, value: Ends) -> Floats:
        """All the rows, of which the last has the answer's value."""
        last = self._rows[-1] if self._rows else None
        if last and abs(last[3] - value[1]) <= 1e-12 * abs(value[1]):
            self._rows[-1] = (*last[:2], *value)
        else:
            self.add(seconds, iteration, evaluations, value)
        return np.array(self._rows)
