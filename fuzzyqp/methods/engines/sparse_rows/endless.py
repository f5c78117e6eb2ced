"""The look for a feasible ray along which the costs fall for ever, once a descent has gone very far."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.methods.engines.rays import examine_ray, without_noise
from fuzzyqp.methods.engines.sparse_rows.position import Position
from fuzzyqp.methods.engines.sparse_rows.targets import Vertices
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats

_STEPS = 5


def has_endless_ray(problem: Problem, costs: Costs, position: Position, deadline: float) -> bool:
    """True is a proof, and False is not."""
    origin = problem.region.clipped(np.zeros(problem.n))
    for direction in _candidates(position, deadline):
        # Far out, the slope of a ray with Q d = 0 is lost in rounding, and it is the same everywhere.
        ray = without_noise(direction)
        is_level = not (np.abs(position.quadratic @ ray) > 1e-9 * (abs(position.quadratic) @ np.abs(ray))).any()
        if ray.any() and examine_ray(problem, costs, origin if is_level else position.x, ray).for_ever:
            return True
    return False


def _candidates(position: Position, deadline: float) -> Iterator[Floats]:
    region, quadratic = position.region, position.quadratic
    lb, ub = np.where(np.isinf(region.lb), -position.units, 0.0), np.where(np.isinf(region.ub), position.units, 0.0)

    def endless_directions(rows: Matrix) -> Vertices:
        return Vertices(Region.crisp(rows, np.zeros(rows.shape[0]), region.inequalities, lb, ub), deadline)

    pivots = 10 * (len(lb) + region.rows.shape[0])
    directions, slopes = endless_directions(region.rows), position.gradient
    for _ in range(_STEPS):
        if (direction := directions.lowest(slopes, lb, ub, pivots)) is None or not direction.any():
            break
        yield direction
        slopes = quadratic @ direction
    sizes = abs(quadratic) @ np.ones(len(lb))
    level = sparse.diags_array(1 / sizes[sizes > 0]) @ quadratic[sizes > 0]
    directions = endless_directions(Matrix.from_sparse([sparse.vstack([position.rows, level])]))
    if (direction := directions.lowest(position.linear, lb, ub, pivots)) is not None:
        yield direction
