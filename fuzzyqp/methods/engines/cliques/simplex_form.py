"""The far shakes: the simplex engine's tabu walks, on Motzkin and Straus's form of the problem.

With weights w, a set of the weight W has the shares w / W and the level 1 / 2W. The walks also pass through points
that hold some rivals, and so find sets that are hidden from moves that never do.
"""

import numpy as np

from fuzzyqp.methods.engines.cliques.kernels.conflicts import Conflicts, fill_matrix
from fuzzyqp.methods.engines.simplex.kernels.rows import Rows
from fuzzyqp.methods.engines.simplex.shakes import Tabu
from fuzzyqp.numbers.arrays import Flags, Floats, Ints

# The matrix is dense. Beyond a size that costs little, it must not dwarf the rows.
_SMALL, _LARGEST, _ENTRIES_A_RIVAL = 2000, 4000, 20
_SECONDS_AN_ENTRY = 5e-8  # with less time left, making the matrix would take much of it


class SimplexForm:
    def __init__(self, conflicts: Conflicts, weights: Ints, rng: np.random.Generator, deadline: float) -> None:
        n = len(weights)
        self._weights = weights / max(weights.max(), 1)
        diagonal = 1 / np.where(weights > 0, self._weights, 1)
        self._matrix = np.diag(diagonal)
        fill_matrix(conflicts, self._matrix)
        rows = Rows(self._matrix.ravel(), np.arange(0, n * n + 1, n, dtype=np.uint32), np.empty(0, np.uint32))
        self._tabu = Tabu(rows, diagonal, (weights > 0).astype(float), rng, deadline)

    @staticmethod
    def suits(conflicts: Conflicts, seconds: float) -> bool:
        n = len(conflicts.ends)
        fits = n <= _SMALL or (n <= _LARGEST and n * n <= _ENTRIES_A_RIVAL * len(conflicts.rivals))
        return fits and seconds > _SECONDS_AN_ENTRY * n * n

    def best_near(self, is_held: Flags, reach: float, turn: int) -> Floats | None:
        """As `Tabu.best_near`. The shares that it gives may still hold rivals."""
        held = np.flatnonzero(is_held * self._weights)
        if not len(held):
            return None
        shares = is_held * self._weights / self._weights[held].sum()
        return self._tabu.best_near(shares, shares[held] @ self._matrix[held], reach, turn)
