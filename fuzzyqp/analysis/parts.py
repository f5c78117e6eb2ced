"""A problem split into parts that have nothing to do with each other, so that a huge one cannot hide a small one."""

import dataclasses

import numpy as np
from scipy import sparse

from fuzzyqp.analysis.programs import blocks, without_constant
from fuzzyqp.model.domain import Domain
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Floats
from fuzzyqp.numbers.ends import alike, narrowed
from fuzzyqp.reductions.chain import Reduction

_APART = 1e3  # blocks whose sizes are nearer than this stay together


class Part(Reduction):
    """The marked variables, with the others held at a point. No product may join the two kinds."""

    def __init__(self, whole: Problem, point: Floats, variables: Flags) -> None:
        self._point = point
        self._variables = variables
        objective = whole.objective
        region = whole.region
        held = np.where(variables, 0, point)
        rows = _columns(region.rows, variables)
        self.rows: Flags = rows.largest(axis=1) > 0  # those of the whole that it keeps
        quadratic = _columns(objective.quadratic, variables).take(variables)
        constant = np.add(*alike(narrowed(np.array(without_constant(whole).objective.value(held))), objective.constant))
        super().__init__(
            Problem.from_parts(
                Objective.of(quadratic, objective.linear[:, variables], constant, objective.shape, objective.sign),
                Region.crisp(
                    rows.take(self.rows),
                    (region.sides[0] - region.rows.end(0) @ held)[self.rows],
                    int(self.rows[: region.inequalities].sum()),
                    _domain(region.domain, variables, held),
                ),
            )
        )

    def apply(self, x: Floats) -> Floats:
        return x[self._variables]

    def invert(self, x: Floats) -> Floats:
        whole = self._point.copy()
        whole[self._variables] = x
        return whole


def _domain(whole: Domain, variables: Flags, held: Floats) -> Domain:
    """The nonzeros that are held use up their share of a count."""
    domain = whole.taken(variables)
    if not domain.entries("counted").any():
        return dataclasses.replace(domain, max_nonzero=None, min_nonzero=None, counted=None)
    used = int(np.count_nonzero(held[whole.entries("counted")]))
    most = None if whole.max_nonzero is None else whole.max_nonzero - used
    fewest = None if whole.min_nonzero is None else max(whole.min_nonzero - used, 0)
    return dataclasses.replace(domain, max_nonzero=most, min_nonzero=fewest)


def _columns(matrix: Matrix, kept: Flags) -> Matrix:
    if kept.all():
        return matrix
    i, j, values = matrix.entries()
    shape = matrix.shape[0], int(kept.sum())
    return Matrix.from_entries(shape, i[kept[j]], (np.cumsum(kept) - 1)[j[kept[j]]], values[:, kept[j]])


def unlike_parts(problem: Problem, point: Floats, linking: Flags) -> list[Flags]:
    """The variables of each part, by the size of their costs at a point, smallest first.

    Products link variables, as do the marked rows and a count.
    """
    objective = problem.objective
    reach = np.maximum(np.abs(point), 1)
    products = objective.quadratic.laid_out(np.abs(objective.quadratic.values).max(axis=0))
    terms = reach * (np.abs(objective.linear).max(axis=0) + products @ reach)
    rows = problem.region.rows.end(0)[linking]
    if not terms.any() or np.asarray((rows != 0).sum(axis=1)).max(initial=0) == problem.n:
        return [np.ones(problem.n, bool)]
    links = [sparse.csr_array(products) + sparse.eye_array(problem.n), sparse.csr_array(rows)]
    if problem.region.domain.has_count:
        links.append(sparse.csr_array(problem.counted[None]))
    block = blocks(sparse.vstack(links))
    sizes = np.bincount(block, terms)[block]
    steps = np.unique(sizes[sizes > 0])
    part = np.searchsorted(steps[1:][steps[1:] > _APART * steps[:-1]], sizes, "right")
    # A huge bound costs SCIP its accuracy, however far the point is from it.
    bounds = np.abs([problem.lb, problem.ub])
    is_wide = np.bincount(block, (np.isfinite(bounds) & (bounds > _APART**2 * reach)).any(axis=0))[block] > 0
    labels = 2 * part + is_wide
    return [labels == label for label in np.unique(labels)]
