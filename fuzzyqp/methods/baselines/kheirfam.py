"""`kheirfam`: make the variables fuzzy too, and minimise Yager's index of the result."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fuzzyqp.methods.baselines.libraries import MOST_FOR_SLSQP, CrispSolver
from fuzzyqp.methods.baselines.restarts import best_of_restarts, kept_start
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp.numbers.ends import widened
from fuzzyqp.reductions.sense import Minimised

_SECONDS_FOR_AN_ENTRY = 4e-7  # to set up the crisp program


class Layout(NamedTuple):
    """Where the three ends of each fuzzy variable are among the crisp program's variables."""

    low: Ints
    mode: Ints
    high: Ints
    original: Ints  # the reverse: whose end each of the program's variables is


def kheirfam(problem: Problem, run: Context) -> Floats:
    problem = Minimised(problem).problem
    layout = _layout(problem.region)
    entries = problem.nonzeros
    seconds = _SECONDS_FOR_AN_ENTRY * entries
    is_large = len(layout.original) > MOST_FOR_SLSQP
    if not is_large and run.has_no_time_for(4 * seconds):
        kept_start(run)  # later there may be no time to find one
    if run.has_no_time_for(seconds):
        if is_large:
            raise NoSolution("unsupported", "kheirfam's program is too large for SLSQP, and for PIQP in this time")
        run.stopped = "time"
        return run.start
    program = _crisp_program(problem, layout)
    solver = CrispSolver(program, run)

    def descend(start: Floats) -> Floats:
        return solver.local_minimum(start[layout.original])

    first = solver.convex_minimum()
    first = descend(kept_start(run)) if first is None else first
    best = best_of_restarts(program, run, first, None if solver.convex else descend, lambda p: p[layout.mode])
    ends = np.sort([best[layout.low], best[layout.mode], best[layout.high]], axis=0)
    fuzzy_x = np.transpose([run.scaling.in_own_units(end) for end in ends])
    run.details = {"fuzzy_x": fuzzy_x.tolist(), "fuzzy_objective": _fuzzy_value(run.problem.objective, ends)}
    return best[layout.mode]


def _layout(region: Region) -> Layout:
    # An equality that holds end by end leaves its variables no width, so they need no ends of their own.
    (rows, columns, _) = region.rows.entries()
    n = len(region.lb)
    wide = np.setdiff1d(np.flatnonzero(region.lb < region.ub), columns[rows >= region.inequalities])
    low = np.arange(n)
    mode = np.arange(n)
    high = np.arange(n)
    low[wide] = n + np.arange(len(wide))
    high[wide] = low[wide] + len(wide)
    return Layout(low, mode, high, np.concatenate([mode, wide, wide]))


def _on_each_end(coefficients: Floats) -> Floats:
    # (a, b, c)(x, y, z) is (a⁺x + a⁻z, by, c⁺z + c⁻x),
    # whose Yager's index is ((a⁺ + c⁻)x + 2by + (a⁻ + c⁺)z)/4.
    a, b, c = widened(coefficients, 3) / 4
    return np.hstack([np.maximum(a, 0) + np.minimum(c, 0), 2 * b, np.minimum(a, 0) + np.maximum(c, 0)])


def _crisp_program(problem: Problem, layout: Layout) -> Problem:
    region = problem.region
    size = len(layout.original)
    places = np.array(layout[:3])
    i, j, products = problem.objective.quadratic.entries()
    quadratic = Matrix.from_entries((size, size), places[:, i].ravel(), places[:, j].ravel(), _on_each_end(products))
    linear = np.bincount(places.ravel(), _on_each_end(problem.objective.linear), size).astype(float)
    # A row's high end, A⁺z + A⁻x ≤ b, implies the other two.
    i, j, (entries,) = region.rows.entries()
    own = sparse.csr_array((entries, (i, np.where(entries > 0, layout.high[j], layout.low[j]))), (problem.m, size))
    low, mode, high = (sparse.eye_array(size, format="csr")[end] for end in places[:, layout.low != layout.mode])
    count = region.inequalities
    orders = 2 * low.shape[0]
    rows = Matrix.from_sparse([sparse.vstack([own[:count], low - mode, mode - high, own[count:]])])
    sides = np.insert(region.sides[0], count, np.zeros(orders))
    return Problem.from_parts(
        Objective(quadratic, linear[None], np.zeros(3)),
        Region.crisp(rows, sides, count + orders, region.domain.taken(layout.original)),
    )


def _fuzzy_value(objective: Objective, ends: Floats) -> list[float]:
    """The objective at the fuzzy solution."""
    quadratic, linear = widened(objective.quadratic.values, 3), widened(objective.linear, 3)

    def end(k: int) -> float:
        return sum(
            float(x @ (objective.quadratic.laid_out(part(quadratic[k], 0)) @ x / 2 + part(linear[k], 0)))
            for part, x in ((np.maximum, ends[k]), (np.minimum, ends[2 - k]))
        )

    return sorted(end(k) + constant for k, constant in enumerate(objective.constant.tolist()))
