"""Add up squares of long sums with NumPy. Least squares have millions of products, most of them in the same places."""

from typing import NamedTuple

import numpy as np

from fuzzyqp.formats.coefficients import Coefficient, four_ends
from fuzzyqp.formats.listing import coefficients

Product = tuple[str, ...]  # of variables, in the order of their names
Polynomial = dict[Product, Coefficient]
_MOST_PLACES = 1000


class Square(NamedTuple):
    """The square of a crisp linear sum, times each of the factors in turn."""

    base: Polynomial
    factors: tuple[float, ...] = ()

    def times(self, factor: float) -> "Square":
        return Square(self.base, (*self.factors, factor))


class Squares:
    """Squares that wait to be added to a total. Each sum is rounded as it would be term by term."""

    def __init__(self, total: Polynomial) -> None:
        self._total = total
        self._places: dict[Product, int] = {}
        self._waiting: list[Square] = []

    def add(self, square: Square) -> None:
        if len(self._places.keys() | square.base) > _MOST_PLACES:
            self.flush()
        for key in square.base:
            self._places.setdefault(key, len(self._places))
            self._total.setdefault(key, 0.0)  # variables are numbered by their first use
        self._waiting.append(square)

    def flush(self) -> Polynomial:
        """The total, with all the squares in it."""
        if not self._waiting:
            return self._total
        keys = list(self._places)
        blocks = [np.ix_(*[[self._places[key] for key in square.base]] * 2) for square in self._waiting]
        touched = np.zeros((len(keys), len(keys)), bool)
        for block in blocks:
            touched[block] = True
        i, j = np.triu(touched).nonzero()
        products = [tuple(sorted(keys[a] + keys[b])) for a, b in zip(i.tolist(), j.tolist(), strict=True)]
        before = [self._total.get(product, 0.0) for product in products]
        ends = np.array(list(map(four_ends, before))).T if tuple in map(type, before) else np.array([before])
        sums = np.zeros((len(ends), *touched.shape))
        sums[:, i, j] = ends
        for square, (rows, columns) in zip(self._waiting, blocks, strict=True):
            values = np.array(list(square.base.values()))
            terms = np.outer(values, values) * (2 - np.eye(len(values)))
            for factor in square.factors:
                terms *= factor
            sums[:, rows, columns] += terms
        self._total.update(zip(products, coefficients(sums[:, i, j]), strict=True))
        self._places = {}
        self._waiting = []
        return self._total
