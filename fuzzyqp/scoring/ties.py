"""When two results on one instance tie."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.ends import widened
from fuzzyqp.numbers.order import TOLERANCE, tie_width, yager_index

_NOISE = 1e-4  # by which a computed value may miss a whole number
_LARGEST_WHOLE = 1e12  # beyond it, doubles are so far apart that any value may look whole
_WIDEST_BETWEEN_WHOLES = 0.5  # less than the margin of a whole unit
_ROUNDING = 4e-15  # the margin that adding a constant can bring about, as a share of it
ONE_UNIT = 1 - 2 * _NOISE


def are_whole(one: Floats, other: Floats) -> NDArray[np.bool_]:
    def is_whole(number: Floats) -> NDArray[np.bool_]:
        return (np.abs(number - np.round(number)) <= _NOISE) & (np.abs(number) < _LARGEST_WHOLE)

    return is_whole(one) & is_whole(other)


@dataclass(frozen=True)
class Ties:
    """Its arrays have an entry for each instance. Values are as if minimising, with their ends first."""

    coefficient: Floats  # the objective's largest
    constant: Floats  # the mode of the objective's constant, as if minimising
    shape: Floats
    tolerance: float

    def width(self, m: Floats, n: Floats) -> Floats:
        """The margin within which M and N tie. It is measured without the constant, which no method can change."""
        constant = self.constant
        own_m = (m[0] - constant, m[-1] - constant)
        own_n = (n[0] - constant, n[-1] - constant)
        width = tie_width(own_m, own_n, self.coefficient, self.tolerance)
        # Whoever asks for a wider tolerance means it for whole numbers too.
        if self.tolerance <= TOLERANCE and np.any(width > _WIDEST_BETWEEN_WHOLES):
            width = np.where(self._are_units_apart(m, n), np.minimum(width, _WIDEST_BETWEEN_WHOLES), width)
        return np.asarray(np.maximum(width, _ROUNDING * np.abs(constant)))

    def outcome_by(self, margin: Floats, m: Floats, n: Floats) -> Floats:
        """From M's margin over N: 1 where M wins, −1 where it loses, 0 where they tie, and NaN where either is."""
        return np.asarray(np.sign(margin) * (np.abs(margin) > self.width(m, n)) + 0.0)

    def outcome_of(self, lead: Floats, m: Floats, n: Floats) -> Floats:
        """The same from M's lead in some rank. Kerre's margin between distant values is twice that."""
        return self.outcome_by(2 * lead, m, n)

    def _are_units_apart(self, m: Floats, n: Floats) -> NDArray[np.bool_]:
        """Where the indices are different whole numbers, such as two cuts of a graph, which is never noise."""
        one = yager_index(widened(m, 4), self.shape)
        other = yager_index(widened(n, 4), self.shape)
        whole = are_whole(one, other) | are_whole(one - self.constant, other - self.constant)
        return np.asarray(whole & (np.abs(one - other) >= ONE_UNIT))
