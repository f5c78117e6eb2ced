"""`vns-paper`: Algorithm 1 as printed. The step numbers are the paper's."""

from typing import Annotated

import numpy as np
from annotated_types import Gt
from scipy import linalg, optimize

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.libraries.convex_libraries import dense
from fuzzyqp.methods.paper.descent import LocalSearch, beats
from fuzzyqp.methods.search.algorithm import UNLIMITED, Iterations, Neighbourhoods
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Ends
from fuzzyqp.reductions.sense import Minimised

_DIRECTIONS_TRIED = 10


def vns_paper(
    problem: Problem,
    run: Context,
    *,
    max_iter: Iterations | None = None,
    t_max: Neighbourhoods = 5,
    epsilon: Annotated[float, Gt(0)] = 1e-3,
) -> Floats:
    if max_iter is None:
        max_iter = UNLIMITED if run.has_budget else 5
    problem = Minimised(problem).problem
    problem = problem.with_parts(problem.objective.centred)
    local_search = LocalSearch(problem, run)
    x0 = run.start  # 1
    incumbents = Incumbents(problem, x0)
    run.record(x0)
    while run.iterations < max_iter and not run.should_stop():  # 2
        run.iterations += 1  # 2.3
        for t in range(1, t_max + 1):  # 2.1, 2.1.1
            x1 = shake(problem, x0, t, epsilon, run.rng)  # 2.1.2
            x2 = local_search(x1, incumbents.value)  # 2.1.3
            if incumbents.accept(x2):  # 2.1.4
                x0 = x2  # 2.2
                run.record(x0)
                break
            if run.should_stop():
                break
    run.stopped = run.stopped or "iterations"
    return x0  # 3


class Incumbents:
    """A chain of points, each beating the last. To rule out cycles, none loses to an earlier one either.

    The starting point does not count as an earlier one.
    """

    def __init__(self, problem: Problem, start: Floats) -> None:
        self._problem = problem
        self.value = problem.objective.value(start)
        self._earlier: list[Ends] = []

    def accept(self, x: Floats) -> bool:
        value = self._problem.objective.value(x)
        if not beats(value, self.value, self._problem) or any(beats(e, value, self._problem) for e in self._earlier):
            return False
        self.value = value
        self._earlier.append(value)
        return True


def shake(problem: Problem, x: Floats, t: int, epsilon: float, rng: np.random.Generator) -> Floats:
    """A feasible point at a distance in ((t − 1)ε, tε], or as far as the region allows if that is less."""
    farthest = x
    reached = 0.0
    for _ in range(_DIRECTIONS_TRIED):
        direction = feasible_direction(problem, x, rng)
        if not direction.any():
            continue
        longest = min(t * epsilon, ratio_test(problem, x, direction))
        if longest > (t - 1) * epsilon:
            return x + (longest - rng.random() * (longest - (t - 1) * epsilon)) * direction
        if longest > reached:
            farthest = x + longest * direction
            reached = longest
    return farthest


def _slacks(problem: Problem, x: Floats) -> tuple[Floats, Floats]:
    """Every inequality, bounds included, as a unit normal and the distance to it."""
    rows, lower, upper = problem.region.unit_rows()
    n = problem.n
    count = problem.region.inequalities
    normals = np.vstack([np.eye(n), dense(rows)[:count], -np.eye(n)])
    return normals, np.concatenate([upper[: n + count], -lower[:n]]) - normals @ x


def feasible_direction(problem: Problem, x: Floats, rng: np.random.Generator) -> Floats:
    """A random direction projected onto the cone of feasible ones: of length 1, or 0 if nothing is left."""
    basis = linalg.null_space(problem.Aeq) if len(problem.beq) else np.eye(problem.n)
    normals, slacks = _slacks(problem, x)
    binding = normals[slacks <= 1e-9 * max(1.0, np.abs(x).max())] @ basis
    direction = rng.standard_normal(basis.shape[1])
    if binding.size:
        # Moreau: the projection is what remains after the nearest non-negative mix of the normals.
        direction -= binding.T @ optimize.nnls(binding.T, direction, maxiter=100 * len(binding))[0]
    length = np.linalg.norm(direction)
    return np.asarray(basis @ direction / length) if length > 1e-6 else np.zeros(problem.n)


def ratio_test(problem: Problem, x: Floats, direction: Floats) -> float:
    """The paper's condition (2): the longest step that keeps x + α d feasible."""
    normals, slacks = _slacks(problem, x)
    speeds = normals @ direction
    toward = speeds > 1e-9
    return float((np.maximum(slacks[toward], 0) / speeds[toward]).min(initial=np.inf))
