"""What the engines for structures in binary variables share."""

import numpy as np

from fuzzyqp.model.features import FUZZY_COSTS, Feature
from fuzzyqp.model.problem import Problem

BINARY = FUZZY_COSTS | {Feature.INTEGERS}


def is_zero_one(problem: Problem) -> bool:
    """Whether each variable is binary, or fixed at 0 or 1."""
    choices = problem.region.choices
    if choices is None or problem.region.is_empty_box:
        return False
    is_fixed = (choices.lb == choices.ub) & ((choices.lb == 0) | (choices.lb == 1))
    return bool(np.all(choices.binary | is_fixed))
