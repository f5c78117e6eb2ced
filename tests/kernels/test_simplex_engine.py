import math
import os
import subprocess
import sys
import time

import numpy as np
import piqp
import pytest
from scipy import sparse

import fuzzyqp
from fuzzyqp import Problem
from fuzzyqp.methods.engines.base import Options, yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.engines.simplex.engine import SimplexEngine
from oracles import minimum_by_enumeration

KINDS = ("simplex", "capped", "inequality", "mixed signs", "bounded above", "far bounds")


def budget_problem(kind, n, seed, convex=False, density=1.0):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(n, n)) * (rng.random((n, n)) < density)
    Q = root @ root.T / n + 0.01 * np.eye(n) if convex else root + root.T + np.diag(rng.uniform(0, 6, n))
    a, ones = rng.uniform(0.2, 5, n), np.ones(n)
    signed = a * rng.choice([-1, 1], n)
    region = {
        "simplex": {"Aeq": [ones], "beq": [1]},
        "capped": {"Aeq": [ones], "beq": [n / 3], "ub": ones},
        "inequality": {"A": [a], "b": [n / 2], "lb": -0.1 * ones, "ub": np.where(a < 3, 1, np.inf)},
        "mixed signs": {"A": [signed], "b": [0.5], "lb": np.where(a < 1, 0.5, -1), "ub": np.where(a < 1, 0.5, 2)},
        "bounded above": {"Aeq": [a], "beq": [-2], "lb": -np.inf * ones, "ub": 0 * ones},
        "far bounds": {"Aeq": [ones], "beq": [1], "lb": -1e4 * ones},
    }[kind]
    return Problem(Q=Q, c=rng.normal(size=n), **region)


def engine_for(problem, seed=0):
    engine = SimplexEngine(problem, seed, math.inf)
    engine.aim(yager_costs(problem.objective))
    engine.start()
    return engine


def row_of(problem):
    return problem.region.rows.dense()[0, 0], problem.region.sides[0, 0]


def kkt_error(problem, x):
    """How far the multipliers that each variable allows are from having one in common."""
    (a, b), objective = row_of(problem), problem.objective
    Q, c = objective.quadratic.end(0), objective.linear[0]
    excess, size = a @ x - b, np.abs(a) @ np.abs(x) + abs(b)
    assert (problem.lb <= x).all()
    assert (x <= problem.ub).all()
    assert (excess if problem.region.inequalities else abs(excess)) <= 1e-12 * size
    ratios, can_fall, can_rise = (Q @ x + c) / a, x > problem.lb, x < problem.ub
    high = ratios[np.where(a > 0, can_fall, can_rise)].max(initial=-np.inf)
    low = ratios[np.where(a > 0, can_rise, can_fall)].min(initial=np.inf)
    if problem.region.inequalities:
        high, low = max(high, 0) if excess < -1e-12 * size else high, min(low, 0)
    return (high - low) / (abs(Q) @ np.abs(x) + np.abs(c)).max()


def planted_clique(n, density, size, seed):
    rng = np.random.default_rng(seed)
    joined, members = np.triu(rng.random((n, n)) < density, 1), rng.permutation(n)[:size]
    joined[np.ix_(members, members)] = True
    Q = np.where(joined | joined.T, 0.0, 2.0)
    np.fill_diagonal(Q, 1)
    return Q, set(members)


def test_it_takes_one_bounded_row_over_many_variables():
    n, ones = 120, np.ones(120)
    assert all(search_engine(budget_problem(kind, n, 0)) is SimplexEngine for kind in KINDS)
    others = [
        budget_problem("simplex", 20, 0),
        Problem(c=ones, Aeq=[ones], beq=[1], A=[np.arange(n)], b=[9]),
        Problem(c=ones, Aeq=[np.arange(n)], beq=[1]),
        Problem(c=ones, Aeq=[ones], beq=[1], lb=[None] + [0] * (n - 1)),
        Problem(c=ones, A=[-ones], b=[-1]),
        Problem(c=ones, Aeq=[ones], beq=[0]),
        Problem(c=ones, Aeq=[ones], beq=[n + 1], ub=ones),
    ]
    assert not any(search_engine(problem) is SimplexEngine for problem in others)


@pytest.mark.parametrize("kind", KINDS[:5])
def test_its_shakes_find_what_enumeration_finds(kind):
    for seed in range(2):
        problem = budget_problem(kind, 5, seed)
        engine, least = engine_for(problem), math.inf
        for t in range(40):
            engine.descend(Options())
            if (level := engine.finish(Options())) < least:
                least = level
                engine.keep()
            engine.shake(t % 10 + 1, 10, Options())
        assert least == pytest.approx(minimum_by_enumeration(problem), abs=1e-9)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("descent", ["auto", "first", "best"])
@pytest.mark.parametrize(("n", "density"), [(120, 1), (300, 0.004)])
def test_every_descent_ends_at_a_kkt_point(kind, descent, n, density):
    problem = budget_problem(kind, n, 1, density=density)
    engine = engine_for(problem)
    options = Options(descent, jumps=descent != "first")
    for t in (1, 2, 10):
        engine.descend(options)
        level, x = engine.finish(options), engine.point()
        assert kkt_error(problem, x) <= 1e-9
        assert level == pytest.approx(problem.evaluate(x).mode, rel=1e-11)
        engine.keep()
        engine.shake(t, 10, options)
        assert problem.violation(engine.point()) <= 1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_a_minimum_inside_a_face_is_piqps(kind):
    problem = budget_problem(kind, 150, 2, convex=True)
    (a, b), solver = row_of(problem), piqp.DenseSolver()
    solver.settings.eps_abs, solver.settings.eps_rel = 1e-11, 1e-12
    row = {"G": a[None], "h_l": [-np.inf], "h_u": [b]} if problem.region.inequalities else {"A": a[None], "b": [b]}
    solver.setup(np.asfortranarray(problem.Q[..., 1]), problem.c[:, 1].copy(), x_l=problem.lb, x_u=problem.ub, **row)
    solver.solve()
    engine = engine_for(problem)
    assert engine.finish(Options()) == pytest.approx(solver.result.info.primal_obj, rel=1e-8)
    assert kkt_error(problem, engine.point()) <= 1e-9


def test_only_jumps_cross_a_hump_and_any_descent_leaves_a_saddle():
    humped = Problem(Q=[[2, 5], [5, 1]], c=[0, 0], Aeq=[[1, 1]], beq=[1])
    saddle = Problem(Q=[[1, 5], [5, 1]], c=[0, 0], Aeq=[[1, 1]], beq=[1])
    for problem, start, jumps, level in [(humped, 1, False, 1), (humped, 1, True, 0.5), (saddle, 0.5, False, 0.5)]:
        engine = engine_for(problem)
        engine.start(np.array([start, 1.0 - start]))
        assert engine.descend(Options(jumps=jumps)) == level


def test_a_start_is_projected_and_no_descent_leaves_it():
    engine = engine_for(Problem(c=[1, 2, 3, 4], Aeq=[[1, 1, 1, 1]], beq=[1], ub=[0.5] * 4))
    options = Options("none")
    engine.start(np.array([9, 0.5, 0.3, -1]))
    engine.descend(options)
    engine.finish(options)
    assert engine.point() == pytest.approx([0.5, 0.35, 0.15, 0])


@pytest.mark.parametrize("disguise", ["none", "units", "skewed", "maximised"])
def test_it_finds_a_planted_clique(disguise):
    # The largest clique that chance makes here has about 13 vertices.
    n, (Q, members) = 400, planted_clique(400, 0.5, 18, 3)
    units = 10 ** np.random.default_rng(0).uniform(-2, 2, n) if disguise == "units" else np.ones(n)
    sign, sense = (-1, "max") if disguise == "maximised" else (1, "min")
    problem = Problem(Q=sign * Q * np.outer(units, units), c=np.zeros(n), Aeq=[units], beq=[1], sense=sense)
    if disguise == "skewed":
        problem = fuzzyqp.fuzzify(problem, spread=0.2, skew=0.8)
    assert set(np.flatnonzero(fuzzyqp.solve(problem).x)) == members


def test_it_finds_a_planted_dense_subgraph_under_caps():
    n, (Q, members) = 200, planted_clique(200, 0.4, 16, 4)
    np.fill_diagonal(Q, 0)
    result = fuzzyqp.solve(Problem(Q=Q, c=np.zeros(n), Aeq=[np.ones(n)], beq=[16], ub=np.ones(n)))
    assert set(np.flatnonzero(result.x)) == members


def sparse_graph(n, seed, members=()):
    rng = np.random.default_rng(seed)
    i, j = np.c_[rng.integers(n, size=(2, 3 * n)), np.reshape(np.meshgrid(members, members), (2, -1))].astype(int)
    edges = sparse.csr_array((1.0 * (i != j), (i, j)), (n, n))
    return 1.0 * (edges + edges.T > 0)


def test_it_finds_a_small_clique_in_a_large_sparse_graph():
    n, members = 5000, [7, 900, 2100, 3333, 4000, 4999]
    Q = -2 * sparse_graph(n, 5, members) - sparse.eye_array(n)
    result = fuzzyqp.solve(Problem(Q=Q, c=np.zeros(n), Aeq=[np.ones(n)], beq=[1]), target=-0.9166, max_iter=50)
    assert list(np.flatnonzero(result.x)) == members


def test_it_improves_a_large_support_part_by_part():
    n, edges = 5000, sparse_graph(5000, 6)
    problem = Problem(Q=2 * edges + sparse.eye_array(n), c=np.zeros(n), Aeq=[np.ones(n)], beq=[1])
    first, later = (fuzzyqp.solve(problem, max_iter=count).x for count in (0, 5))
    assert later @ edges @ later == 0
    assert kkt_error(problem, later) <= 1e-9
    assert np.count_nonzero(later) > 1.02 * np.count_nonzero(first)


def test_a_lopsided_cost_is_swept():
    # Yager's index prefers the first variable, but Kerre's comparison prefers points near the second.
    c = [[0, 1, 10], [0, 4, 5]] + [[20, 20, 20]] * 118
    assert fuzzyqp.solve(Problem(c=c, Aeq=[np.ones(120)], beq=[1])).x[1] > 2 / 3


@pytest.mark.parametrize("shake", ["auto", "edges", "tilt", "cross", "shell"])
def test_a_seed_repeats_its_run(shake):
    problem = budget_problem("inequality", 120, 7)
    one, other = (fuzzyqp.solve(problem, seed=3, max_iter=2, shake=shake) for _ in range(2))
    assert np.array_equal(one.x, other.x)
    assert kkt_error(problem, one.x) <= 1e-9


def test_a_deadline_that_has_passed_ends_every_operation():
    n = 50_000
    problem = Problem(Q=2 * sparse_graph(n, 8) + sparse.eye_array(n), c=np.zeros(n), Aeq=[np.ones(n)], beq=[1])
    engine = SimplexEngine(problem, 0, time.perf_counter())
    engine.aim(yager_costs(problem.objective))
    engine.start(np.full(n, 1 / n))
    engine.finish(Options())
    engine.keep()
    engine.shake(10, 10, Options())
    assert problem.violation(engine.point()) <= 1e-9
    assert kkt_error(problem, engine.point()) > 1e-3


def test_it_runs_without_the_compiler():
    program = (
        "import numpy as np, fuzzyqp; n = 101; Q = np.diag(np.r_[-1, np.arange(1.0, n)]);"
        "problem = fuzzyqp.Problem(Q=Q, c=np.zeros(n), Aeq=[np.ones(n)], beq=[1]);"
        "print(fuzzyqp.solve(problem, max_iter=1, t_max=3).objective.mode)"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert float(done.stdout or "nan") == pytest.approx(-0.5), done.stderr
