"""`scip` on whole numbers, buy-ins and counts, which the other baselines refuse."""

import itertools

import numpy as np
import pytest

import fuzzyqp
from enumeration import KINDS, discrete_minimum, is_allowed, small_discrete_problem
from fuzzyqp import Problem


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_it_proves_the_optimum_of_the_enumeration(kind, seed):
    problem = small_discrete_problem(kind, seed)
    least = discrete_minimum(problem)
    result = fuzzyqp.solve(problem, "scip")
    if least == np.inf:
        assert result.status == "infeasible"
        return
    assert result.stopped == "optimal"
    assert is_allowed(problem, result.x)
    assert result.objective.yager == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(
    ("fields", "x"),
    [
        ({"c": [1], "A": [[-1]], "b": [-2e5], "buy_in": 1000}, [2e5]),
        ({"Q": np.eye(3), "c": [-1, 3e4, -2], "lb": None, "max_nonzero": 2}, [0, -3e4, 2]),
        ({"Q": np.eye(3), "c": [-1, 3, -7], "lb": None, "buy_in": 4}, [0, -4, 7]),
        ({"Q": np.eye(3), "c": [-1, 0.5, 0], "lb": None, "buy_in": 4, "min_nonzero": 2}, [4, -4, 0]),
    ],
)
def test_variables_without_bounds_are_given_none(fields, x):
    lb = [fields.get("lb", 0)] * len(x)
    result = fuzzyqp.solve(Problem(**fields | {"lb": lb}), "scip")
    assert result.x == pytest.approx(x, rel=1e-9, abs=0)


def test_a_row_that_is_broken_within_scips_tolerance_does_not_cost_the_answer():
    weights = [50_000_001, 50_000_000, 49_999_999]
    result = fuzzyqp.solve(Problem(sense="max", c=[5, 4, 2], A=[weights], b=[1e8], ub=1, integer=True), "scip")
    assert result.x.tolist() == [1, 0, 1]


def test_a_feasible_point_stands_in_when_the_time_runs_out():
    problem = Problem(Q=np.eye(9), c=np.zeros(9), Aeq=[np.ones(9)], beq=[1], buy_in=0.3, min_nonzero=2)
    result = fuzzyqp.solve(problem, "scip", time_limit=1e-6)
    assert result.stopped == "time"
    assert is_allowed(problem, result.x)


def test_a_huge_penalty_does_not_hide_the_other_costs():
    rng = np.random.default_rng(0)
    entries = rng.integers(-3, 4, (8, 8))
    problem = Problem(Q=entries + entries.T, c=[1e10, *rng.integers(-9, 9, 7)], ub=1, integer=True, max_nonzero=4)
    least = min(problem.evaluate(x).yager for x in itertools.product((0, 1), repeat=8) if sum(x) <= 4)
    result = fuzzyqp.solve(problem, "scip")
    assert (result.objective.yager, result.stopped) == (least, "optimal")


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"c": [1], "lb": 0.2, "ub": 0.8, "integer": True}, "infeasible"),
        ({"c": [1, 1], "Aeq": [[2, -2]], "beq": [1], "integer": True}, "infeasible"),
        ({"c": [-1, 1], "buy_in": 2, "max_nonzero": 1}, "unbounded"),
    ],
)
def test_a_problem_without_an_optimum_gets_its_verdict(fields, status):
    assert fuzzyqp.solve(Problem(**fields), "scip").status == status


@pytest.mark.parametrize("method", ["vns-paper", "luozhong", "nasseri", "kheirfam"])
@pytest.mark.parametrize("choice", [{"integer": True}, {"buy_in": 1}, {"max_nonzero": 1}])
def test_the_other_baselines_point_to_vns(method, choice):
    result = fuzzyqp.solve(Problem(c=[-1, -2], ub=2.5, **choice), method)
    assert result.status == "unsupported"
    assert result.message.endswith("so use vns")
