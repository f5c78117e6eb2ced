"""Ranking functions, which put one crisp number in the place of a fuzzy one."""

from typing import Any, Literal, get_args

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.ends import alpha_cut
from fuzzyqp.numbers.order import yager_index

Ranking = Literal["yager", "liou-wang", "centroid", "graded-mean", "adamo", "mode"]
RANKINGS: tuple[Ranking, ...] = get_args(Ranking)


def rank(
    ends: Floats, ranking: Ranking = "yager", shape: Any = 1.0, optimism: float = 0.5, alpha: float = 0.5
) -> Floats:
    """The rank of each number. Crisp ones stay exact. All are linear in the ends, but for a trapezoid's centroid."""
    if len(ends) == 1:
        return np.array(ends[0])
    core = ends[-2] - ends[1]
    left = ends[1] - ends[0]
    right = ends[-1] - ends[-2]
    middle = ends[1] + core / 2
    mean_side = shape / (shape + 1)
    if ranking == "yager":
        return np.asarray(ends[1] + yager_index((-left, 0.0, core, core + right), shape))
    if ranking == "liou-wang":
        # The total integral value: (1 − λ) × the mean of the left side + λ × that of the right.
        return np.asarray(ends[1] - (1 - optimism) * mean_side * left + optimism * (core + mean_side * right))
    if ranking == "centroid":
        area = core + mean_side * (left + right)
        moment = (right - left) * (mean_side * core + shape / (shape + 2) * (left + right)) / 2
        return np.asarray(middle + moment / np.where(area > 0, area, 1))
    if ranking == "graded-mean":
        # The middles of the cuts, each weighted by its level.
        return np.asarray(middle + (right - left) * mean_side * shape / (2 * shape + 1))
    return np.asarray(alpha_cut(ends, alpha, shape)[1] if ranking == "adamo" else middle)
