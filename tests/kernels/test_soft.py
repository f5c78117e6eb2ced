"""Verdegay, Zimmermann and Werners. The published values are those of the vignette of the R package FuzzyLP."""

import json

import numpy as np
import pytest

import fuzzyqp
from definitions import fuzzy_rows_problem, grid_over, row_excess
from fuzzyqp import FuzzyQPError, Problem, solve_soft

PLANT = Problem(c=[3, 1], A=[[1.875, -1.5], [4.75, 2.125]], b=[4, 14.5], tolerance=[5, 6], sense="max")
# No point meets both rows above α = 0.6.
CRAMPED = Problem(c=[1], A=[[-1]], b=[-3], tolerance=[5], ub=1)


def test_verdegays_curve():
    soft = solve_soft(PLANT, "Verdegay")
    expected = [12.947368, 12, 10.992968, 9.949367, 8.905767]
    assert [level.objective.yager for level in soft.levels] == pytest.approx(expected, abs=1e-6)
    assert (soft.satisfaction, soft.heuristic, soft.objective) == (1, False, soft.levels[-1].objective)
    assert solve_soft(PLANT.replace(satisfaction=0.25), "verdegay", levels=[0]).objective.yager == pytest.approx(12)


def test_fuzzy_rows_with_fuzzy_tolerances():
    rows = [[(0, 2, 2, 3.5), (0, 1, 1, 4)], [(3, 5, 5, 6), (1.5, 2, 2, 3)]]
    given = {"A": rows, "b": [(2, 2, 2, 3), 12], "tolerance": [(1, 2, 2, 3), 0], "feasibility": "adamo"}
    soft = solve_soft(Problem(c=[(1, 3, 4, 5), (0, 1, 1, 2)], sense="max", **given), "verdegay", levels=[0, 0.5, 1])
    assert [level.x[0] for level in soft.levels] == pytest.approx([1.818182, 1.363636, 0.909091], abs=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_published_compromises(sign):
    problem = PLANT.replace(c=[(2 * sign, 3 * sign, 4 * sign)[::sign], sign], sense="max" if sign > 0 else "min")
    werners, zimmermann = solve_soft(problem, "werners"), solve_soft(problem, "zimmermann", 14 * sign, 2)
    assert [werners.satisfaction, *werners.x] == pytest.approx([0.5080818, 3.591912, 0.1834957], abs=1e-6)
    assert (werners.goal, werners.goal_tolerance) == pytest.approx((12.947368 * sign, 12.947368 - 8.905767), abs=1e-6)
    assert [zimmermann.satisfaction, *zimmermann.x] == pytest.approx([0.1636364, 4.109091, 0], abs=1e-6)
    assert werners.objective == problem.evaluate(werners.x)
    assert werners.result.reading == "feasibility yager, satisfaction 0.5080818"
    assert json.loads(json.dumps(werners.to_dict(), allow_nan=False))["x"] == werners.x.tolist()


@pytest.mark.parametrize("reading", ["yager", "ends", "possibility", "necessity"])
@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_a_grid_meets_the_goal_at_a_higher_level(reading, seed):
    problem = fuzzy_rows_problem(seed, reading, 0, 3).replace(tolerance=1)
    soft, points, sign = solve_soft(problem, "werners", max_iter=10), grid_over(problem, 41), problem.objective.sign
    assert soft.heuristic == (np.linalg.eigvalsh(sign * problem.Q[..., 1])[0] < -1e-9)

    def misses(points, alpha):
        values = (points @ problem.Q[..., 1] * points).sum(axis=1) / 2 + points @ problem.c[:, 1]
        shortfall = sign * (values - soft.goal) - (1 - alpha) * soft.goal_tolerance
        return np.maximum(shortfall, row_excess(problem.replace(satisfaction=alpha), points)).min()

    assert misses(soft.x[None], soft.satisfaction) < 1e-8
    assert soft.satisfaction == 1 or misses(points, soft.satisfaction + 1e-6) > 0


@pytest.mark.parametrize(
    ("problem", "goal", "tolerance", "satisfaction"),
    [
        (PLANT, 5, 1, 1),
        (PLANT, 12, 0, 0.25),
        (PLANT, 20, 1, None),
        (CRAMPED, 5, 1, 0.6),
        (Problem(c=[1], lb=2), 1, 4, 0.75),
    ],
    ids=["an easy goal", "a hard goal", "out of reach", "the rows give out first", "only the goal is soft"],
)
def test_zimmermann_at_the_edges(problem, goal, tolerance, satisfaction):
    soft = solve_soft(problem, "zimmermann", goal, tolerance)
    assert soft.satisfaction == pytest.approx(satisfaction, abs=1e-7)
    assert soft.status == ("infeasible" if satisfaction is None else "solved")
    assert (soft.x is None) == ("out of reach" in soft._repr_html_()) == (satisfaction is None)


def test_levels_without_an_optimum():
    soft = solve_soft(CRAMPED, "verdegay")
    assert ([level.status for level in soft.levels], soft.satisfaction) == (["solved"] * 3 + ["infeasible"] * 2, 0.5)
    for approach in ("verdegay", "werners"):
        assert solve_soft(CRAMPED.replace(c=[-1], ub=None), approach).status == "unbounded"
        assert solve_soft(CRAMPED.replace(tolerance=[1]), approach).status == "infeasible"


def test_werners_is_content_where_the_tolerances_gain_nothing():
    assert solve_soft(PLANT.replace(Q=[[-7, 1], [1, -3]]), "werners").satisfaction == 1


def test_a_search_that_is_cut_short_still_gives_a_curve_that_never_improves():
    problem = fuzzyqp.generate(n=30, curvature="concave", tolerance=0.01)
    soft = solve_soft(problem, "verdegay", max_iter=0, levels=np.linspace(0, 1, 9))
    assert (np.diff([level.objective.yager for level in soft.levels]) >= 0).all()
    assert all(level.heuristic for level in soft.levels)
    assert "heuristic" in soft._repr_html_()


def test_a_level_at_which_the_method_fails_makes_the_compromise_heuristic():
    def corner(problem, run):
        return [problem.b[0] if problem.b[0] > 1.75 else np.nan]

    soft = solve_soft(Problem(c=[-1], A=[[1]], b=[1], tolerance=[1]), "zimmermann", -2, 1, method=corner)
    assert (soft.satisfaction, soft.heuristic) == (pytest.approx(0.25), True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((PLANT, "zimmerman"), "did you mean 'zimmermann'"),
        ((PLANT, "zimmermann", 14), "needs a goal and a goal tolerance"),
        ((PLANT, "zimmermann", 14, -2), "negative"),
        ((PLANT, "zimmermann", float("nan"), 2), "finite number"),
        ((PLANT, "werners", 14, 2), "belong to zimmermann"),
        ((PLANT.replace(tolerance=None), "verdegay"), "needs a soft row"),
        ((CRAMPED, "werners"), "α = 1, where the problem is infeasible"),
        (("plant.fqp", "werners"), "fuzzyqp.read"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(FuzzyQPError, match=cause):
        solve_soft(*arguments)


def test_zimmermann_looks_past_a_level_that_is_unbounded():
    # The row is 2α x ≤ 4, so the optimum 2 / α meets the goal 6 − 4 (1 − α) up to α = ½.
    problem = Problem(c=[1], A=[[(0, 2, 3)]], b=[4], sense="max", feasibility="possibility")
    assert solve_soft(problem, "zimmermann", 6, 4).satisfaction == pytest.approx(0.5)


def test_a_convex_level_without_time_to_end_is_heuristic():
    def idle(problem, run):
        while not run.should_stop():
            pass
        return [0, 0]

    assert solve_soft(PLANT, "verdegay", levels=[], method=idle, time_limit=0.01).heuristic
