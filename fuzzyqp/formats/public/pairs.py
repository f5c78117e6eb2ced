"""Lists of pairs with a value each, such as the edges of a graph."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuzzyqp.errors import InputError
from fuzzyqp.formats.files import warn
from fuzzyqp.formats.public import lines
from fuzzyqp.limits import check_size
from fuzzyqp.model.matrix import Indices, Matrix
from fuzzyqp.numbers.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Pairs:
    """An entry for each filled line of `text`. Here i and j count from 0, and in the file from `first`."""

    text: str
    n: int
    first: int
    i: Indices
    j: Indices
    values: Floats

    @staticmethod
    def read(text: str, n: int, first: int, widths: tuple[int, ...], expected: str) -> "Pairs":
        """A value that is left out is 1. The file may count from 0 or from 1, and `first` holds where both fit."""
        check_size(n)
        rows = lines.table(text, widths, expected)
        ends = rows[:, :2]
        if (ends == 0).any() != (ends == n).any():
            first = int((ends == n).any())
        wrong = (ends < first) | (ends >= first + n) | (ends % 1 != 0)
        if wrong.any():
            message = f"{ends[wrong][0]:.15g} is not a whole number from {first} to {first + n - 1}"
            raise lines.error_at(text, int(wrong.any(axis=1).argmax()), message)
        i, j = ends.T.astype(np.int64) - first
        return Pairs(text, n, first, i, j, rows[:, 2] if rows.shape[1] > 2 else np.ones(len(rows)))

    def __len__(self) -> int:
        return len(self.i)

    @property
    def names(self) -> list[str]:
        """Of a variable for each vertex or item, by its number in the file."""
        return [f"x{k}" for k in range(self.first, self.first + self.n)]

    @cached_property
    def earliest(self) -> Indices:
        """For each entry, the first that has the same pair in either order."""
        cells = np.minimum(self.i, self.j) * self.n + np.maximum(self.i, self.j)
        _, firsts, places = np.unique(cells, return_index=True, return_inverse=True)
        return firsts[places]

    @cached_property
    def is_repeat(self) -> Flags:
        return np.asarray(self.earliest != np.arange(len(self)))

    @cached_property
    def is_link(self) -> Flags:
        """Marks each pair of two different ends once."""
        return np.asarray(~self.is_repeat & (self.i != self.j))

    def refuse(self, wrong: Flags, message: str) -> None:
        if wrong.any():
            k = int(wrong.argmax())
            pair = f"{self.i[k] + self.first} {self.j[k] + self.first}"
            raise lines.error_at(self.text, k, f"the pair {pair} {message}")

    def check_count(self, stated: int, things: str) -> None:
        """A header may count the lines, or the different pairs."""
        if len(self) < stated:
            raise InputError(f"the header states {stated:,} {things}, but {len(self):,} follow; is the file cut short?")
        if stated not in (len(self), (~self.is_repeat).sum(), self.is_link.sum()):
            warn(f"the header states {stated:,} {things}, but {len(self):,} follow; all are read")

    def symmetric(self, kept: Flags, factor: float = 1.0) -> Matrix:
        """The Q for which ½ xᵀQx is `factor` times the sum of value × xᵢ × xⱼ over the kept entries."""
        i = self.i[kept]
        j = self.j[kept]
        return Matrix.from_entries((self.n, self.n), np.r_[i, j], np.r_[j, i], np.tile(factor * self.values[kept], 2))
