"""Linear ranking functions, which turn a fuzzy program into a crisp one."""

from typing import Literal

import numpy as np

from fuzzyqp.arrays import Floats
from fuzzyqp.problem import Problem
from fuzzyqp.triangular import Ends

Ranking = Literal["yager", "liou-wang", "centroid", "graded-mean", "adamo", "mode"]


def weights(ranking: Ranking, optimism: float = 0.5, alpha: float = 0.5) -> Ends:
    """The weights of low, mode and high."""
    return {
        "yager": (1 / 4, 1 / 2, 1 / 4),
        # The total integral value: (1 − λ) × the mean of the left side + λ × that of the right.
        "liou-wang": ((1 - optimism) / 2, 1 / 2, optimism / 2),
        "centroid": (1 / 3, 1 / 3, 1 / 3),
        "graded-mean": (1 / 6, 4 / 6, 1 / 6),
        # The right end of the α-cut.
        "adamo": (0.0, alpha, 1 - alpha),
        "mode": (0.0, 1.0, 0.0),
    }[ranking]


YAGER = weights("yager")


def combine(ends: Floats, by: Ends) -> Floats:
    """The weighted sum along the first axis, for weights that sum to 1. Crisp entries stay exact."""
    if len(ends) == 1:
        return np.array(ends[0])
    return np.asarray(ends[1] + by[0] * (ends[0] - ends[1]) + by[2] * (ends[2] - ends[1]))


def ranked(problem: Problem, by: Ends = YAGER) -> Problem:
    """The crisp problem that has each coefficient replaced by its rank."""
    model = problem._model
    return problem.replace(
        Q=combine(model.quadratic, by), c=combine(model.linear, by), constant=combine(model.constant, by)
    )


def costs(program: Problem) -> tuple[Floats, Floats]:
    """Q and c of Yager's index, negated if the problem maximises."""
    model = program._model
    return model.sign * combine(model.quadratic, YAGER), model.sign * combine(model.linear, YAGER)


def is_convex(quadratic: Floats, slack: float = 1e-10) -> bool:
    """Whether no eigenvalue is below −slack, once the matrix is scaled to a unit diagonal."""
    diagonal = quadratic.diagonal()
    if (diagonal < 0).any() or quadratic[diagonal == 0].any():
        return False
    scale = np.sqrt(np.where(diagonal > 0, diagonal, 1))
    try:
        np.linalg.cholesky(quadratic / scale / scale[:, None] + slack * np.eye(len(scale)))
    except np.linalg.LinAlgError:
        return False
    return True
