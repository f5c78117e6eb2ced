import numpy as np
import pytest
from scipy.integrate import quad

import fuzzyqp
from fuzzyqp import Problem
from fuzzyqp.methods.baselines.lemke import lemke
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.numbers.order import tie_width
from oracles import is_feasible, published
from runs import run_on


def test_each_method_has_its_own_answer_on_a_skewed_problem():
    # f = ½ (1, 2, 7) x² + (−9, −4, −3) x. The mode is least at 4/2, and Yager's index at 5/3.
    # Kheirfam's index is (½ x² − 3x) + 2 (y² − 4y) + (3.5 z² − 9z) over x ≤ y ≤ z. Alone these are least at
    # 3, 2 and 9/7, against the order, so they pool at 20/12. Another variable separates it from Yager:
    # with (2, 2, 2) and (−8, −2, −1) the ends are least at 1/2, 1 and 4, in order, while Yager's is at 13/8.
    problem = Problem(Q=[[[1, 2, 7], 0], [0, 2]], c=[[-9, -4, -3], [-8, -2, -1]])
    assert fuzzyqp.solve(problem, "nasseri", ranking="mode").x == pytest.approx([2, 1])
    for method in ("nasseri", "luozhong", "scip"):
        assert fuzzyqp.solve(problem, method).x == pytest.approx([5 / 3, 13 / 8])
    result = fuzzyqp.solve(problem, "kheirfam")
    assert result.x == pytest.approx([5 / 3, 1])
    assert result.details["fuzzy_x"][1] == pytest.approx([0.5, 1, 4])
    x = 5 / 3
    assert result.details["fuzzy_objective"] == pytest.approx(
        [x * x / 2 - 9 * x + 0.25 - 32, x * x - 4 * x + 1 - 2, 3.5 * x * x - 3 * x + 16 - 0.5]
    )
    searched = fuzzyqp.solve(problem).objective
    assert fuzzyqp.margin(searched, problem.evaluate([5 / 3, 13 / 8])) > -1e-9


def test_kheirfams_constraints_hold_end_by_end():
    problem = fuzzyqp.generate(2, n=6, spread=0.5, skew=1)
    low, mode, high = np.transpose(fuzzyqp.solve(problem, "kheirfam").details["fuzzy_x"])
    assert (low >= 0).all()
    assert (high > low).any()
    assert (np.maximum(problem.A * low, problem.A * high).sum(axis=1) <= problem.b + 1e-7).all()
    assert is_feasible(problem, mode)


A, B, C = 1.0, 2.0, 7.0


def left(level):
    return A + level * (B - A)


def right(level):
    return C - level * (C - B)


def membership(t):
    return np.interp(t, [A, B, C], [0, 1, 0])


@pytest.mark.parametrize(
    ("params", "rank"),
    [
        ({"ranking": "yager"}, quad(lambda h: (left(h) + right(h)) / 2, 0, 1)[0]),
        ({"ranking": "liou-wang", "optimism": 0.8}, 0.2 * quad(left, 0, 1)[0] + 0.8 * quad(right, 0, 1)[0]),
        ({"ranking": "centroid"}, quad(lambda t: t * membership(t), A, C, points=[B])[0] / 3),
        ({"ranking": "graded-mean"}, quad(lambda h: h * (left(h) + right(h)), 0, 1)[0]),
        ({"ranking": "adamo", "alpha": 0.3}, right(0.3)),
        ({"ranking": "mode"}, B),
    ],
)
def test_rankings_follow_their_definitions(params, rank):
    problem = Problem(Q=[[1]], c=[[A, B, C]], lb=[None])
    assert fuzzyqp.solve(problem, "nasseri", **params).x == pytest.approx([-rank])


@pytest.mark.parametrize("seed", range(10))
def test_lemke_solves_monotone_complementarity_problems(seed):
    rng = np.random.default_rng(seed)
    factor, offset = rng.integers(-2, 3, (6, 6)), rng.integers(-2, 2, 6).astype(float)
    matrix = factor @ factor.T + np.eye(6) + factor - factor.T
    z = lemke(matrix, offset, lambda: False)
    assert np.minimum(z, matrix @ z + offset) == pytest.approx(0, abs=1e-9)


def test_luozhong_uses_lemke_and_goes_on_after_a_ray():
    assert fuzzyqp.solve(fuzzyqp.generate(n=8, curvature="convex"), "luozhong").details["lemke_succeeded"]
    result = fuzzyqp.solve(Problem(Q=[[-2]], c=[-1], ub=[3]), "luozhong")
    assert (result.details["lemke_succeeded"], result.x.tolist()) == (False, [3])


def test_a_seed_gives_the_search_the_baselines_starting_point():
    problem = fuzzyqp.generate(n=30, m=0)
    for seed in range(5):
        start = run_on(problem, seed).start
        assert is_feasible(problem, start)
        drawn, given = (fuzzyqp.solve(problem, "nasseri", seed, **more).x for more in ({}, {"start": start}))
        assert np.array_equal(drawn, given)
        assert np.array_equal(fuzzyqp.solve(problem, "vns-paper", seed, max_iter=0).x, start)


@pytest.mark.parametrize("method", ["luozhong", "nasseri"])
@pytest.mark.parametrize("folder", ["boxqp", "randqp"])
def test_baselines_solve_the_public_problems(method, folder):
    for path, _ in published(folder):
        problem = fuzzyqp.read(path)
        assert is_feasible(problem, fuzzyqp.solve(problem, method).x), path.name


def test_kheirfam_solves_the_smaller_box_problems():
    for path, _ in published("boxqp")[:12]:
        assert fuzzyqp.solve(fuzzyqp.read(path), "kheirfam").status == "solved"


@pytest.mark.parametrize("seed", range(12))
def test_a_point_just_outside_the_region_ties_with_the_original(seed):
    problem = fuzzyqp.generate(seed, n=12, curvature=["concave", "indefinite"][seed % 2])
    best = fuzzyqp.solve(problem)
    downhill = -(problem.Q[..., 1] @ best.x + problem.c[:, 1])
    for direction in (downhill, np.random.default_rng(seed).normal(size=12)):
        outside = best.x + 1e-6 * direction / np.abs(direction).max()
        assert not is_feasible(problem, outside, 1e-10)
        repaired = repair(problem.region, outside)
        assert is_feasible(problem, repaired, 1e-9)
        value = problem.evaluate(repaired)
        assert abs(fuzzyqp.margin(value, best.objective)) < tie_width(value.ends, best.objective.ends, 0) / 100


def test_a_point_far_outside_is_not_repaired():
    problem = Problem(c=[-1, -1], A=[[1, 1]], b=[1])
    assert repair(problem.region, np.array([0.6, 0.6])) is None
    assert repair(problem.region, np.array([-0.1, 0.5])) is None
    assert repair(problem.region, np.array([np.nan, 0.5])) is None


def test_a_long_first_descent_is_traced_as_it_goes():
    result = fuzzyqp.solve(fuzzyqp.generate(generator="maxcut", n=600, spread=0), "nasseri")
    assert len(result.trace) > 2
    assert (np.diff(result.trace[:, 3]) >= 0).all()
