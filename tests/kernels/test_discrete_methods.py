"""Users' methods on whole numbers, buy-ins and counts."""

import time

import numpy as np
import pytest

import fuzzyqp
from enumeration import KINDS, discrete_minimum, is_allowed, small_discrete_problem
from fuzzyqp import FuzzyQPError, Problem
from fuzzyqp.methods.context import Budget
from fuzzyqp.methods.registry import find_method
from fuzzyqp.solving.solve import run_method

CHOICES = [{"integer": True}, {"buy_in": 1}, {"max_nonzero": 1}]
RELAXED = [0.5, 0.5]
every_choice = pytest.mark.parametrize("choice", CHOICES)


def bowl(choice):
    return Problem(Q=np.eye(2), c=[-0.5, -0.5], ub=3, **choice)


def declared(function):
    function.discrete = True
    return function


@every_choice
def test_a_method_is_unsupported_until_it_declares_itself(choice):
    def stays(problem, run):
        return run.start

    stays.trapezoids = True
    result = fuzzyqp.solve(bowl(choice), stays)
    assert result.status == "unsupported"
    assert result.message.endswith("set its attribute `discrete` to True")
    assert fuzzyqp.solve(bowl(choice), declared(stays)).status == "solved"


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_every_point_from_the_run_is_allowed(kind, seed):
    problem = small_discrete_problem(kind, seed)
    points = []

    @declared
    def search(problem, run):
        points.extend([run.start, run.random_point()])
        for t in (1, 4, 10):
            relaxed = run.rng.uniform(problem.lb - 1, problem.ub + 1)
            points.extend([run.descend(relaxed), run.shake(relaxed, t), run.shake(points[-1], t)])
            points.append(run.descend(points[-1]))
            assert not run.beats(points[-2], points[-1])
        return points[-1]

    result = fuzzyqp.solve(problem, search, seed=seed)
    assert result.status == ("solved" if discrete_minimum(problem) < np.inf else "infeasible")
    assert all(is_allowed(problem, x) for x in points)


@pytest.mark.parametrize("use", [lambda run: run.project([1, 0]), lambda run: run.step([1, 0], [1, 0])])
def test_what_needs_a_convex_region_says_so(use):
    with pytest.raises(FuzzyQPError, match="needs a convex region"):
        fuzzyqp.solve(bowl({"buy_in": 1}), declared(lambda problem, run: use(run)))


@every_choice
def test_a_relaxed_answer_fails_and_reaches_no_target(choice):
    @declared
    def relaxes(problem, run):
        run.record(RELAXED)
        assert not run.should_stop()
        return RELAXED

    assert fuzzyqp.solve(bowl(choice), relaxes, target=-0.2).status == "failed"


@every_choice
@pytest.mark.parametrize("allowed", [[], [[2, 0]]])
def test_a_relaxed_point_is_passed_over_when_the_evaluations_run_out(choice, allowed):
    @declared
    def spends(problem, run):
        run.record(RELAXED)
        run.evaluate_many(allowed + [RELAXED] * 9)

    result = fuzzyqp.solve(bowl(choice), spends, max_evaluations=3)
    assert result.to_dict()["x"] == next(iter(allowed), None)


def test_a_relaxed_point_is_passed_over_when_the_run_is_late(monkeypatch):
    monkeypatch.setattr("fuzzyqp.methods.lateness._SECONDS", 0)

    @declared
    def overruns(problem, run):
        run.record([2, 0])
        run.record(RELAXED)
        time.sleep(0.4)
        return RELAXED

    result = run_method(bowl({"integer": True}), find_method(overruns), {}, 0, Budget(0.3, is_strict=True))
    assert result.x.tolist() == [2, 0]


def test_a_steep_row_cannot_live_on_the_rounding_error_of_a_whole_number():
    problem = Problem(c=[1, -1], A=[[-1e4, 1]], b=[0], ub=1, integer=[True, False])

    @declared
    def leaks(problem, run):
        run.record([5e-10, 5e-6])
        assert not run.should_stop()
        return [0, 0]

    assert fuzzyqp.solve(problem, leaks, target=-1e-6).trace[:, 3].tolist() == [0]
