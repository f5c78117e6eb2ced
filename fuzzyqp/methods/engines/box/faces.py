"""The way across a face of a box, where moves of single variables only crawl."""

from collections.abc import Callable

import numpy as np
import scipy  # its `optimize` is slow to import, and is loaded when the box engine rehearses

from fuzzyqp.methods.engines.box.kernels.state import DIAGONAL, GRADIENT, LOWER, UPPER, X
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Floats

_OPTIONS = {"ftol": 1e-15, "gtol": 0, "maxiter": 2000}


def step_across_face(v: Floats, quadratic: Crisp, factor: float, is_late: Callable[[], bool]) -> Floats:
    """L-BFGS-B's step for the convex variables, from the box engine's vectors."""
    step = np.zeros(v.shape[1])
    free = np.flatnonzero(v[DIAGONAL] > 0)
    slopes = v[GRADIENT, free]
    roots = np.sqrt(v[DIAGONAL, free])
    block = quadratic[free][:, free]
    # In these units the diagonal is 1, and the gradient no larger.
    if not (size := (np.abs(slopes) / roots).max(initial=0)):
        return step
    unit = size / roots

    def level(scaled: Floats) -> tuple[float, Floats]:
        bend = factor * (block @ (unit * scaled))
        return (unit * scaled) @ (slopes + bend / 2) / size**2, unit * (slopes + bend) / size**2

    def look(scaled: Floats) -> None:
        if is_late() or np.abs(unit * scaled).max() > 1e12:
            raise StopIteration

    bounds = scipy.optimize.Bounds(*((v[LOWER : UPPER + 1, free] - v[X, free]) / unit))
    with np.errstate(all="ignore"):
        found = scipy.optimize.minimize(
            level, 0 * unit, (), "L-BFGS-B", True, bounds=bounds, callback=look, options=_OPTIONS
        )
    if found.fun < 0:
        step[free] = unit * found.x
    return step
