"""The dense, triangular layout that the present kernels read."""

from typing import NamedTuple

import numpy as np

from fuzzyqp.numbers.arrays import Floats

Ends = tuple[float, float, float]


class Model(NamedTuple):
    quadratic: Floats
    linear: Floats
    constant: Floats
    sign: float
    rows: Floats
    lower: Floats
    upper: Floats


def model_of(problem):
    if "_model" not in vars(problem):
        o, r = problem.objective, problem.region
        if o.ends == 4 or not r.is_crisp:
            raise NotImplementedError("trapezoids and fuzzy rows cannot be solved yet")
        vars(problem)["_model"] = Model(
            o.quadratic.dense(),
            o.linear,
            np.array(o.constant),
            o.sign,
            np.ascontiguousarray(r.rows.dense()[0]),
            np.r_[r.lb, r.floors],
            np.r_[r.ub, r.sides[0]],
        )
    return vars(problem)["_model"]


def costs(problem):
    q, c = problem.objective.costs()
    return (q.toarray() if hasattr(q, "toarray") else q), c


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


def margin_of_ends(m: Ends, n: Ends) -> float:
    # All of Kerre's cases are 2ΔY − sign(Δb) min(Δb²/S, S), S being the width of the two facing sides.
    rise = n[1] - m[1]
    twice_yager = ((n[0] - m[0]) + (n[2] - m[2])) / 2 + rise
    facing = (m[2] - m[1]) + (n[1] - n[0]) if rise > 0 else (n[2] - n[1]) + (m[1] - m[0])
    if abs(rise) < facing:
        return twice_yager - rise * abs(rise) / facing
    return twice_yager - facing if rise > 0 else twice_yager + facing
