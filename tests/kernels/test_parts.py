"""The swappable parts of `vns`, the budget of evaluations, and the compiled parts on `run`."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import fuzzyqp
from fuzzyqp import Problem
from oracles import METHODS, is_feasible, values_by_intervals
from runs import run_on

PROBLEMS = {
    "rows": fuzzyqp.generate(1, n=10, spread=0.3, skew=0.5),
    "box": fuzzyqp.generate(1, generator="boxqp", n=25, spread=0.3, skew=0.5),
    "sparse box": fuzzyqp.generate(1, generator="maxcut", n=250, spread=0.3, skew=0.5),
}
CHOICES = {
    "shake": ["edges", "tilt", "cross", "shell"],
    "descent": ["first", "best", "none"],
    "change": ["cyclic", "stay"],
    "order": ["yager", "mode", "adamo"],
}


@pytest.mark.parametrize("kind", PROBLEMS)
@pytest.mark.parametrize(("name", "choice"), [(name, choice) for name in CHOICES for choice in CHOICES[name]])
def test_each_part_gives_a_feasible_repeatable_answer_no_worse_than_the_start(kind, name, choice):
    problem = PROBLEMS[kind]
    one, other = (fuzzyqp.solve(problem, max_evaluations=60, **{name: choice}) for _ in range(2))
    assert (one.evaluations, one.stopped) == (60, "evaluations")
    assert is_feasible(problem, one.x)
    assert np.array_equal(one.x, other.x)
    assert problem.objective.sign * fuzzyqp.margin(one.objective, problem.evaluate(run_on(problem).start)) > 0


def test_without_a_descent_the_first_incumbent_is_the_start():
    problem = PROBLEMS["rows"]
    assert fuzzyqp.solve(problem, descent="none", max_iter=0).x == pytest.approx(run_on(problem).start)


@pytest.mark.parametrize("shake", ["auto", "edges"])
def test_how_t_changes(shake):
    problem = fuzzyqp.generate(5, n=30, curvature="concave", spread=0)
    runs = {rule: fuzzyqp.solve(problem, max_iter=3, t_max=6, change=rule, shake=shake) for rule in CHOICES["change"]}
    successes = len(runs["stay"].trace) - 1
    assert successes > 0
    assert (runs["cyclic"].evaluations, runs["stay"].evaluations) == (1 + 18, 1 + 18 + successes)
    restarting = fuzzyqp.solve(problem, max_iter=3, t_max=6, shake=shake)
    assert restarting.evaluations < 1 + 18
    assert (np.diff(restarting.trace[:, 1]) >= 1).all()  # a success ends its iteration


def test_the_order_decides_which_point_wins():
    problem = Problem(c=[[0, 1, 10], [0, 4, 5], [3, 3.5, 4.4]], Aeq=[[1, 1, 1]], beq=[1])
    assert fuzzyqp.solve(problem, order="yager").x.tolist() == [1, 0, 0]  # 3, against 3.25 and 3.6
    assert fuzzyqp.solve(problem, order="adamo").x.tolist() == [0, 0, 1]  # 3.95, against 5.5 and 4.5
    assert fuzzyqp.solve(problem).x[1] > 2 / 3


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("most", [1, 4])
def test_every_method_keeps_to_max_evaluations(method, most):
    result = fuzzyqp.solve(fuzzyqp.generate(1, n=5, skew=1), method, max_evaluations=most)
    assert (result.status, result.evaluations) == ("solved", 1 if method == "scip" else most)
    assert len(result.details["trace_evaluations"]) == len(result.trace)


@pytest.mark.parametrize("spend", ["evaluate", "evaluate_many", "descend", "count"])
def test_a_method_that_never_asks_is_stopped_at_its_best_point(spend):
    problem, seen = PROBLEMS["rows"], []

    def endless(problem, run):
        while True:
            try:
                x = run.random_point()
                if spend == "count":
                    run.evaluations += 1
                    run.record(run.start)
                else:
                    found = getattr(run, spend)([x] if spend == "evaluate_many" else x)
                seen.append(run.start if spend == "count" else found if spend == "descend" else x)
            except Exception:
                continue

    result = fuzzyqp.solve(problem, endless, max_evaluations=7)
    assert (result.evaluations, result.stopped, len(seen)) == (7, "evaluations", 7)
    assert result.objective.yager == pytest.approx(min(problem.evaluate(x).yager for x in seen))


def test_a_method_cannot_take_the_name_of_the_budget():
    def own(problem, run, max_evaluations=1):
        return run.start

    with pytest.raises(fuzzyqp.FuzzyQPError, match=r"called 'max_evaluations'.*rename the parameter"):
        fuzzyqp.solve(PROBLEMS["rows"], own, max_evaluations=5)


@pytest.mark.parametrize("most", [0, -1, 2.5, "9", True, float("inf")])
def test_a_bad_max_evaluations(most):
    with pytest.raises(fuzzyqp.FuzzyQPError, match="max_evaluations must be a whole number"):
        fuzzyqp.solve(PROBLEMS["rows"], max_evaluations=most)


@pytest.mark.parametrize("kind", PROBLEMS)
def test_shakes_and_descents_on_run(kind):
    problem, sign = PROBLEMS[kind], PROBLEMS[kind].objective.sign
    run = run_on(problem)
    x = run.descend(run.start)
    for t in [1, 3, 10, 50]:
        shaken = run.shake(x, t)
        for y in (shaken, (shaken + run.random_point()) / 2):
            lower = run.descend(y)
            assert is_feasible(problem, y)
            assert is_feasible(problem, lower)
            assert sign * (problem.evaluate(y).yager - problem.evaluate(lower).yager) > -1e-9
            assert problem.evaluate(run.descend(lower)).yager == pytest.approx(problem.evaluate(lower).yager)
    assert run.evaluations == 17
    assert is_feasible(problem, run.descend(np.full(problem.n, 1e3)))


@pytest.mark.parametrize("unit", [1, 1e-9])
def test_the_projection_is_the_nearest_feasible_point(unit):
    problem, rng = fuzzyqp.generate(2, n=6), np.random.default_rng(0)
    rows = optimize.LinearConstraint(problem.A, ub=problem.b)
    for x in rng.normal(1, 2, (5, 6)):
        nearest = optimize.minimize(
            lambda y, x=x: (y - x) @ (y - x), 0 * x, bounds=[(0, None)] * 6, constraints=rows, tol=1e-14
        )
        assert run_on(problem.replace(b=unit * problem.b)).project(unit * x) / unit == pytest.approx(
            nearest.x, abs=1e-6
        )


def test_the_longest_step():
    run = run_on(
        Problem(c=[1, 1, 1, 1], A=[[1, 2, 0, 0]], b=[4], Aeq=[[0, 0, 1, -1]], beq=[0], ub=[3, None, None, None])
    )
    steps = [
        run.step([1, 1, 1, 1], d) for d in ([2, 0, 0, 0], [1, -0.25, 0, 0], [-4, 0, 0, 0], [0, 0, 1, 1], [0, 0, 1, 0])
    ]
    assert steps == [0.5, 2, 0.25, np.inf, 0]


@pytest.mark.parametrize("sense", ["min", "max"])
def test_many_values_and_their_order(sense):
    problem = PROBLEMS["rows"].replace(sense=sense)
    run, points = run_on(problem), np.random.default_rng(0).normal(size=(5, 10))
    values = values_by_intervals(problem, points)
    assert run.evaluate_many(points) == pytest.approx(values)
    for k in range(1, 5):
        is_smaller = fuzzyqp.margin(values[0], values[k]) > 0
        assert (run.beats(points[0], points[k]), run.beats(points[k], points[0])) == (
            is_smaller == (sense == "min"),
            is_smaller != (sense == "min"),
        )
    assert not run.beats(points[0], points[0])
    assert run.evaluations == 5


def test_many_points_are_read_as_one_point_is():
    run = run_on(Problem(c=[1, 10], variables=["tea", "coffee"]))
    table = pd.DataFrame({"coffee": [1, 0], "tea": [2, 3]})
    for points in (table, [table.iloc[0], table.iloc[1]], [[2, 1], [3, 0]]):
        assert run.evaluate_many(points)[:, 1].tolist() == [12, 3]
    for points in ([[2, 1], [3]], 5, table.rename(columns={"tea": "milk"})):
        with pytest.raises(fuzzyqp.FuzzyQPError, match="each of the points"):
            run.evaluate_many(points)


def test_a_users_method_must_declare_trapezoids_and_sees_crisp_rows():
    problem = Problem(sense="max", c=[(1, 2, 3, 4), 1], A=[[(0, 1, 2), 1]], b=[(1, 2, 7)])

    def own(problem, run):
        run.details = {np.int64(1): problem.b, (np.int64(2), "a"): problem.sense, np.float32(0.5): np.nan}
        return run.descend(run.start)

    assert "trapezoids" in fuzzyqp.solve(problem, own).message
    own.trapezoids = True
    result = fuzzyqp.solve(problem, own)
    assert (list(result.objective), result.details) == ([3, 6, 9, 12], {"1": [3], "(2, 'a')": "max", "0.5": None})


@pytest.mark.parametrize("method", ["vns-paper", "nasseri", "kheirfam", "scip"])
def test_a_method_that_cannot_scale_says_so(method):
    n = 120_000
    problem = Problem(Q=-sparse.eye_array(n), c=np.ones(n), A=sparse.eye_array(2, n), b=[1, 1], ub=3)
    result = fuzzyqp.solve(problem, method)
    assert (result.status, "takes up to" in result.message) == ("unsupported", True)


def test_a_single_descent_still_looks_for_a_ray():
    problem = Problem(Q=[[2, -3], [-3, 2]], c=[100, 100])
    assert fuzzyqp.solve(problem, max_iter=0).status == "unbounded"


def test_the_kernels_also_run_as_plain_python():
    code = (
        "import fuzzyqp\n"
        "for name in ('random', 'boxqp'):\n"
        "    print(fuzzyqp.solve(fuzzyqp.generate(1, generator=name, n=5, skew=1), max_iter=2).objective.mode)"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    compiled = [
        fuzzyqp.solve(fuzzyqp.generate(1, generator=name, n=5, skew=1), max_iter=2) for name in ("random", "boxqp")
    ]
    assert list(map(float, printed.split())) == pytest.approx([result.objective.mode for result in compiled])
