"""What every method must do."""

import json

import numpy as np
import pytest

import fuzzyqp
from fuzzyqp import Problem
from fuzzyqp.methods.registry import BUILT_IN
from oracles import METHODS, TWO_PRODUCTS, is_feasible, values_by_intervals

pytestmark = pytest.mark.parametrize("method", METHODS)
FREE = [None, None]

# Convex, so that a local method must find the answer too.
AWKWARD = {
    "two products": (TWO_PRODUCTS, [0.85, 0.05]),
    "no constraints": ({"Q": [[2, 0], [0, 4]], "c": [2, -4], "lb": FREE}, [-1, 1]),
    "negative variables": ({"Q": [[2, 0], [0, 2]], "c": [0, 10], "lb": FREE, "ub": [-1, -2]}, [-1, -5]),
    "equalities only": (
        {"Q": [[2, 0], [0, 2]], "c": [0, 0], "Aeq": [[1, 2]], "beq": [-5], "lb": FREE},
        [-1, -2],
    ),
    "repeated rows": (
        {"Q": [[2, 0], [0, 2]], "c": [-4, -4], "A": [[1, 1]] * 3 + [[0, 0]], "b": [2, 2, 9, 0]},
        [1, 1],
    ),
    "redundant equalities": (
        {"Q": [[2, 0], [0, 6]], "c": [0, 0], "Aeq": [[1, 1], [2, 2], [1, 1]], "beq": [4, 8, 4]},
        [3, 1],
    ),
    "a single point": ({"c": [1, -1], "A": [[1, 1], [-1, 0], [0, -1]], "b": [3, -1, -2]}, [1, 2]),
    "all fixed": ({"c": [1, -1], "lb": [2, 3], "ub": [2, 3]}, [2, 3]),
    "Beale's cycling example": (
        {
            "c": [-0.75, 150, -0.02, 6],
            "A": [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]],
            "b": [0, 0, 1],
        },
        [0.04, 0, 1, 0],
    ),
    "maximisation": (
        {"sense": "max", "Q": [[-2, 0], [0, -2]], "c": [2, 6], "ub": [5, 2], "constant": 7},
        [1, 2],
    ),
    "an unbounded region": ({"Q": [[2, -2], [-2, 2]], "c": [-1, 2]}, [0.5, 0]),
    "a huge bound": ({"Q": [[2, 0], [0, 2]], "c": [-2, 2], "lb": [-1e9, -1e9], "ub": [1e9, 1e9]}, [1, -1]),
    "coefficients far apart": (
        {"Q": [[2e8, 0], [0, 2e-6]], "c": [-1e4, -2e-3], "A": [[1, 1e-6]], "b": [5]},
        [5e-5, 1e3],
    ),
    "a far minimum": ({"Q": [[2e-6, 0], [0, 2]], "c": [-100, -2]}, [5e7, 1]),
}


def test_the_contract_covers_this_method(method):
    assert sorted(METHODS) == sorted(BUILT_IN)


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_problems(method, case):
    fields, expected = AWKWARD[case]
    problem = Problem(**fields)
    result = fuzzyqp.solve(problem, method)
    if method == "kheirfam" and (problem.lb < 0).any():
        assert (result.status, result.x) == ("unsupported", None)
    elif method == "kheirfam" and case in ("two products", "an unbounded region"):
        # With negative entries in Q, its fuzzy variables make it a different program.
        assert result.status == "solved"
        assert is_feasible(problem, result.x)
    elif method == "vns-paper":
        assert result.objective.mode == pytest.approx(problem.evaluate(expected).mode, rel=1e-6, abs=1e-6)
    else:
        assert result.x == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("curvature", ["convex", "indefinite", "concave"])
def test_the_answer_is_feasible_scored_and_repeatable(method, curvature):
    problem = fuzzyqp.generate(3, n=6, curvature=curvature, spread=0.4, skew=0.8)
    result = fuzzyqp.solve(problem, method, seed=5)
    assert (result.status, result.method, result.seed) == ("solved", method, 5)
    assert is_feasible(problem, result.x)
    assert list(result.objective) == pytest.approx(values_by_intervals(problem, result.x)[0])
    assert result.trace[-1, 2:].tolist() == list(result.objective)
    assert (np.diff(result.trace[:, 0]) >= 0).all()
    assert np.array_equal(fuzzyqp.solve(problem, method, seed=5).x, result.x)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["x"] == result.x.tolist()


def test_maximising_mirrors_minimising(method):
    problem = fuzzyqp.generate(4, n=5, spread=0.5, skew=1)
    mirrored = problem.replace(sense="max", Q=-problem.Q[..., ::-1], c=-problem.c[..., ::-1])
    one, other = fuzzyqp.solve(problem, method), fuzzyqp.solve(mirrored, method)
    assert list(-other.objective) == pytest.approx(list(one.objective), rel=1e-6)


@pytest.mark.parametrize(
    "fields",
    [
        {"A": [[1, 1]], "b": [-1]},
        {"Aeq": [[1, 1], [1, 1]], "beq": [1, 2]},
        {"lb": [2, 0], "ub": [1, 1]},
        {"A": [[0, 0]], "b": [-1]},
        {"A": [[1e-6, 1e-6], [-1e8, 0]], "b": [1e-6, -1.001e8]},
    ],
)
@pytest.mark.parametrize("curvature", [1, -1])
def test_infeasible(method, fields, curvature):
    result = fuzzyqp.solve(Problem(Q=curvature * np.eye(2), c=[1, 1], **fields), method)
    assert (result.status, result.x, result.objective) == ("infeasible", None, None)


@pytest.mark.parametrize(
    "fields",
    [
        {"c": [-1, 1]},
        {"Q": [[0, 1], [1, 0]], "c": [0, 0], "lb": [None, 0], "ub": [None, 1]},
        {"c": [[-9, 1, 2], 1]},
        {"c": [1, 0], "sense": "max", "A": [[1, -3]], "b": [1]},
        {"Q": [[2, -2], [-2, 2]], "c": [-1, 0]},
        {"Q": [[2, -3], [-3, 2]], "c": [100, 100]},  # behind a hump, and along no edge
        {"Q": [[-1e-6, 0], [0, 1]], "c": [1e3, 0], "Aeq": [[0, 1]], "beq": [2]},
    ],
)
def test_unbounded(method, fields):
    result = fuzzyqp.solve(Problem(**fields), method)
    assert (result.status, result.x) == (
        "unsupported" if method == "kheirfam" and "lb" in fields else "unbounded",
        None,
    )


def test_an_indefinite_objective_that_is_bounded_on_an_unbounded_region(method):
    result = fuzzyqp.solve(Problem(Q=[[2, 5], [5, 2]], c=[-2, -2]), method)
    assert result.objective.mode == pytest.approx(-1)


def test_a_time_limit_is_spent_and_a_target_ends_it_early(method):
    problem = fuzzyqp.generate(1, n=8)
    result = fuzzyqp.solve(problem, method, time_limit=0.2)
    if method != "scip":
        assert (result.stopped, result.seconds >= 0.2) == ("time", True)
    early = fuzzyqp.solve(problem, method, time_limit=100, target=result.objective.yager / 2)
    assert early.stopped in ("target", "optimal")
    assert early.objective.yager <= result.objective.yager / 2


def test_an_unknown_parameter_is_refused(method):
    with pytest.raises(fuzzyqp.FuzzyQPError, match=f"{method}: unknown parameter 'nonsense'"):
        fuzzyqp.solve(Problem(c=[1]), method, nonsense=1)
