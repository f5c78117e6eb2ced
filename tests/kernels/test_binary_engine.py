"""The engine for binary variables without rows, against enumeration and a planted cut."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse

import fuzzyqp
from enumeration import is_allowed
from fuzzyqp import Problem
from fuzzyqp.methods.engines.base import Options, yager_costs
from fuzzyqp.methods.engines.binary.engine import BinaryEngine
from fuzzyqp.methods.engines.choice import search_engine


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_matches_the_best_of_all_vertices_whatever_the_diagonal_and_the_bounds(size):
    vertices = np.array(list(itertools.product([0.0, 1.0], repeat=10)))
    for seed in range(10):
        rng = np.random.default_rng(seed)
        entries = rng.integers(-9, 10, (10, 10))
        quadratic = size * (entries @ entries.T if seed % 2 else entries + entries.T)
        linear = size * rng.integers(-200 if seed % 2 else -9, 10, 10)
        lb = np.r_[0.5, np.zeros(9)]
        ub = np.r_[1, 0.5, 1.5, np.ones(7)]
        sense, best = ("max", max) if seed % 3 == 0 else ("min", min)
        problem = Problem(sense=sense, Q=quadratic, c=linear, lb=lb, ub=ub, integer=True)
        allowed = vertices[((vertices >= lb) & (vertices <= ub)).all(axis=1)]
        result = fuzzyqp.solve(problem, seed=seed, max_iter=5)
        assert search_engine(problem) is BinaryEngine
        assert is_allowed(problem, result.x)
        assert result.objective.mode / size == pytest.approx(
            best(x @ quadratic @ x / 2 + linear @ x for x in allowed) / size
        )


@pytest.mark.parametrize("descent", ["auto", "none"])
@pytest.mark.parametrize("cost", [0, -1e-25])
def test_starts_and_shakes_are_vertices_where_the_costs_hardly_tell_them_apart(cost, descent):
    problem = Problem(c=np.full(30, cost), ub=1, integer=True)
    engine = BinaryEngine(problem, 0, math.inf)
    engine.aim(yager_costs(problem.objective))
    for start in (None, np.full(30, 0.4)):
        engine.start(start)
        assert is_allowed(problem, engine.point())
        engine.keep()
        engine.shake(1, 1, Options(descent))
        assert is_allowed(problem, engine.point())
    assert fuzzyqp.solve(problem, "multistart", max_iter=1).violation == 0


def test_finds_the_whole_cut_of_a_sparse_bipartite_graph_stated_with_a_diagonal():
    rng = np.random.default_rng(0)
    halves = rng.permutation(1000).reshape(2, 500)
    edges = sparse.coo_array((np.ones(2000), [rng.choice(half, 2000) for half in halves]), (1000, 1000))
    edges = edges + edges.T
    laplacian = sparse.diags_array(edges.sum(axis=0)) - edges
    problem = Problem(sense="max", Q=2 * laplacian, c=np.zeros(1000), ub=1, integer=True)
    result = fuzzyqp.solve(problem, time_limit=100, target=2000)
    assert (result.objective.mode, result.violation) == (2000, 0)


@pytest.mark.parametrize("fields", [{"ub": 2}, {"integer": [True, False]}, {"lb": [0, 0.5], "ub": [1, 0.7]}])
def test_leaves_other_domains_alone(fields):
    assert not BinaryEngine.suits(Problem(**{"c": [1, -1], "ub": 1, "integer": True} | fields))
