"""No answer depends on rounding noise, on a constant, on an unrelated row, or on where a ray hides."""

import daqp
import numpy as np
import pytest
from scipy import optimize

import fuzzyqp
from fuzzyqp import Problem
from fuzzyqp.solving.restarts import best_of
from oracles import METHODS, nearest_within
from runs import run_on


def small_fields(seed):
    """With many zeros: by turns a linear, a convex and an indefinite program."""
    rng = np.random.default_rng(seed)
    n, m, equalities = rng.integers(3, 7), rng.integers(2, 6), rng.integers(2)

    def numbers(*shape):
        return rng.integers(-3, 10, shape) * (rng.random(shape) < 0.6) * 1.0

    x, rows, factor, upper = rng.integers(1, 4, n), numbers(m + equalities, n), numbers(2, n), np.triu(numbers(n, n))
    rows[np.arange(len(rows)), rng.integers(n, size=len(rows))] = 4
    costs = -numbers(n)
    costs[(costs == 0) & ~rows.any(axis=0)], costs[0] = 1, -2
    return {
        "Q": [np.zeros((n, n)), factor.T @ factor, -upper - upper.T + 4 * np.eye(n)][seed % 3],
        "c": costs,
        "A": rows[:m],
        "b": rows[:m] @ x + numbers(m),
        "Aeq": rows[m:],
        "beq": rows[m:] @ x,
        "lb": np.zeros(n),
        "ub": np.where(rng.random(n) < (1 if seed % 3 == 2 else 0.3), x + 1.0, np.inf),
    }


def with_noise(fields, seed):
    rng, noisy = np.random.default_rng(seed), {}
    for key, values in fields.items():
        noise = rng.choice([6e-17, -2e-16, 3e-15], values.shape)
        noisy[key] = np.where(values == 0, (noise + noise.T) if key == "Q" else noise, values)
    return noisy


def with_huge_side(fields, seed):
    row = np.random.default_rng(seed).integers(1, 4, len(fields["c"]))
    return fields | {"A": np.vstack([fields["A"], row]), "b": np.r_[fields["b"], 10.0 ** (9 + seed % 10)]}


def in_tiny_units(fields, seed):
    """The first row, or the first variable."""
    unit = 10.0 ** -(9 + seed % 9)
    rows, columns = np.ones(len(fields["b"])), np.ones(len(fields["c"]))
    (rows if seed % 2 else columns)[0] = unit
    scaled = {"Q": fields["Q"] * np.outer(columns, columns), "c": fields["c"] * columns, "ub": fields["ub"] / columns}
    scaled |= {"A": fields["A"] * np.outer(rows, columns), "b": fields["b"] * rows, "Aeq": fields["Aeq"] * columns}
    return fields | scaled


def verdict(fields, method="vns"):
    result = fuzzyqp.solve(Problem(**fields), method, **({"max_iter": 10} if method == "vns" else {}))
    return result.status, result.objective and result.objective.mode


@pytest.mark.parametrize("change", [with_noise, with_huge_side, in_tiny_units])
def test_the_search_is_not_misled(change):
    for seed in range(45):
        fields = small_fields(seed)
        status, value = verdict(fields)
        if seed % 3 == 0:
            rows = (fields[key] for key in ("A", "b", "Aeq", "beq"))
            exact = optimize.linprog(fields["c"], *rows, np.c_[fields["lb"], fields["ub"]], options={"presolve": False})
            assert (status, value) == ({0: "solved", 2: "infeasible", 3: "unbounded"}[exact.status], near(exact.fun))
        if status != "unbounded" or change is not with_huge_side:
            assert verdict(change(fields, seed)) == (status, near(value)), seed


def near(value):
    return None if value is None else pytest.approx(value, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "vns"])
def test_noise_misleads_no_other_method(method):
    for seed in range(2 if method in ("vns-paper", "scip") else 9):
        status, value = verdict(fields := small_fields(seed), method)
        assert verdict(with_noise(fields, seed), method) == (status, near(value)), seed


@pytest.mark.parametrize("method", ["vns", "luozhong", "nasseri"])
def test_an_index_that_is_zero_but_for_rounding_makes_no_ray(method):
    for tenths in range(1, 10):
        for cost in np.array([[-3, 1, 1], [-1, -1, 3]]) * tenths / 10:
            assert fuzzyqp.solve(Problem(c=[cost, [1, 1, 1]]), method).status == "solved", cost


def test_a_tiny_bound_is_kept_to_the_last_digit():
    assert fuzzyqp.solve(Problem(c=[1, -1], A=[[1, 1]], b=[2], lb=1e-14)).x[0] == 1e-14


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_changes_no_point(method):
    for seed in range(1 if method in ("vns-paper", "scip") else 4):
        problem = fuzzyqp.generate(seed, n=7, curvature="concave", spread=0.4, skew=0.8)
        plain, raised = (
            fuzzyqp.solve(each, method, max_evaluations=4 if method == "vns-paper" else 12)
            for each in (problem, problem.replace(constant=3e15))
        )
        assert (raised.x, raised.stopped) == (near(plain.x), plain.stopped), seed


def test_a_constant_makes_no_tie():
    problem = Problem(Q=[[-2]], c=[0.9], constant=1e15, ub=1)
    assert run_on(problem, 0).beats([1], [0])
    results = [fuzzyqp.solve(problem, "nasseri", start=[x]) for x in (0, 1)]
    assert [result.x[0] for result in results] == [0, 1]
    assert best_of(results) is results[1]


@pytest.mark.parametrize("kind", ["strict", "semidefinite", "fuzzy", "budget"])
def test_the_search_reaches_daqps_optimum_between_nearly_parallel_rows(kind):
    compared = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        equality, costs, factor = rng.normal(size=4).round(3), rng.normal(0, 5, 4), rng.uniform(-2, 2)
        rows, sides = np.array([(factor * equality).round(8), equality]), np.array([round(0.7 * factor, 8), 0.7])
        quadratic = np.eye(4) - (kind == "semidefinite") * np.full((4, 4), 1 / 4)
        limits, kinds = (sides, np.array([-1e30, 0.7])), np.array([0, 5], np.intc)
        x, _, flag, _ = daqp.solve(quadratic, costs, rows, *limits, kinds, primal_tol=1e-12, eps_prox=1e-6)
        c = np.c_[costs - 0.5, costs, costs + 0.5] if kind == "fuzzy" else costs
        problem = Problem(Q=quadratic, c=c, A=rows[:1], b=sides[:1], Aeq=rows[1:], beq=sides[1:], lb=[None] * 4)
        if flag == 1 and problem.violation(x) < 1e-11:
            least, compared = problem.evaluate(x).yager, compared + 1
            result = fuzzyqp.solve(problem, seed=seed, max_iter=3, max_evaluations=5 if kind == "budget" else None)
            assert result.objective.yager <= least + 1e-5 * (1 + abs(least)), seed
    assert compared >= 20


def test_the_search_reaches_the_exact_optimum_where_a_row_repeats_an_equality_to_eight_digits():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        equality, centre, factor = rng.normal(size=3).round(3), rng.uniform(-5, 5, 3), rng.uniform(-2, 2)
        row, limit = (factor * equality).round(8), round(factor * 0.3, 8)
        problem = Problem(Q=np.eye(3), c=-centre, A=[row], b=[limit], Aeq=[equality], beq=[0.3], lb=[None] * 3)
        exact = problem.evaluate(nearest_within(centre, equality, 0.3, row, limit)).mode
        assert fuzzyqp.solve(problem, seed=seed, max_iter=2).objective.mode <= exact + 1e-5 * (1 + abs(exact)), seed


@pytest.mark.parametrize("form", ["bounds", "rows", "mirrored"])
@pytest.mark.parametrize(("n", "members"), [(12, 2), (40, 3), (130, 4)])
def test_linear_costs_hide_no_ray(form, n, members):
    # Only a few variables gain by growing together, and only if their products outweigh their squares.
    chosen = np.random.default_rng(n).choice(n, members, replace=False)
    signs = np.where(np.arange(n) % 2, -1, 1) if form == "mirrored" else np.ones(n)
    region = {"lb": np.where(signs > 0, 0, -np.inf), "ub": np.where(signs > 0, np.inf, 0)}
    if form == "rows":
        region = {"lb": [None] * n, "A": -np.eye(n), "b": np.zeros(n)}
    for weight, status in ((1.2, "unbounded"), (0.8, "solved")):
        quadratic = np.full((n, n), 7.0)
        quadratic[np.ix_(chosen, chosen)] = -weight / (members - 1)
        np.fill_diagonal(quadratic, 1)
        problem = Problem(Q=quadratic * np.outer(signs, signs), c=3e4 * signs, **region)
        assert fuzzyqp.solve(problem, max_iter=1).status == status


def test_a_straight_ray_that_begins_far_from_the_local_minimum():
    # y (1 − x) falls for ever once x > 1.
    problem = Problem(Q=[[2, -1], [-1, 0]], c=[5e4, 1], ub=[3, None])
    assert fuzzyqp.solve(problem, "nasseri").status == "unbounded"
    assert fuzzyqp.solve(problem.replace(ub=[1, None]), "nasseri").status == "solved"
