"""The fuzzy objective ½ xᵀQx + cᵀx + constant."""

import operator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fuzzyqp.model.matrix import Crisp, Matrix
from fuzzyqp.numbers.arrays import Flags, Floats
from fuzzyqp.numbers.ends import in_blocks, is_skewed, narrowed, negated, widened
from fuzzyqp.numbers.fuzzy import Ends
from fuzzyqp.numbers.rankings import rank

# Gathering a block of Q costs about as much as a product with so many entries, and so many for each of its own.
_COST_OF_A_BLOCK, _COST_OF_ITS_ENTRY = 500_000, 30


def settled(means: Floats, ends: Floats) -> Floats:
    """Weighted means of these ends, with 0 where they cancel but for rounding, as in the index of (−0.9, 0.3, 0.3)."""
    if len(ends) == 1:
        return means
    for some_means, some_ends in zip(in_blocks(means[None]), in_blocks(ends), strict=True):
        if _cancel(some_means, some_ends).any():
            return np.where(_cancel(means, ends), 0.0, means)
    return means


def _cancel(means: Floats, ends: Floats) -> Flags:
    return np.asarray(np.abs(means) < 1e-15 * (ends[-1] - ends[0]))


@dataclass(frozen=True, eq=False)
class Objective:
    """In the problem's own sense. Q and c have the same number of ends."""

    quadratic: Matrix  # symmetric
    linear: Floats  # (ends, n)
    constant: Floats  # three or four ends, as many as a value has
    shape: float = 1.0  # the sides of every number fall as 1 − t ** shape
    sign: float = 1.0  # −1 when maximising

    @staticmethod
    def of(quadratic: Matrix, linear: Floats, constant: Floats, shape: float = 1.0, sign: float = 1.0) -> "Objective":
        """From parts that may have different numbers of ends."""
        linear = narrowed(linear)
        constant = narrowed(constant)
        ends = max(quadratic.ends, len(linear), len(constant), 3)
        count = 1 if quadratic.ends == len(linear) == 1 else ends
        quadratic = quadratic.with_values(widened(quadratic.values, count))
        return Objective(quadratic, np.ascontiguousarray(widened(linear, count)), widened(constant, ends), shape, sign)

    @property
    def ends(self) -> int:
        return len(self.constant)

    @property
    def is_crisp(self) -> bool:
        return len(self.linear) == 1 and bool(self.constant[0] == self.constant[-1])

    @property
    def is_skewed(self) -> bool:
        """If no coefficient is lopsided, Kerre's order of the values is that of Yager's index."""
        # A lopsided constant alone is enough, once the widths vary with x.
        return len(self.linear) > 1 and self._has_lopsided_number

    @cached_property
    def _has_lopsided_number(self) -> bool:
        return any(map(is_skewed, (self.constant, self.linear, self.quadratic.values)))

    @cached_property
    def largest(self) -> float:
        """The size of the largest coefficient."""
        parts = self.quadratic.values, self.linear
        return float(max(max(-part.min(initial=0), part.max(initial=0)) for part in parts))

    @property
    def centred(self) -> "Objective":
        """Less the constant's mode, which changes no comparison but can drown the digits that decide one."""
        return self._shifted if self.constant[1] else self

    @cached_property
    def _shifted(self) -> "Objective":
        return replace(self, constant=self.constant - self.constant[1])

    def value(self, x: Floats) -> Ends:
        """The ends of f(x). They are not finite if x is not."""
        if len(self.linear) == 1:
            return self.crisp_value(float(self.quadratic.end(0).dot(x).dot(x)) / 2 + float(self.linear[0].dot(x)))
        ends = self._end_by_end(x)
        if x[x.argmin()] < 0:
            # A negative factor swaps a product's ends, so each pair of ends is f_middle(x) ∓ f_half_width(|x|).
            at_sizes = self._end_by_end(np.abs(x))
            ends = [(ends[k] + ends[~k]) / 2 + (at_sizes[k] - at_sizes[~k]) / 2 for k in range(len(ends))]
        return tuple(sorted(map(operator.add, ends, self.constant.tolist())))

    def value_by_support(self, x: Floats) -> Ends:
        """As `value` but for the last digits, and far sooner if Q is large and x has few nonzeros."""
        held = np.flatnonzero(x)
        count = len(held)
        if not count or self.quadratic.values.shape[1] < _COST_OF_A_BLOCK + _COST_OF_ITS_ENTRY * count**2:
            return self.value(x)
        block = Matrix((count, count), self.quadratic.block(held, held).reshape(-1, count**2))
        return replace(self, quadratic=block, linear=self.linear[:, held]).value(x[held])

    def crisp_value(self, level: float) -> Ends:
        """The ends of f(x), if all but the constant is crisp and comes to this level."""
        return tuple([level + end for end in self.constant.tolist()])

    def _end_by_end(self, x: Floats) -> list[float]:
        products = self.quadratic.times(x).dot(x).tolist()
        return [product / 2 + linear for product, linear in zip(products, self.linear.dot(x).tolist(), strict=True)]

    def as_minimised(self, value: Ends) -> Ends:
        """A value of this objective as one of its minimisation, or the other way round."""
        return value if self.sign > 0 else tuple([0.0 - end for end in reversed(value)])

    def extended(self, count: int) -> "Objective":
        """With so many more variables at the end, which cost nothing."""
        if not count:
            return self
        size = self.linear.shape[1] + count
        quadratic = Matrix.from_entries((size, size), *self.quadratic.entries())
        quadratic = quadratic.with_values(widened(quadratic.values, len(self.linear)))
        return replace(self, quadratic=quadratic, linear=np.pad(self.linear, [(0, 0), (0, count)]))

    def minimised(self) -> "Objective":
        if self.sign > 0:
            return self
        quadratic = self.quadratic.with_values(negated(self.quadratic.values))
        return Objective(quadratic, negated(self.linear), negated(self.constant), self.shape)

    def costs(self) -> tuple[Crisp, Floats]:
        """Q and c of Yager's index, negated if the problem maximises."""
        parts = self.quadratic.values, self.linear
        quadratic, linear = (self.sign * settled(rank(ends, shape=self.shape), ends) for ends in parts)
        return self.quadratic.laid_out(quadratic), linear
