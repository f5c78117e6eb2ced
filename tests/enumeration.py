"""Small discrete problems of every kind, and their optima by trying every choice."""

import itertools

import numpy as np

import fuzzyqp
from oracles import is_feasible, minimum_by_enumeration

KINDS = ("binary", "integer", "mixed", "buy-in", "count", "least count", "all at once")


def has_exact_choices(problem, x):
    held = np.count_nonzero(x[problem.counted])
    return bool(
        (x == np.round(x))[problem.integer].all()
        and ((x == 0) | (np.abs(x) >= problem.buy_in)).all()
        and problem.min_nonzero <= held <= (problem.n if problem.max_nonzero is None else problem.max_nonzero)
    )


def is_allowed(problem, x):
    """The rows must be crisp."""
    return has_exact_choices(problem, x) and is_feasible(problem, x)


def pieces(problem, j):
    """The intervals that a variable may lie in. A counted one has 0 apart."""
    low, high, least = problem.lb[j], problem.ub[j], problem.buy_in[j]
    if problem.integer[j]:
        return [(k, k) for k in range(int(np.ceil(low)), int(np.floor(high)) + 1) if k == 0 or abs(k) >= least]
    found = [(low, min(high, -least)), (max(low, least), high)] if least else [(low, high)]
    is_counted = problem.counted[j] and (problem.max_nonzero is not None or problem.min_nonzero)
    return [(a, b) for a, b in found if a <= b] + [(0, 0)] * bool((least or is_counted) and low <= 0 <= high)


def convex_parts(problem):
    """The bounds of each convex part of the domain."""
    most = problem.n if problem.max_nonzero is None else problem.max_nonzero
    for chosen in itertools.product(*(pieces(problem, j) for j in range(problem.n))):
        lb, ub = np.array(chosen, float).T
        if problem.min_nonzero <= np.count_nonzero(((lb != 0) | (ub != 0))[problem.counted]) <= most:
            yield lb, ub


def discrete_minimum(problem):
    """The least Yager's index, without the constant, or infinity. It has triangles, crisp rows and finite bounds."""
    weights = np.array([1, 2, 1]) / 4
    quadratic, linear = problem.Q @ weights, problem.c @ weights
    best = np.inf
    for lb, ub in convex_parts(problem):
        free = lb < ub
        x = np.where(free, 0, lb)
        level = x @ quadratic @ x / 2 + linear @ x
        if free.any():
            rest = fuzzyqp.Problem(
                Q=quadratic[free][:, free],
                c=(linear + quadratic @ x)[free],
                A=problem.A[:, free],
                b=problem.b - problem.A @ x,
                Aeq=problem.Aeq[:, free],
                beq=problem.beq - problem.Aeq @ x,
                lb=lb[free],
                ub=ub[free],
            )
            best = min(best, level + minimum_by_enumeration(rest))
        elif is_feasible(problem, x):
            best = min(best, level)
    return best


def small_discrete_problem(kind, seed):
    """Crisp, convex for even seeds, and now and then infeasible."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    n = int(rng.integers(2, {"binary": 9, "integer": 5}.get(kind, 4)))
    entries = rng.integers(-3, 4, (n, n))
    lb = np.zeros(n) if kind == "binary" else -rng.integers(0, 3, n) * rng.integers(0, 2, n)
    ub = np.ones(n) if kind == "binary" else rng.integers(1, 4, n)
    some = np.arange(n) != rng.integers(n)
    buy_in = rng.choice([0.5, 1, 1.5, 2], n)
    choices = {
        "binary": {"integer": True, "max_nonzero": rng.choice([None, n // 2])},
        "integer": {"integer": True},
        "mixed": {"integer": some},
        "buy-in": {"buy_in": buy_in * some},
        "count": {"max_nonzero": n - 1 - rng.integers(2), "counted": some | rng.integers(0, 2, n).astype(bool)},
        "least count": {"buy_in": buy_in, "min_nonzero": n - 1},
        "all at once": {"integer": ~some, "buy_in": buy_in, "min_nonzero": 1, "max_nonzero": n - 1},
    }[kind]
    inside = rng.integers(0, 2, n) * ub
    rows, levels = rng.integers(-3, 4, (rng.integers(0, 3), n)), rng.integers(-2, 3, (rng.integers(0, 2), n))
    return fuzzyqp.Problem(
        Q=entries + entries.T if seed % 2 else entries @ entries.T,
        c=rng.integers(-9, 10, n),
        A=rows,
        b=rows @ inside + rng.integers(-2, 5, len(rows)) / 2,
        Aeq=levels,
        beq=levels @ inside,
        lb=lb,
        ub=ub,
        **choices,
    )
