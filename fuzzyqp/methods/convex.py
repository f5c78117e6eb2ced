"""The minimum of a crisp convex quadratic over a region, by a library."""

import math

import numpy as np

from fuzzyqp.methods.convex_libraries import Answer, by_daqp, by_piqp, suits_daqp
from fuzzyqp.methods.repair import repair
from fuzzyqp.model.convexity import can_factorise, is_convex
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats


def solve_convex(region: Region, quadratic: Crisp, linear: Floats, seconds: float = math.inf) -> Answer | None:
    """A feasible point, or None if the libraries fail, or would clearly need more than so many seconds."""
    rows, lower, upper = region.unit_rows()
    if not can_factorise(quadratic, rows, seconds):
        return None
    # The libraries' tolerances are absolute.
    size = max(abs(quadratic).max(), np.abs(linear).max()) or 1.0
    quadratic, linear = quadratic / size, linear / size
    small_and_strict = suits_daqp(rows) and is_convex(quadratic, slack=-1e-6)
    for library in (by_daqp, by_piqp) if small_and_strict else (by_piqp,):
        answer = library(quadratic, linear, rows, lower, upper)
        if answer is not None and (x := repair(region, answer.x)) is not None:
            return Answer(x, answer.converged)
    return None
