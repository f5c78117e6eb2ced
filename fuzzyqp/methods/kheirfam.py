"""`kheirfam`: make the variables fuzzy too, and minimise Yager's index of the result."""

from typing import NamedTuple

import numpy as np

from fuzzyqp.errors import InputError
from fuzzyqp.limits import check_size
from fuzzyqp.methods.libraries import CrispSolver
from fuzzyqp.methods.restarts import best_of_restarts
from fuzzyqp.methods.run import NoSolution, Run
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp.numbers.fuzzy import Triangular


class Layout(NamedTuple):
    """Where the three ends of each fuzzy variable are among the crisp program's variables."""

    low: Ints
    mode: Ints
    high: Ints
    original: Ints  # the reverse: whose end each of the program's variables is


def kheirfam(problem: Problem, run: Run) -> Floats:
    if (problem.lb < 0).any():
        raise NoSolution("unsupported", "kheirfam's fuzzy arithmetic needs x ≥ 0, and this x may be negative")
    layout = _layout(problem)
    try:
        check_size(len(layout.original), problem.m + len(layout.original) - problem.n)
    except InputError as error:
        raise NoSolution("unsupported", f"with fuzzy variables, {error}") from None
    program = _crisp_program(problem, layout)
    solver = CrispSolver(program, run)

    def descend(start: Floats) -> Floats:
        return solver.local_minimum(start[layout.original])

    first = solver.convex_minimum()
    first = descend(run.start) if first is None else first
    best = best_of_restarts(program, run, first, None if solver.convex else descend, lambda p: p[layout.mode])
    ends = np.sort([best[layout.low], best[layout.mode], best[layout.high]], axis=0)
    run.details = {"fuzzy_x": ends.T.tolist(), "fuzzy_objective": list(_fuzzy_value(problem, ends))}
    return best[layout.mode]


def _layout(problem: Problem) -> Layout:
    # An equality that holds end by end leaves its variables no width, so they need no ends of their own.
    wide = np.flatnonzero(~problem.Aeq.any(axis=0) & (problem.lb < problem.ub))
    low, mode, high = np.arange(problem.n), np.arange(problem.n), np.arange(problem.n)
    low[wide] = problem.n + np.arange(len(wide))
    high[wide] = low[wide] + len(wide)
    return Layout(low, mode, high, np.concatenate([mode, wide, wide]))


def _minimised_ends(problem: Problem, coefficients: Floats) -> Floats:
    ends = np.moveaxis(coefficients, -1, 0)
    return ends if problem.sense == "min" else -ends[::-1]


def _crisp_program(problem: Problem, layout: Layout) -> Problem:
    # (a, b, c)(x, y, z) is (a⁺x + a⁻z, by, c⁺z + c⁻x),
    # whose Yager's index is ((a⁺ + c⁻)x + 2by + (a⁻ + c⁺)z)/4.
    def on_each_end(coefficients: Floats) -> list[Floats]:
        a, b, c = _minimised_ends(problem, coefficients)
        return [(np.maximum(a, 0) + np.minimum(c, 0)) / 4, b / 2, (np.minimum(a, 0) + np.maximum(c, 0)) / 4]

    n, size = problem.n, len(layout.original)
    quadratic, linear = np.zeros((size, size)), np.zeros(size)
    for places, block, vector in zip(layout[:3], on_each_end(problem.Q), on_each_end(problem.c), strict=True):
        quadratic[np.ix_(places, places)] += block
        linear[places] += vector
    # A row's high end, A⁺z + A⁻x ≤ b, implies the other two.
    rows = np.zeros((len(problem.b), size))
    rows[:, layout.high] += np.maximum(problem.A, 0)
    rows[:, layout.low] += np.minimum(problem.A, 0)
    wide, identity = layout.low != layout.mode, np.eye(size)
    modes = identity[layout.mode[wide]]
    order = np.vstack([identity[layout.low[wide]] - modes, modes - identity[layout.high[wide]]])
    return Problem(
        Q=quadratic,
        c=linear,
        A=np.vstack([rows, order]),
        b=np.concatenate([problem.b, np.zeros(len(order))]),
        Aeq=np.pad(problem.Aeq, [(0, 0), (0, size - n)]),
        beq=problem.beq,
        lb=problem.lb[layout.original],
        ub=problem.ub[layout.original],
    )


def _fuzzy_value(problem: Problem, ends: Floats) -> Triangular:
    """The objective at the fuzzy solution, in the problem's own sense."""
    quadratic, linear = np.moveaxis(problem.Q, -1, 0), np.moveaxis(problem.c, -1, 0)

    def end(k: int) -> float:
        parts = (np.maximum, ends[k]), (np.minimum, ends[2 - k])
        return sum(float(x @ (part(quadratic[k], 0) @ x / 2 + part(linear[k], 0))) for part, x in parts)

    return Triangular(*sorted(end(k) + constant for k, constant in enumerate(problem.constant)))
