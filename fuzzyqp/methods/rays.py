"""Look for a feasible ray along which Yager's index improves for ever, where a method has not met one."""

import numpy as np

from fuzzyqp.kernels import codes
from fuzzyqp.kernels.bridge import costs, is_convex, model_of
from fuzzyqp.methods.search import Outcome, search
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats


def _short_search(problem: Problem, start: Floats | None, deadline: float) -> Outcome:
    return search(problem, codes.VNS, start, max_iter=400 // (20 + problem.n), t_max=5, deadline=deadline)


def search_meets_ray(problem: Problem, x: Floats, deadline: float) -> bool:
    """Whether a short search from x runs off along a ray. For a convex problem that settles the matter."""
    # Far out along the ray its slope is lost in rounding, so then a fresh point is tried too.
    starts = [x, None] if np.abs(x).max() > 1e6 else [x]
    return any(_short_search(problem, start, deadline).stop == codes.UNBOUNDED for start in starts)


def has_concave_ray(problem: Problem, deadline: float) -> bool:
    """Whether a search of the region's endless directions finds one along which the index curves down.

    Deciding that is NP-hard, so True is a proof and False is not.
    """
    quadratic, _ = costs(problem)
    lower, upper = np.where(np.isinf(problem.lb), -1.0, 0.0), np.where(np.isinf(problem.ub), 1.0, 0.0)
    endless = lower < upper
    quadratic = quadratic[np.ix_(endless, endless)]
    if is_convex(quadratic):
        return False
    directions = Problem(
        Q=quadratic,
        c=np.zeros(len(quadratic)),
        A=problem.A[:, endless],
        b=0 * problem.b,
        Aeq=problem.Aeq[:, endless],
        beq=0 * problem.beq,
        lb=lower[endless],
        ub=upper[endless],
    )
    outcome = _short_search(directions, None, deadline)
    if not outcome.found:
        return False
    ray = np.where(np.abs(outcome.x) > 1e-12, outcome.x, 0.0)
    drift, noise = model_of(directions).rows @ ray, 1e-10 * np.abs(model_of(directions).rows) @ np.abs(ray)
    drift[len(problem.b) :] = np.abs(drift[len(problem.b) :])
    curves_down = ray @ quadratic @ ray < -1e-8 * np.abs(ray) @ np.abs(quadratic) @ np.abs(ray)
    return bool(curves_down and (drift <= noise).all())
