"""The check behind `unbounded`, and behind any very long step. It uses the problem's own numbers alone."""

from typing import NamedTuple

import numpy as np

from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

_FARTHEST = 1e100  # only rounding errors lead so far, and the terms would overflow


class Ray(NamedTuple):
    falls: bool  # the costs really fall along it, and not only by rounding noise
    for_ever: bool  # and they go on falling, within the region


def examine_ray(problem: Problem, costs: Costs, x: Floats, direction: Floats) -> Ray:
    if not np.abs(x).max() < _FARTHEST:
        return Ray(falls=False, for_ever=False)
    quadratic = problem.objective.quadratic.laid_out(costs.factor * costs.quadratic)
    linear = costs.factor * costs.linear
    sizes = np.abs(direction)
    region = problem.region
    bend = quadratic @ direction
    bend_sizes = abs(quadratic) @ sizes
    curvature = direction @ bend
    noise = 1e-14 * (sizes @ bend_sizes)
    concave = curvature < -1e3 * noise
    flat = curvature <= noise
    inexact = 0.0
    if flat:
        # A direction that is flat to 14 digits is only known to 7. What is left of Q d below that is no slope.
        share = np.abs(bend) / np.where(bend_sizes > 0, bend_sizes, 1)
        inexact = share[share <= 1e-6].max(initial=0)
        bend = np.where(share > 1e-6, bend, 0)
    terms = np.abs(linear) @ sizes + np.abs(x) @ np.where(bend != 0, bend_sizes, 0)
    sloping = linear @ direction + x @ bend < -(1e-10 + 100 * inexact) * terms

    rows = region.rows.end(0)
    drift = rows @ direction
    drift[region.inequalities :] = np.abs(drift[region.inequalities :])
    blocked = np.where(direction > 0, region.ub < np.inf, (direction < 0) & (region.lb > -np.inf)).any()
    endless = not blocked and (drift <= 1e-12 * (abs(rows) @ sizes)).all()
    return Ray(bool(concave or sloping), bool(endless and (concave or (sloping and flat))))


def without_noise(direction: Floats) -> Floats:
    return np.where(np.abs(direction) > 1e-9 * np.abs(direction).max(), direction, 0.0)
