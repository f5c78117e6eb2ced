"""Continuous variables that only take up the slack of an equality, as the z of "minimise z, where z = c · x" does."""

import dataclasses

import numpy as np
from scipy import sparse

from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.chain import Reduction


def has_only_slacks(problem: Problem) -> bool:
    """Whether each variable is a whole number, or else stands outside Q in one row only: an equality of its own."""
    region = problem.region
    choices = region.choices
    if choices is None:
        return False
    rest = ~choices.integer
    count = np.count_nonzero(rest)
    if not 0 < count <= problem.m - region.inequalities or (choices.counted | (choices.buy_in > 0))[rest].any():
        return False
    i, j, _ = region.rows.entries()
    rows = i[rest[j]]
    is_one_each = len(rows) == len(np.unique(rows)) == len(np.unique(j[rest[j]])) == count
    return bool(
        is_one_each and rows.min() >= region.inequalities and not problem.objective.quadratic.largest(1)[rest].any()
    )


class WithoutSlacks(Reduction):
    """Each slack is fixed at 0, so that Q keeps its places, and its bounds pass to its row.

    The rows must be crisp. The objective stays as it is, so linear costs must go through `linear_costs`.
    """

    def __init__(self, problem: Problem) -> None:
        region = problem.region
        choices = region.choices
        assert choices is not None
        self._is_slack = is_slack = ~choices.integer
        i, j, entries = region.rows.entries()
        at_slacks = is_slack[j]
        self._slacks = j[at_slacks]
        own_rows = i[at_slacks]
        rows = region.rows.sparse_end(0)
        sides = region.sides[0]
        # The slacks are offsets − rates @ x.
        self._rates = (
            sparse.diags_array(1 / entries[0, at_slacks]) @ rows[own_rows] @ sparse.diags_array(1.0 - is_slack)
        )
        self._offsets = sides[own_rows] / entries[0, at_slacks]
        self._bounds = choices.lb[self._slacks], choices.ub[self._slacks]

        limits = np.r_[self._offsets - self._bounds[0], self._bounds[1] - self._offsets]
        is_finite = np.isfinite(limits)
        added = sparse.vstack([self._rates, -self._rates], format="csr")[is_finite]
        others = np.setdiff1d(np.arange(problem.m), own_rows)
        domain = region.domain.with_bounds(np.where(is_slack, 0.0, region.lb), np.where(is_slack, 0.0, region.ub))
        whole = Region.crisp(
            Matrix.from_sparse([sparse.vstack([added, rows[others]])]),
            np.r_[limits[is_finite], sides[others]],
            region.inequalities + added.shape[0],
            dataclasses.replace(domain, integer=np.ones(problem.n, bool)),
        )
        super().__init__(Problem.from_parts(problem.objective, whole))

    def linear_costs(self, linear: Floats) -> tuple[Floats, float]:
        """The same costs without the slacks, and the constant that they leave."""
        of_slacks = linear[self._slacks]
        return self.apply(linear) - of_slacks @ self._rates, float(of_slacks @ self._offsets)

    def apply(self, x: Floats) -> Floats:
        return np.where(self._is_slack, 0.0, x)

    def invert(self, x: Floats) -> Floats:
        full = x.copy()
        full[self._slacks] = np.clip(self._offsets - self._rates @ x, *self._bounds)
        return full
