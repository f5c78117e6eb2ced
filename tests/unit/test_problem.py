import re
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

import fuzzyqp
from fuzzyqp import FuzzyQPError, FuzzyQPWarning, Problem
from oracles import TWO_PRODUCTS, values_by_intervals


@pytest.mark.parametrize("n", [2, 7, 8, 9, 17])
def test_value_is_interval_arithmetic_for_any_signs(n):
    problem = fuzzyqp.generate(n, n=n, spread=0.7, skew=1).replace(constant=(1, 2, 5))
    for x in np.random.default_rng(n).normal(size=(5, n)):
        assert list(problem.evaluate(x)) == pytest.approx(values_by_intervals(problem, x)[0])
        assert list(problem.evaluate(abs(x))) == pytest.approx(values_by_intervals(problem, abs(x))[0])


def test_crisp_and_fuzzy_entries_mix():
    problem = Problem(c=[[1, 2, 3], 4, fuzzyqp.Triangular(5, 6, 8)])
    assert problem.c.tolist() == [[1, 2, 3], [4, 4, 4], [5, 6, 8]]
    assert Problem(c=[1, 2, 3]).n == 3


def test_sparse_matrices_are_accepted():
    problem = Problem(Q=sparse.eye_array(2), c=[-1, -1], A=sparse.csr_matrix([[1.0, 1.0]]), b=[1])
    assert fuzzyqp.solve(problem).x == pytest.approx([0.5, 0.5])


def test_the_callers_arrays_are_copied_and_ours_are_read_only():
    c = np.array([1.0, 2.0])
    problem = Problem(c=c)
    c[0] = 9
    assert problem.c[0, 1] == 1
    with pytest.raises(ValueError, match="read-only"):
        problem.lb[0] = 5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": [[2, 1, 3], 1]}, "c[0]: (2, 1, 3) has low > mode"),
        ({"c": [1, float("nan")]}, "c[1] is NaN"),
        ({"c": [[1, 2], 1]}, "c[0] has 2 values"),
        ({"c": []}, "c is required"),
        ({"Q": [[1, 0], [0]]}, "Q[1] has 1 entries, but 2"),
        ({"Q": [[1, 0]]}, "Q has 1 entries, but 2"),
        ({"Q": [[1, None], [0, 1]]}, "Q[0][1] must be a number"),
        ({"b": [1]}, "A has 2 rows, but b has 1"),
        ({"b": [1, -float("inf")]}, "b[1] is -inf"),
        ({"A": [[1, [3, 1, 1]], [1, 1]]}, "A[0][1]: (3, 1, 1) has low > mode"),
        ({"lb": [0]}, "lb has 1 entries"),
        ({"ub": [1, float("nan")]}, "ub[1] is NaN"),
        ({"sense": "mux"}, "did you mean 'max'"),
        ({"Aeqq": []}, "did you mean 'Aeq'"),
        ({"variables": ["a", "a"]}, "'a' 2 times"),
        ({"c": range(10**9)}, "the limit is 10,000,000"),
    ],
)
def test_bad_input_names_its_place_and_cause(change, message):
    with pytest.raises(FuzzyQPError, match=re.escape(message)):
        Problem(**TWO_PRODUCTS | change)


def test_an_asymmetric_q_keeps_its_objective_and_is_pointed_out():
    with pytest.raises(FuzzyQPError, match="one triangle"):
        Problem(Q=[[2, 4], [0, 2]], c=[0, 0])
    with pytest.warns(FuzzyQPWarning, match=r"/2 is used$"):
        assert Problem(Q=[[2, 4], [1, 2]], c=[0, 0]).evaluate([1, 1]).mode == 4.5


def test_a_problem_and_its_value_load_nothing_heavy():
    code = (
        "import sys, fuzzyqp\n"
        "print(fuzzyqp.Problem(c=[(1, 2, 4)]).evaluate([2]), fuzzyqp.kerre((1, 3, 5), (2, 4, 6)))\n"
        "print({'celery', 'sqlalchemy', 'matplotlib', 'numba', 'pandas', 'scipy.optimize'} & set(sys.modules))\n"
        "fuzzyqp.solve\n"
        "print({'celery', 'sqlalchemy', 'matplotlib', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "(2, 4, 8) 1.75\nset()\n{'numba'}\n"


@pytest.mark.parametrize("density", [1, 0.1])
def test_a_value_from_the_few_nonzeros_of_a_point_is_the_value(density):
    rng = np.random.default_rng(0)
    n = 800 if density == 1 else 2500
    half = np.triu(rng.normal(size=(n, n)) * (rng.random((n, n)) < density))
    problem = fuzzyqp.fuzzify(Problem(Q=half + half.T, c=rng.normal(size=n), constant=3), 0.3, skew=0.8)
    x = rng.normal(size=n) * (rng.random(n) < 0.02)
    assert problem.objective.quadratic.is_sparse == (density < 1)
    assert problem.objective.value_by_support(x) == pytest.approx(problem.objective.value(x), rel=1e-12)


def test_a_lopsided_or_cancelling_number_is_seen_at_the_end_of_very_many():
    costs = np.tile([1.0, 2, 3], (40_000, 1))
    assert not Problem(c=costs).objective.is_skewed
    costs[-1] = -0.9, 0.3, 0.3
    objective = Problem(c=costs).objective
    assert objective.is_skewed
    assert objective.costs()[1][-2:].tolist() == [2, 0]
