"""`vns-paper`, step by step against the paper's conditions."""

import numpy as np
import pytest

import fuzzyqp
from fuzzyqp import Problem, Triangular, margin
from fuzzyqp.methods.context import Budget, Context
from fuzzyqp.methods.paper import vns_paper
from fuzzyqp.methods.paper.descent import LocalSearch, programs
from fuzzyqp.reductions.scaling import WellScaled
from oracles import is_feasible
from runs import run_on

EPSILON = 1e-3


@pytest.mark.parametrize("t", [1, 2, 7])
@pytest.mark.parametrize("equalities", [0, 1])
def test_a_shake_lands_in_its_shell_and_in_the_region(t, equalities):
    problem, rng = fuzzyqp.generate(1, n=6, curvature="concave"), np.random.default_rng(0)
    problem = problem.replace(Aeq=np.ones((equalities, 6)), beq=[2] * equalities)
    vertex, inside = fuzzyqp.solve(problem).x, run_on(problem, 0).start
    for x in [vertex, inside] * 20:
        shaken = vns_paper.shake(problem, x, t, EPSILON, rng)
        assert (t - 1) * EPSILON < np.linalg.norm(shaken - x) <= t * EPSILON * (1 + 1e-9)
        assert problem.violation(shaken) < 1e-12


def test_a_shake_stays_in_a_region_smaller_than_its_shell():
    problem = Problem(c=[1, 1], ub=1e-4)
    shaken = vns_paper.shake(problem, np.zeros(2), 5, EPSILON, np.random.default_rng(0))
    assert shaken.any()
    assert problem.violation(shaken) < 1e-12


def test_the_ratio_test_is_the_papers_formula():
    problem, rng = fuzzyqp.generate(2, n=5), np.random.default_rng(0)
    x = run_on(problem, 0).start / 2
    for d in rng.normal(size=(20, 5)):
        by_rows = [(b - a @ x) / (a @ d) for a, b in zip(problem.A, problem.b, strict=True) if a @ d > 0]
        expected = min(by_rows + [-x[j] / d[j] for j in range(5) if d[j] < 0])
        assert vns_paper.ratio_test(problem, x, d) == pytest.approx(expected)


def test_each_program_has_the_margin_as_its_objective_within_its_case():
    present, rng, seen = (0.0, 1.0, 4.0), np.random.default_rng(0), set()
    for trial in range(400):
        mode = 1.0 if trial % 10 == 0 else rng.uniform(-6, 9)
        ends = np.array([mode - rng.uniform(0, 4), mode, mode + rng.uniform(0, 4)])
        expected = margin(Triangular(*ends), Triangular(*present))
        cases = [
            program
            for program in programs(np.array(present))
            if all(w @ ends + k >= 0 if kind == "ineq" else w @ ends + k == 0 for kind, w, k in program.conditions)
        ]
        assert cases or expected < 0  # the fifth case, which never descends
        for program in cases:
            seen.add(program.case)
            value, gradient = program.margin(ends)
            assert value == pytest.approx(expected)
            slopes = [(program.margin(ends + 1e-7 * step)[0] - value) / 1e-7 for step in np.eye(3)]
            assert gradient == pytest.approx(slopes, abs=1e-4)
    assert len(seen) == 4


@pytest.mark.parametrize("lb", [0, -1])
def test_the_local_search_descends_to_a_point_that_no_neighbour_beats(lb):
    problem = fuzzyqp.generate(3, n=4, spread=0.3, skew=0.5).replace(lb=lb)
    run = Context(WellScaled(problem), 0, Budget())
    x = LocalSearch(problem, run)(run.start, problem.evaluate(run.start).ends)
    assert is_feasible(problem, x)
    assert margin(problem.evaluate(x), problem.evaluate(run.start)) > 0
    for _ in range(50):
        neighbour = vns_paper.shake(problem, x, 1, EPSILON, run.rng)
        assert margin(problem.evaluate(neighbour), problem.evaluate(x)) < 1e-6


def test_t_widens_after_a_failure_and_returns_to_one_after_a_success(monkeypatch):
    shells, shake = [], vns_paper.shake
    monkeypatch.setattr(vns_paper, "shake", lambda *arguments: shells.append(arguments[2]) or shake(*arguments))
    result = fuzzyqp.solve(Problem(Q=[[2]], c=[-1], ub=1), "vns-paper", max_iter=3, t_max=3)
    assert shells == [1, 1, 2, 3, 1, 2, 3]
    assert (result.iterations, result.stopped) == (3, "iterations")


def test_a_cycle_is_cut_but_the_starting_point_does_not_count():
    problem = Problem(c=[[0, 6, 8], [0, 4, 11], [0, 1, 16], [9, 9, 30]])
    first, second, third, bad = np.eye(4)
    chain = vns_paper.Incumbents(problem, bad)
    assert [chain.accept(x) for x in (first, second, third)] == [True, True, False]
    chain = vns_paper.Incumbents(problem, first)
    assert [chain.accept(x) for x in (second, third)] == [True, True]
