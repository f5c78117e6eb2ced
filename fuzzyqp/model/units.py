"""The natural unit of each variable: the one in which a problem's numbers lie nearest to 1.

It follows any change of units, so tolerances that are applied in it mean the same however the problem was scaled.
"""

from typing import Any

import numpy as np
from scipy import sparse

from fuzzyqp.model.objective import Objective
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats

_BOUND_WEIGHT = 0.2  # a bound is often a large number that only stands for none
_ENTRIES_OF_Q_PER_VARIABLE = 20


def _within(sizes: Floats, least: float, most: float) -> bool:
    return not np.count_nonzero((sizes > most) | ((sizes < least) & (sizes > 0)))


def is_well_scaled(objective: Objective, region: Region) -> bool:
    """Whether absolute tolerances of about 10⁻⁹ suit the problem as it stands."""
    bounds = np.abs(np.concatenate([region.lb, region.ub]))
    if not _within(bounds[bounds < np.inf], 1e-5, 1e7):
        return False
    if region.rows.shape[0]:
        sizes, sides = region.row_sizes, np.abs(region.sides[-1])
        if not _within(np.concatenate([sizes, region.rows.largest(axis=0)]), 1e-4, 1e5):
            return False
        sides = sides / np.where(sizes > 0, sizes, 1)
        if not _within(sides, 1e-8, 1e7) or 0 < sides.max() < 1e-6:
            return False
    quadratic, linear = objective.quadratic.largest(axis=1), np.abs(objective.linear).max(axis=0)
    tops = np.array([quadratic.max(), linear.max()])
    return _within(np.maximum(quadratic, linear), 1e-7 * tops.max(), np.inf) and _within(
        tops, 1e-7 * tops.max(), np.inf
    )


def natural_units(objective: Objective, region: Region) -> Floats:
    """Powers of two, by a robust fit of the logarithms of all the numbers, after Curtis and Reid (1972)."""
    from scipy.sparse.linalg import lsmr  # slow to import, and seldom needed

    m, n = region.rows.shape
    variable, row, whole = np.arange(n), n + np.arange(m), n + m
    i, j, entries = region.rows.entries()
    p, q, products = objective.quadratic.entries()
    some = (p == q) | (np.arange(len(p)) % (1 + len(p) // (_ENTRIES_OF_Q_PER_VARIABLE * n)) == 0)
    # Each number, with the weight of its equation and the unknown exponents that add to its logarithm.
    equations: list[tuple[Floats, float, list[Any]]] = [
        (entries, 1.0, [j, n + i]),
        (region.sides, 1.0, [row]),
        (objective.linear, 1.0, [variable, np.full(n, whole)]),
        (products[:, some], 1.0, [p[some], q[some], np.full(some.sum(), whole)]),
    ]
    with np.errstate(divide="ignore"):
        equations += [(1 / bound[None], _BOUND_WEIGHT, [variable]) for bound in (region.lb, region.ub)]
    blocks, logarithms, weights = [], [], []
    for numbers, each, unknowns in equations:
        sizes = np.abs(numbers).max(axis=0, initial=0)
        kept = (sizes > 0) & (sizes < np.inf)
        places = np.column_stack(unknowns)[kept].ravel()
        starts = np.arange(0, len(places) + 1, len(unknowns))
        blocks.append(sparse.csr_array((np.ones(len(places)), places, starts), (len(starts) - 1, whole + 1)))
        logarithms.append(np.log2(sizes[kept]))
        weights.append(np.full(len(starts) - 1, each))
    design, target, weight = sparse.vstack(blocks, "csr"), -np.concatenate(logarithms), np.concatenate(weights)
    is_side = np.repeat(np.arange(len(weights)) == 1, list(map(len, weights)))
    exponents, trust = np.zeros(whole + 1), weight
    for _ in range(5 if len(target) else 0):
        weighted = sparse.diags_array(np.sqrt(trust)) @ design
        lengths = np.sqrt(np.maximum(weighted.power(2).sum(axis=0), 1e-12))
        step = lsmr(weighted / lengths, np.sqrt(trust) * (target - design @ exponents), atol=1e-5, maxiter=60)[0]
        exponents += step / lengths
        # A number that is far from the rest is probably rounding noise, and must not set the scale.
        shortfall = target - design @ exponents
        trust = weight / np.maximum(1, np.abs(shortfall) / 3) ** 1.5
        trust[is_side & (shortfall > 3)] /= 100  # a small right side says as little of x's size as a side of 0
    reach = np.maximum(np.abs(region.lb), np.abs(region.ub))
    return np.asarray(np.exp2(np.round(np.minimum(exponents[:n], np.log2(np.where(reach > 0, reach, np.inf))))))
