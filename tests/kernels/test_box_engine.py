"""The engine for bounds alone, against enumeration, planted optima and the first-order conditions."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse

import fuzzyqp
from fuzzyqp import Problem
from fuzzyqp.methods.engines.base import Options, yager_costs
from fuzzyqp.methods.engines.box.engine import BoxEngine
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.engines.tableau.engine import TableauEngine
from oracles import minimum_by_enumeration


def random_box(seed, n, density=1.0, diagonal=0.0):
    rng = np.random.default_rng(seed)
    upper = sparse.random_array((n, n), density=density / 2, rng=rng, data_sampler=rng.standard_normal)
    lb = rng.uniform(-2, 1, n)
    quadratic = upper + upper.T + diagonal * sparse.eye_array(n)
    return Problem(Q=quadratic, c=rng.normal(size=n), lb=lb, ub=lb + rng.uniform(0, 3, n) * (rng.random(n) > 0.1))


def stationarity(problem, x):
    quadratic, linear = problem.objective.costs()
    return np.abs(x - np.clip(x - (quadratic @ x + linear), problem.lb, problem.ub)).max()


def planted(n, seed):
    """Signs on a sparse random graph whose every edge is satisfied by one hidden vertex of the box, or its mirror."""
    rng = np.random.default_rng(seed)
    hidden, (i, j) = rng.choice([-1.0, 1.0], n), rng.integers(n, size=(2, 2 * n))
    i, j = i[i != j], j[i != j]
    weights = rng.uniform(0.5, 1.5, len(i))
    half = sparse.coo_array((-weights * hidden[i] * hidden[j], (i, j)), (n, n))
    return Problem(Q=half + half.T, c=np.zeros(n), lb=-1, ub=1), -weights.sum()


def test_matches_enumeration():
    for seed in range(40):
        problem = random_box(seed, 2 + seed % 4)
        assert fuzzyqp.solve(problem, seed=seed).objective.mode == pytest.approx(minimum_by_enumeration(problem)), seed


def test_matches_the_best_of_all_vertices_when_no_variable_is_convex():
    vertices = np.array(list(itertools.product([0.0, 1.0], repeat=14)))
    for seed in range(10):
        half = np.triu(np.random.default_rng(seed).integers(-9, 10, (14, 14)), 1)
        problem = Problem(sense="max", Q=half + half.T, c=half[0] - 1, ub=1)
        best = (((vertices @ half) * vertices).sum(axis=1) + vertices @ problem.c[:, 1]).max()
        assert fuzzyqp.solve(problem, seed=seed).objective.mode == best


@pytest.mark.parametrize("descent", ["auto", "first", "best"])
@pytest.mark.parametrize(("n", "density", "diagonal"), [(40, 1, 0), (400, 0.02, 3), (1200, 0.003, 3)])
def test_the_answer_meets_the_first_order_conditions(descent, n, density, diagonal):
    problem = random_box(n, n, density, diagonal)
    assert search_engine(problem) is BoxEngine
    assert stationarity(problem, fuzzyqp.solve(problem, max_iter=1, descent=descent).x) < 1e-7


def test_the_finish_crosses_an_ill_conditioned_face():
    # A chain of springs, pulled at one end. The one concave variable keeps the problem from the convex short cut.
    n = 400
    quadratic = sparse.diags_array([-np.ones(n - 1), 2 * np.ones(n), -np.ones(n - 1)], offsets=[-1, 0, 1])
    problem = Problem(Q=sparse.block_diag([quadratic, [[-1.0]]]), c=-np.eye(n + 1)[0], ub=1)
    assert fuzzyqp.solve(problem, max_iter=0).x == pytest.approx([*np.arange(n, 0, -1) / (n + 1), 1], abs=1e-5)


@pytest.mark.parametrize("fuzzy", [False, True])
def test_finds_a_planted_optimum_that_restarts_do_not(fuzzy):
    problem, least = planted(3000, 1)
    problem = fuzzyqp.fuzzify(problem, 0.2) if fuzzy else problem
    result = fuzzyqp.solve(problem, time_limit=100, target=least + 1e-6)
    assert (result.stopped, result.objective.mode) == ("target", pytest.approx(least))
    assert fuzzyqp.solve(problem, "multistart", max_evaluations=result.evaluations).objective.mode > 0.95 * least


def test_the_running_level_stays_true_through_shakes_of_one_copy_and_of_many():
    problem, _ = planted(500, 2)
    problem = problem.replace(c=np.random.default_rng(0).normal(size=500), ub=np.linspace(0.5, 2, 500))
    engine = BoxEngine(problem, 0, math.inf)
    options = Options(is_timed=True)
    engine.aim(yager_costs(problem.objective))
    engine.start()
    levels = [engine.descend(options)]
    for t in range(1, 11):
        engine.keep()
        engine.shake(t, 10, options)
        levels.append(engine.descend(options))
        assert levels[-1] == pytest.approx(problem.evaluate(engine.point()).mode, rel=1e-12)
    assert engine._replicas is not None
    assert (np.diff(levels) < 1e-9).all()  # only the good pieces are taken


def test_a_seed_gives_both_engines_the_same_start():
    problem = random_box(0, 30)
    box, tableau = (kind(problem, 7, math.inf) for kind in (BoxEngine, TableauEngine))
    assert box.start()
    assert tableau.start()
    assert box.point() == pytest.approx(tableau.point(), abs=1e-15)


@pytest.mark.parametrize(
    ("block", "costs", "status"),
    [
        ([[-1, 0], [0, 1]], [5, 0], "unbounded"),
        ([[0, 0], [0, 1]], [-1, 0], "unbounded"),
        ([[2, -3], [-3, 2]], [100, 100], "unbounded"),
        ([[2, -2], [-2, 2]], [-1, 0], "unbounded"),
        ([[2, 5], [5, 2]], [-2, -2], "solved"),
    ],
)
def test_open_ends_in_a_large_problem(block, costs, status):
    problem = Problem(Q=sparse.block_diag([block, sparse.eye_array(1100)]), c=np.r_[costs, -np.ones(1100)])
    result = fuzzyqp.solve(problem, max_iter=2)
    assert result.status == status
    assert status != "solved" or result.objective.mode == pytest.approx(-551)


def test_crossed_bounds_in_a_large_problem():
    problem = Problem(Q=-sparse.eye_array(1100), c=np.zeros(1100), lb=np.arange(1100) == 5, ub=0.5)
    assert fuzzyqp.solve(problem).status == "infeasible"
