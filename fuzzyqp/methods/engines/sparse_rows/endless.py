"""The look for a feasible ray along which the costs fall for ever, once a descent has gone very far."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.methods.engines.rays import examine_ray, without_noise
from fuzzyqp.methods.engines.sparse_rows.position import Position
from fuzzyqp.methods.engines.sparse_rows.targets import Vertices
from fuzzyqp.model.domain import Domain
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Floats

_STEPS = 5
_MOST_WORK = 10**8  # pivots times variables and rows


def is_plainly_bounded(region: Region) -> bool:
    """Whether the rows supply the missing bounds, each row by itself. False proves nothing."""
    return region.is_boxed or not np.any(open_ends(region))


def open_ends(region: Region) -> tuple[Flags, Flags]:
    """The variables that neither a bound nor a single row keeps from falling for ever, and from rising."""
    rows = region.rows.end(0)
    stack = sparse.vstack if region.rows.is_sparse else np.vstack
    rows = stack([rows, -rows[region.inequalities :]])
    positive = (rows > 0).astype(np.float32)
    negative = (rows < 0).astype(np.float32)
    no_lb, no_ub = np.isinf(region.lb), np.isinf(region.ub)
    for _ in range(3):
        # A row keeps a term from rising for ever if none of its other terms can fall for ever.
        falling = positive @ no_lb + negative @ no_ub
        none = falling == 0
        one = falling == 1
        no_lb, no_ub = (
            no_lb & (none @ negative + no_ub * (one @ negative) == 0),
            no_ub & (none @ positive + no_lb * (one @ positive) == 0),
        )
    return no_lb, no_ub


def has_plain_ray(problem: Problem, costs: Costs, x: Floats) -> bool:
    """Whether there is one among the variables that no row holds back. It costs a few passes over the nonzeros."""
    region = problem.region
    quadratic = problem.objective.quadratic.laid_out(costs.quadratic)
    rows = region.rows.end(0)
    bends = costs.factor * quadratic.diagonal()
    slopes = costs.factor * (quadratic @ x + costs.linear)
    tied = abs(rows[region.inequalities :]).sum(axis=0) > 0
    for sign, bounds in ((1.0, region.ub), (-1.0, region.lb)):
        is_free = np.isinf(bounds) & ~tied & ((sign * rows > 0).sum(axis=0) == 0)
        falls = np.flatnonzero(is_free & ((bends < 0) | ((bends == 0) & (sign * slopes < 0))))
        rays = [is_free * np.maximum(sign * x, 0), *(np.eye(1, problem.n, j)[0] for j in falls[:3])]
        if any(ray.any() and examine_ray(problem, costs, x, sign * ray).for_ever for ray in rays):
            return True
    return False


def has_endless_ray(problem: Problem, costs: Costs, position: Position, deadline: float) -> bool:
    """True is a proof, and False is not."""
    if has_plain_ray(problem, costs, position.x):
        return True
    origin = problem.region.clipped(np.zeros(problem.n))
    for direction in _candidates(position, deadline):
        # Far out, the slope of a ray with Q d = 0 is lost in rounding, and it is the same everywhere.
        ray = without_noise(direction)
        is_level = not (np.abs(position.quadratic @ ray) > 1e-9 * (abs(position.quadratic) @ np.abs(ray))).any()
        if ray.any() and examine_ray(problem, costs, origin if is_level else position.x, ray).for_ever:
            return True
    return False


def _candidates(position: Position, deadline: float) -> Iterator[Floats]:
    region = position.region
    quadratic = position.quadratic
    lb, ub = np.where(np.isinf(region.lb), -position.units, 0.0), np.where(np.isinf(region.ub), position.units, 0.0)

    def endless_directions(rows: Matrix) -> Vertices:
        return Vertices(Region.crisp(rows, np.zeros(rows.shape[0]), region.inequalities, Domain(lb, ub)), deadline)

    pivots = min(10 * (size := sum(region.rows.shape)), _MOST_WORK // size)
    directions = endless_directions(region.rows)
    slopes = position.gradient
    for step in range(_STEPS):
        if (direction := directions.lowest(slopes, lb, ub, pivots)) is None or not slopes @ direction < 0:
            if not step:
                return  # no endless direction even begins to fall
            break
        yield direction
        slopes = quadratic @ direction
    sizes = abs(quadratic) @ np.ones(len(lb))
    level = sparse.diags_array(1 / sizes[sizes > 0]) @ quadratic[sizes > 0]
    directions = endless_directions(Matrix.from_sparse([sparse.vstack([position.rows, level])]))
    if (direction := directions.lowest(position.linear, lb, ub, pivots)) is not None:
        yield direction
