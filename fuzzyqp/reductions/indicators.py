"""Buy-ins and a count of the nonzeros as rows on binary variables, for what knows only whole numbers."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fuzzyqp.model.choices import Choices
from fuzzyqp.model.domain import Domain
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Floats, Ints
from fuzzyqp.reductions.chain import Reduction, distinct_names


class _Rows(NamedTuple):
    """matrix @ (x, indicators) ≤ sides"""

    matrix: sparse.csr_array
    sides: Floats
    names: list[str]


def needs_indicator(choices: Choices) -> Flags:
    """A binary variable is its own."""
    return choices.optional & ~choices.binary & ((choices.buy_in > 0) | choices.counted)


def needs_bound(choices: Choices) -> Flags:
    """Those that need an indicator, but for a plain buy-in on one side of 0."""
    return needs_indicator(choices) & (choices.counted | ((choices.lb < 0) & (choices.ub > 0)))


class Indicators(Reduction):
    """One more binary variable, at the end, for each side of 0 on which such a variable may be held.

    The rows must be crisp. `lb` and `ub` hold at every feasible point, and are finite wherever `needs_bound`.
    Without a bound, a buy-in t gets a whole number k ≥ 0 instead, with tk ≤ |x| ≤ 2tk. Those ranges leave no other gap.
    """

    def __init__(self, problem: Problem, lb: Floats, ub: Floats) -> None:
        region = problem.region
        choices = region.choices
        assert choices is not None
        self._n = problem.n
        self._choices = choices
        self._names = problem.variables
        self._switched = np.flatnonzero(needs_indicator(choices))
        above = self._switched[choices.ub[self._switched] > 0]
        below = self._switched[choices.lb[self._switched] < 0]
        self._owners = np.r_[above, below]
        self._signs = np.r_[np.ones(len(above)), -np.ones(len(below))]
        self._width = problem.n + len(self._owners)
        self._is_endless = np.isinf(ub - lb)[self._owners]

        added = [self._links(1.0, ub), self._links(-1.0, -lb), self._one_side_only(), self._count()]
        own = region.rows.sparse_end(0)
        own = sparse.hstack([own, sparse.csr_array((problem.m, len(self._owners)))], format="csr")
        split = region.inequalities
        rows = sparse.vstack([own[:split], *(part.matrix for part in added), own[split:]])
        sides = np.concatenate([region.sides[0, :split], *(part.sides for part in added), region.sides[0, split:]])
        count = len(sides) - problem.m
        most = np.where(self._is_endless, np.inf, 1.0)
        indicators = Domain(np.zeros(len(most)), most, np.ones(len(most), bool))
        domain = Domain(choices.lb, choices.ub, choices.integer).extended(indicators)
        linked = Region.crisp(Matrix.from_sparse([rows]), sides, split + count, domain)
        linked = dataclasses.replace(linked, mirrored=np.r_[region.mirrored, np.zeros(count, bool)])

        # The author's names come first, so that it is ours that give way.
        row_names = distinct_names([*problem.constraints, *(name for part in added for name in part.names)])
        row_names = (*row_names[:split], *row_names[problem.m :], *row_names[split : problem.m])
        variables = [*self._names, *self._named(above, "held"), *self._named(below, "short")]
        objective = problem.objective.extended(len(self._owners))
        super().__init__(Problem.from_parts(objective, linked, problem.name, distinct_names(variables), row_names))

    def apply(self, x: Floats) -> Floats:
        sizes = self._signs * x[self._owners]
        indicators = 1.0 * (sizes > 0)
        endless = self._is_endless
        indicators[endless] = sizes[endless] // self._choices.least_size[self._owners[endless]]
        return np.concatenate([x, indicators])

    def invert(self, x: Floats) -> Floats:
        return x[: self._n]

    def _named(self, variables: Ints, suffix: str) -> list[str]:
        return [f"{self._names[j]}_{suffix}" for j in variables]

    def _on_indicators(self, weights: Floats) -> sparse.csr_array:
        """A row for each of the problem's variables, with these weights on its indicators."""
        places = self._owners, np.arange(self._n, self._width)
        return sparse.csr_array((weights, places), (self._n, self._width))

    def _links(self, sign: float, reach: Floats) -> _Rows:
        """sign × x is at most its reach if x is held on that side, minus its least size if on the other, and else 0."""
        least = self._choices.least_size
        reach = np.where(self._is_endless, 2 * least[self._owners], np.maximum(reach[self._owners], 0))
        weights = np.where(self._signs == sign, -reach, least[self._owners])
        bound = self._choices.ub if sign > 0 else -self._choices.lb
        kept = self._switched[((bound > 0) | (least > 0))[self._switched]]  # the others only repeat a bound
        matrix = sign * sparse.eye_array(self._n, self._width, format="csr") + self._on_indicators(weights)
        return _Rows(matrix[kept], np.zeros(len(kept)), self._named(kept, "most" if sign > 0 else "least"))

    def _one_side_only(self) -> _Rows:
        both = np.flatnonzero(np.bincount(self._owners) == 2)
        return _Rows(self._on_indicators(np.abs(self._signs))[both], np.ones(len(both)), self._named(both, "side"))

    def _count(self) -> _Rows:
        choices = self._choices
        row = np.r_[choices.counted & choices.binary, choices.counted[self._owners]].astype(float)
        kept = np.array([choices.most < choices.counted.sum(), choices.fewest > 0])
        sides = np.array([choices.most - choices.always_held, choices.always_held - choices.fewest], float)
        names = np.array(["max_nonzero", "min_nonzero"])[kept].tolist()
        return _Rows(sparse.csr_array(np.array([row, -row])[kept]), sides[kept], names)
