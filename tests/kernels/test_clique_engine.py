"""The engine for cliques and independent sets, against enumeration, König's theorem and published optima."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

import fuzzyqp
from enumeration import is_allowed
from fuzzyqp import Problem
from fuzzyqp.methods.engines.base import Options, yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.engines.cliques.engine import CliqueEngine
from oracles import data_folder


def kept_apart(pairs, weights, entries=1.0, sides=1.0, **fields):
    m = len(pairs)
    parts = (entries * np.ones((m, 2))).ravel(), pairs.ravel(), 2 * np.arange(m + 1)
    rows = {"A": sparse.csr_array(parts, (m, len(weights))), "b": sides * np.ones(m)}
    return Problem(**{"sense": "max", "c": weights, "ub": 1, "integer": True} | rows | fields)


def random_pairs(rng, n, m):
    """Some are repeated."""
    first = rng.integers(n, size=m)
    return np.column_stack([first, (first + rng.integers(1, n, m)) % n])


@pytest.mark.parametrize("descent", ["auto", "first", "best"])
def test_matches_the_best_of_all_sets_whatever_the_rows_scale_and_the_weights(descent):
    vertices = np.array(list(itertools.product([0.0, 1.0], repeat=11)))
    for seed in range(15):
        rng = np.random.default_rng(seed)
        weights = [np.ones(11), rng.integers(-2, 9, 11) * 1e-9, 10 ** rng.uniform(0, 9, 11)][seed % 3]
        sides = 10 ** rng.uniform(-3, 3, 20)
        # Some rows hold nothing back, and some rule a variable out by itself.
        entries = sides[:, None] * rng.choice([0.3, 0.6, 1, 1.2], (20, 2), p=[0.1, 0.4, 0.47, 0.03])
        problem = kept_apart(random_pairs(rng, 11, 20), weights, entries, sides, ub=np.arange(11) != seed)
        allowed = (vertices @ problem.A.T <= problem.b * (1 + 1e-9)).all(axis=1) & (vertices <= problem.ub).all(axis=1)
        x = fuzzyqp.solve(problem, seed=seed, max_iter=5, descent=descent).x
        assert search_engine(problem) is CliqueEngine
        assert is_allowed(problem, x)
        assert x @ weights == pytest.approx((vertices[allowed] @ weights).max(), rel=1e-12, abs=0), seed


@pytest.mark.parametrize("descent", ["first", "best"])
def test_a_descent_ends_where_no_variable_outweighs_its_held_rivals(descent):
    rng = np.random.default_rng(0)
    pairs = random_pairs(rng, 100, 1000)
    weights = rng.integers(-5, 50, 100)
    engine = CliqueEngine(kept_apart(pairs, weights), 0, math.inf)
    engine.aim(yager_costs(engine.problem.objective))
    engine.start()
    level = engine.descend(Options(descent))
    x = engine.point()
    rivals = np.zeros((100, 100))
    rivals[*pairs.T] = rivals[*pairs.T[::-1]] = 1
    assert level == -weights @ x
    assert (weights[x == 1] > 0).all()
    assert (weights <= rivals @ (weights * x))[x == 0].all()


def test_nothing_is_held_if_nothing_is_worth_it():
    problem = kept_apart(np.array([[0, 1], [1, 2]]), [1, 2, 3], sense="min")
    assert fuzzyqp.solve(problem, max_iter=2).x.tolist() == [0, 0, 0]


def test_a_large_sparse_bipartite_graph_comes_within_two_percent_of_its_optimum():
    rng = np.random.default_rng(1)
    left, right = rng.integers(2500, size=(2, 5000))
    matched = maximum_bipartite_matching(sparse.csr_array((np.ones(5000), (left, right)), (2500, 2500))) >= 0
    problem = kept_apart(np.column_stack([left, 2500 + right]), np.ones(5000))
    result = fuzzyqp.solve(problem, max_iter=2)
    assert result.violation == 0
    assert 0.98 <= result.objective.mode / (5000 - matched.sum()) <= 1


@pytest.mark.parametrize(
    "fields",
    [
        {"A": [[1, 1, 1], [1, 0, 0]]},
        {"A": [[1, -1, 0], [0, 1, 1]]},
        {"b": [1, -1]},
        {"lb": [1, 0, 0]},
        {"ub": 2},
        {"Q": np.ones((3, 3))},
        {"Aeq": [[1, 0, 1]], "beq": [1]},
    ],
)
def test_leaves_other_problems_alone(fields):
    assert not CliqueEngine.suits(kept_apart(np.array([[0, 1], [1, 2]]), np.ones(3), **fields))


@pytest.mark.filterwarnings("ignore:.*weights in the file")
@pytest.mark.parametrize(("name", "best"), [("C250.9", 44), ("brock200_4", 17), ("gen400_p0.9_55", 55)])
def test_reaches_the_published_clique(name, best):
    problem = fuzzyqp.read(data_folder("clique") / f"{name}.clq.gz")
    result = fuzzyqp.solve(problem, max_evaluations=20_000, target=best)
    assert (result.objective.mode, result.violation) == (best, 0)
