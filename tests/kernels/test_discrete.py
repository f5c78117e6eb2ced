"""Whole numbers, buy-ins and counts through `solve`, against enumeration. No relaxed point is ever an answer."""

import itertools
import math

import numpy as np
import pytest

import fuzzyqp
from enumeration import KINDS, discrete_minimum, has_exact_choices, is_allowed, small_discrete_problem
from fuzzyqp import FuzzyQPError, Problem
from fuzzyqp.methods.libraries.feasibility import feasible_point
from fuzzyqp.methods.libraries.implied_bounds import implied_bounds
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.model.readings import READINGS
from oracles import values_by_intervals

every_kind = pytest.mark.parametrize("kind", KINDS)


def check_against_enumeration(problem, crisp_rows, **options):
    least = discrete_minimum(crisp_rows)
    result = fuzzyqp.solve(problem, **{"max_iter": 6} | options)
    if least == math.inf:
        assert result.status == "infeasible"
        return
    assert result.status == "solved"
    assert is_allowed(crisp_rows, result.x)
    assert result.objective.yager == pytest.approx(least, abs=1e-6)


@every_kind
@pytest.mark.parametrize("method", ["vns", "multistart"])
def test_the_search_finds_the_minimum_or_that_there_is_no_point(kind, method):
    for seed in range(12):
        problem = small_discrete_problem(kind, seed)
        check_against_enumeration(problem, problem, method=method, seed=seed)


def read_by_definition(problem):
    """The crisp rows of triangles on x ≥ 0, from the definitions in the manual."""
    level = problem.satisfaction
    rows, sides = problem.A, problem.b + (1 - level) * problem.tolerance[:, None]
    weights = {
        "ends": [(end, end) for end in np.eye(3)],
        "possibility": [([1 - level, level, 0], [0, level, 1 - level])],
        "necessity": [([0, 1 - level, level], [level, 1 - level, 0])],
        "yager": [([0.25, 0.5, 0.25],) * 2],
        "liou-wang": [([0.25, 0.5, 0.25],) * 2],
        "centroid": [([1 / 3, 1 / 3, 1 / 3],) * 2],
        "graded-mean": [([1 / 6, 2 / 3, 1 / 6],) * 2],
        "mode": [([0, 1, 0],) * 2],
        "adamo": [([0, 0.5, 0.5],) * 2],
    }[problem.feasibility]
    return problem.replace(
        A=np.vstack([rows @ left for left, _ in weights]),
        b=np.concatenate([sides @ right for _, right in weights]),
        tolerance=None,
    )


@every_kind
@pytest.mark.parametrize("reading", READINGS)
def test_fuzzy_costs_and_fuzzy_soft_rows_under_every_reading(kind, reading):
    for seed in range(100 + 2 * READINGS.index(reading), 102 + 2 * READINGS.index(reading)):
        crisp = small_discrete_problem(kind, seed)
        row = np.random.default_rng(seed).integers(1, 4, crisp.n)
        crisp = crisp.replace(lb=0, A=[*crisp.A, row], b=[*crisp.b, row @ crisp.ub / 2])
        rows = {"row_spread": 0.4, "tolerance": 0.3, "feasibility": reading, "satisfaction": 0.6}
        problem = fuzzyqp.fuzzify(crisp, spread=0.5, skew=0.9, seed=seed, **rows)
        check_against_enumeration(problem, read_by_definition(problem), order="yager")


@pytest.mark.parametrize("seed", range(10))
def test_a_fuzzy_row_on_whole_numbers_of_either_sign(seed):
    rng = np.random.default_rng(seed)
    row = np.sort(rng.integers(-4, 5, (3, 3)))
    costs = rng.integers(-9, 10, 3)
    problem = Problem(c=costs, A=[row], b=[3], lb=-2, ub=2, integer=True, max_nonzero=2, feasibility="necessity")
    points = np.array([x for x in itertools.product(range(-2, 3), repeat=3) if 0 in x])
    points = points[(points[..., None] * row).max(axis=-1).sum(axis=1) <= 3]
    x = fuzzyqp.solve(problem, max_iter=6).x
    assert x.tolist() in points.tolist()
    assert costs @ x == (points @ costs).min()


@pytest.mark.parametrize("seed", range(10))
def test_no_other_choice_of_items_beats_the_answer_by_kerres_comparison(seed):
    problem = fuzzyqp.generate(seed, generator="knapsack", n=7, capacity=0.5, spread=0.9, skew=1)
    points = [x for x in map(np.array, itertools.product([0.0, 1.0], repeat=7)) if is_allowed(problem, x)]
    values = values_by_intervals(problem, np.array(points))
    answer = fuzzyqp.solve(problem).objective
    assert max(fuzzyqp.margin(answer, value) for value in values) <= 1e-9


@every_kind
@pytest.mark.parametrize("size", [1e-7, 1e8])
def test_the_units_of_costs_rows_and_continuous_variables_change_nothing(kind, size):
    for seed in range(20, 24):
        plain = small_discrete_problem(kind, seed)
        units = np.where(plain.integer, 1.0, 2.0 ** round(math.log2(size)))
        problem = plain.replace(
            Q=size * plain.Q[..., 1] / np.outer(units, units),
            c=size * plain.c[:, 1] / units,
            A=plain.A / units / size,
            b=plain.b / size,
            Aeq=plain.Aeq / units * size,
            beq=plain.beq * size,
            lb=plain.lb * units,
            ub=plain.ub * units,
            buy_in=plain.buy_in * units,
        )
        least = discrete_minimum(plain)
        result = fuzzyqp.solve(problem, max_iter=6)
        assert result.status == ("infeasible" if least == math.inf else "solved")
        if result.x is not None:
            assert has_exact_choices(problem, result.x)
            assert is_allowed(plain, result.x / units)
            assert result.objective.mode / size == pytest.approx(least, abs=1e-6)


@every_kind
def test_highs_finds_a_point_just_when_there_is_one(kind):
    for seed in range(30, 45):
        problem = small_discrete_problem(kind, seed)
        x = feasible_point(problem, math.inf)
        assert x is None if discrete_minimum(problem) == math.inf else is_allowed(problem, x)


@pytest.mark.parametrize(
    ("fields", "x"),
    [
        ({"c": [1], "buy_in": 1000, "A": [[-1]], "b": [-200_000]}, [200_000]),
        ({"c": [-1], "integer": True, "ub": 0.3 / 0.1}, [3]),
        ({"c": [1, 2], "buy_in": 2, "lb": [1e-17, 0.5], "ub": 9}, [0, 2]),
        ({"c": [-1, -2], "ub": 1, "max_nonzero": 0}, [0, 0]),
        ({"c": [2e6 + 0.6], "Q": [[2]], "integer": True, "lb": -np.inf}, [-1_000_000]),
    ],
    ids=["far threshold", "rounded bound", "noise in a bound", "none held", "far whole number"],
)
def test_awkward_bounds(fields, x):
    problem = Problem(**fields)
    assert fuzzyqp.solve(problem, max_iter=6).x.tolist() == x


@pytest.mark.parametrize(
    "fields",
    [
        {"integer": True, "lb": 0.2, "ub": 0.8},
        {"integer": True, "Aeq": [[2, -2]], "beq": [1]},
        {"buy_in": 0.6, "Aeq": [[1, 1]], "beq": [0.5]},
        {"max_nonzero": 1, "ub": 0.7, "Aeq": [[1, 1]], "beq": [1]},
        {"max_nonzero": 1, "lb": 0.1},
        {"buy_in": 1, "min_nonzero": 3},
        {"buy_in": 1, "ub": 4, "min_nonzero": 2, "max_nonzero": 1},
        {"buy_in": 3, "lb": -np.inf, "A": [[1, 1], [1, -1], [-1, 1], [-1, -1]], "b": [2, 2, 0.5, -1]},
    ],
)
def test_infeasible_though_the_relaxation_is_not(fields):
    assert fuzzyqp.solve(Problem(c=[1, 1], **fields), max_iter=2).status == "infeasible"


def test_no_verdict_rests_on_a_bound_that_is_a_guess():
    problem = Problem(c=[1, 1], buy_in=1, max_nonzero=1, Aeq=[[1, -1]], beq=[0.5])
    assert fuzzyqp.solve(problem, max_iter=2).status == "failed"


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"c": [-1, 0], "integer": True, "Aeq": [[2, -3]], "beq": [1]}, "unbounded"),
        ({"c": [5, 1], "Q": [[-1, 0], [0, 0]], "integer": True}, "unbounded"),
        ({"c": [-1, 1], "buy_in": 4, "max_nonzero": 1}, "unbounded"),
        ({"c": [0, 0], "Q": [[2, -3], [-3, 2]], "max_nonzero": 2}, "unbounded"),
        ({"c": [-2, -2], "Q": [[2, -3], [-3, 2]], "max_nonzero": 1}, "solved"),
        ({"c": [-1, -1], "max_nonzero": 1, "A": [[1, -1], [-1, 1]], "b": [2, 2]}, "solved"),
    ],
)
def test_only_a_ray_that_the_choices_allow_makes_a_problem_unbounded(fields, status):
    assert fuzzyqp.solve(Problem(**fields), max_iter=3).status == status


@pytest.mark.parametrize(
    ("fields", "given", "repaired"),
    [
        ({"integer": True}, [2 + 1e-6, -1e-7], [2, 0]),
        ({"integer": True}, [1e7 + 0.3, 1], None),
        ({"integer": [True, False]}, [0.01, 1e9], None),
        ({"buy_in": 0.5}, [1e-7, 0.5 - 1e-7], [0, 0.5]),
        ({"buy_in": 1e-4}, [4e-5, 1], None),
        ({"max_nonzero": 1}, [3, 1e-7], [3, 0]),
        ({"max_nonzero": 1}, [3e6, 0.01], None),
        ({"integer": True, "min_nonzero": 2}, [1, 1e-7], None),
        ({"integer": [True, False], "Aeq": [[1, 1]], "beq": [2.5]}, [2 - 1e-6, 0.5 + 1e-6], [2, 0.5]),
        ({"integer": True, "A": [[1e6, 1]], "b": [1e6 - 1]}, [1 - 1e-6, 0], None),
    ],
)
def test_the_repair_rounds_only_from_within_its_tolerance(fields, given, repaired):
    problem = Problem(c=[1, 1], **fields)
    assert problem.violation(given) > 1e-9
    x = repair(problem.region, np.array(given, float))
    if repaired is None:
        assert x is None
    else:
        assert has_exact_choices(problem, x)
        assert x == pytest.approx(repaired, abs=1e-12)


def test_implied_bounds_come_from_single_rows_or_from_all_together():
    diamond = Problem(c=[1, 1, 1], lb=-np.inf, A=[[1, 1, 0], [1, -1, 0], [-1, 1, 0], [-1, -1, 0]], b=[4, 2, 2, 0])
    lb, ub = implied_bounds(diamond.region, np.ones(3, bool))
    assert [*lb, *ub] == pytest.approx([-1, -1, -np.inf, 3, 3, np.inf])
    budget = Problem(c=[1, 1, 1], lb=[0, 1, 0], Aeq=[[1, 2, 4]], beq=[10])
    assert implied_bounds(budget.region, np.zeros(3, bool))[1] == pytest.approx([8, 5, 2])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"min_nonzero": 1}, "'x1' can be as near to 0"),
        ({"min_nonzero": 1, "buy_in": [1, 0]}, "'x2' can be as near to 0"),
        ({"max_nonzero": 1.5}, "max_nonzero must be a whole number"),
        ({"max_nonzero": -1}, "max_nonzero must be a whole number"),
        ({"max_nonzero": True}, "max_nonzero must be a number"),
        ({"buy_in": [1, -1]}, r"buy_in\[1\] is negative"),
        ({"buy_in": np.inf}, "buy_in is inf"),
        ({"buy_in": [1, (1, 2, 3)]}, r"buy_in\[1\] must be a plain number"),
        ({"integer": [0, 2]}, "must be true or false"),
        ({"integer": [True]}, "has 1 entries"),
    ],
)
def test_bad_choices_are_refused_by_name(fields, message):
    with pytest.raises(FuzzyQPError, match=message):
        Problem(c=[1, 1], **fields)


@pytest.mark.parametrize("method", ["vns-paper", "luozhong", "nasseri", "kheirfam"])
def test_the_papers_methods_take_no_discrete_problem(method):
    result = fuzzyqp.solve(Problem(c=[-1], ub=1.5, integer=True), method)
    assert result.status == "unsupported"
    assert "whole numbers" in result.message


def test_a_large_convex_relaxation_is_never_called_optimal():
    result = fuzzyqp.solve(Problem(Q=2 * np.eye(120), c=np.full(120, -2.6), ub=5, integer=True), max_iter=1)
    assert result.stopped != "optimal"
    assert result.x.tolist() == [1] * 120
