"""The natural unit of each variable: the one in which a problem's numbers lie nearest to 1.

It follows any change of units, so tolerances that are applied in it mean the same however the problem was scaled.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fuzzyqp.model.matrix import Indices
from fuzzyqp.model.noise import NEGLIGIBLE, TINY, has_tiny_numbers, is_ordinary_but_for_noise
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Floats

_BOUND_WEIGHT = 0.2  # a bound is often a large number that only stands for none
_FAR, _FAR_WEIGHT = 1e7, 0.02  # and so, nearly always, is a bound or an inequality that lies this far out
_WHOLE_WEIGHT = 1e3  # the unit of a whole number is 1, and the others must fit that
_TINY_WEIGHT = 1e-5  # what may be rounding noise only settles the units that nothing else does
_ENTRIES_OF_Q_PER_VARIABLE = 20
_MOST_ENTRIES, _SAMPLE = 50_000, 10  # of more entries in the rows, about so many in each row and column are fitted
_ROUNDS = 5
_FEWEST_STEPS = 4
_MOST_STEPS = 60
_WORK = 2_000_000  # steps times numbers, in a round
_SECONDS_TO_FIT, _SECONDS_TO_SCALE = 2e-6, 1e-7  # for each number


def _within(sizes: Floats, least: float, most: float) -> bool:
    return not np.count_nonzero((sizes > most) | ((sizes < least) & (sizes > 0)))


def is_well_scaled(objective: Objective, region: Region) -> bool:
    """Whether absolute tolerances of about 10⁻⁹ suit the problem as it stands."""
    buy_in = () if region.domain.buy_in is None else region.domain.buy_in
    bounds = np.abs(np.concatenate([region.lb, region.ub, buy_in]))
    if not _within(bounds[bounds < np.inf], 1e-5, _FAR) or has_tiny_numbers(objective, region):
        return False
    if region.rows.shape[0]:
        sizes = region.row_sizes
        sides = np.abs(region.sides[-1])
        if not _within(np.concatenate([sizes, region.rows.largest(axis=0)]), 1e-4, 1e5):
            return False
        sides = sides / np.where(sizes > 0, sizes, 1)
        if not _within(sides, 1e-8, _FAR) or 0 < sides.max() < 1e-6:
            return False
    quadratic, linear = objective.quadratic.largest(axis=1), np.abs(objective.linear).max(axis=0)
    tops = np.array([quadratic.max(), linear.max()])
    return _within(np.maximum(quadratic, linear), 1e-7 * tops.max(), np.inf) and _within(
        tops, 1e-7 * tops.max(), np.inf
    )


class _Equations(NamedTuple):
    """For each number, the unknown exponents that should add up to its target, which is minus its logarithm."""

    design: sparse.csr_array
    target: Floats
    weight: Floats
    is_tiny: Flags
    is_side: Flags


def natural_units(objective: Objective, region: Region) -> Floats:
    """Powers of two, by a robust fit of the logarithms of all the numbers, after Curtis and Reid (1972)."""
    integer = region.domain.entries("integer")
    if integer.all():
        return np.ones(len(integer))
    equations = _equations(objective, region)
    if equations.is_tiny.any() and is_ordinary_but_for_noise(objective, region):
        equations.weight[equations.is_tiny] = 0
    units = np.exp2(_fitted(equations)[: len(region.lb)])
    reach = np.maximum(np.abs(region.lb), np.abs(region.ub))
    is_zero = reach <= np.minimum(NEGLIGIBLE * units, TINY)
    units = np.exp2(np.round(np.log2(np.where(is_zero, units, np.minimum(units, reach)))))
    return np.where(integer, 1.0, units)


def fitting_seconds(objective: Objective, region: Region) -> float:
    """An estimate for finding the natural units and putting the problem into them."""
    (m, n) = region.rows.shape
    in_q = objective.quadratic.nonzeros
    in_rows = region.rows.nonzeros
    fitted = min(in_rows, _MOST_ENTRIES + _SAMPLE * (n + m)) + min(in_q, _ENTRIES_OF_Q_PER_VARIABLE * n) + 2 * n + m
    return _SECONDS_TO_FIT * fitted + _SECONDS_TO_SCALE * (in_q + in_rows)


def _equations(objective: Objective, region: Region) -> _Equations:
    """The unknowns are the exponents of the variables, of the rows, and of the objective as a whole."""
    m, n = region.rows.shape
    variable = np.arange(n)
    row = n + np.arange(m)
    whole = n + m

    def group(numbers: Floats, unknowns: list[Indices], weight: Floats | float = 1.0) -> _Equations:
        sizes = np.abs(numbers).max(axis=0, initial=0)
        kept = (sizes > 0) & (sizes < np.inf)
        places = np.column_stack(unknowns)[kept].ravel()
        starts = np.arange(0, len(places) + 1, len(unknowns))
        design = sparse.csr_array((np.ones(len(places)), places, starts), (len(starts) - 1, whole + 1))
        weights = np.broadcast_to(weight, len(kept))[kept]
        return _Equations(design, -np.log2(sizes[kept]), weights, sizes[kept] < TINY, np.zeros(len(weights), bool))

    i, j, entries = region.rows.entries()
    sample = _sample(i, j)
    p, q, products = objective.quadratic.entries()
    some = (p == q) | (np.arange(len(p)) % (1 + len(p) // (_ENTRIES_OF_Q_PER_VARIABLE * n)) == 0)
    is_far = (region.sides[-1] > _FAR * region.row_sizes) & (np.arange(m) < region.inequalities)
    sides = group(region.sides, [row], np.where(is_far, _FAR_WEIGHT, 1.0))
    groups = [
        group(entries[:, sample], [j[sample], n + i[sample]]),
        sides._replace(is_side=~sides.is_side),
        group(objective.linear, [variable, np.full(n, whole)]),
        group(products[:, some], [p[some], q[some], np.full(some.sum(), whole)]),
    ]
    integer = region.domain.entries("integer")
    groups.append(group(1.0 * integer[None], [variable], _WHOLE_WEIGHT))
    for bound in (region.lb, region.ub, region.domain.entries("buy_in")):
        bounds = group(bound[None], [variable], np.where(np.abs(bound) > _FAR, _FAR_WEIGHT, _BOUND_WEIGHT))
        groups.append(bounds._replace(target=-bounds.target))  # a unit divides a bound
    designs, *others = zip(*groups, strict=True)
    return _Equations(sparse.vstack(designs, "csr"), *map(np.concatenate, others))


def _sample(rows: Indices, columns: Indices) -> Flags:
    if len(rows) <= _MOST_ENTRIES:
        return np.ones(len(rows), bool)
    fewest = np.minimum(np.bincount(rows)[rows], np.bincount(columns)[columns])
    return np.asarray(np.random.default_rng(0).random(len(rows)) * fewest < _SAMPLE)


def _fitted(equations: _Equations) -> Floats:
    from scipy.sparse.linalg import lsmr  # slow to import, and seldom needed

    design, target, weight, is_tiny, is_side = equations
    design.sum_duplicates()
    weighted = design.copy()
    squares = design.power(2)
    exponents = np.zeros(design.shape[1])
    trust = weight
    steps = min(max(_WORK // (len(target) + 1), _FEWEST_STEPS), _MOST_STEPS)
    for _ in range(_ROUNDS if len(target) else 0):
        roots = np.sqrt(trust)
        lengths = np.sqrt(np.maximum(trust @ squares, 1e-12))
        weighted.data = design.data * np.repeat(roots, np.diff(design.indptr)) / lengths[design.indices]
        step = lsmr(weighted, roots * (target - design @ exponents), atol=1e-5, maxiter=steps)[0]
        exponents += step / lengths
        # A number that is far from the rest must not set the scale.
        shortfall = target - design @ exponents
        trust = weight / np.maximum(1, np.abs(shortfall) / 3) ** 1.5
        trust[(is_side | is_tiny) & (shortfall > 3)] /= 100  # if too small, these say as little as a 0 would
        # The first round trusts tiny numbers, so that a whole row or column in tiny units finds its scale.
        trust[is_tiny] *= _TINY_WEIGHT
    return exponents
