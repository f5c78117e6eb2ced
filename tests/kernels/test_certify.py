import numpy as np
import pytest

import fuzzyqp
from fuzzyqp import Problem, Triangular, margin
from fuzzyqp.analysis import certificates as certification
from oracles import TWO_PRODUCTS, is_feasible, values_by_intervals


@pytest.fixture
def scip_alone(monkeypatch):
    """Leave out the search that usually finds the rival first."""
    monkeypatch.setattr(certification, "solve", lambda *_, **__: fuzzyqp.solve(Problem(c=[1], lb=1, ub=0)))


def test_the_optimum_is_proved_and_another_point_is_beaten():
    problem = Problem(**TWO_PRODUCTS)
    assert fuzzyqp.certify(problem, [0.85, 0.05]).status == "proved"
    certificate = fuzzyqp.certify(problem, [0.8, 0.1])
    assert certificate.status == "beaten"
    assert certificate.x == pytest.approx([0.85, 0.05])


@pytest.mark.parametrize("x2", [0, 0.5, 1])
def test_where_no_unbeaten_point_exists_every_point_is_beaten(x2, scip_alone):
    problem = Problem(c=[[0, 1, 10], [0, 4, 5]], Aeq=[[1, 1]], beq=[1])
    certificate = fuzzyqp.certify(problem, [1 - x2, x2])
    assert certificate.status == "beaten"
    assert fuzzyqp.kerre(certificate.objective, problem.evaluate([1 - x2, x2])) > 0


def test_a_point_with_a_worse_yagers_index_can_be_unbeaten(scip_alone):
    # A concave bump makes every mixture poor, and the second corner beats the first.
    problem = Problem(Q=[[0, 9], [9, 0]], c=[[0, 1, 10], [0, 4, 5]], Aeq=[[1, 1]], beq=[1])
    assert fuzzyqp.certify(problem, [0, 1]).status == "proved"
    assert fuzzyqp.certify(problem, [1, 0]).status == "beaten"


@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_a_grid(seed, scip_alone):
    problem = fuzzyqp.generate(seed, n=2, m=0, spread=1.5, skew=1)
    problem = problem.replace(lb=-(seed % 2), sense=["min", "max"][seed // 4], constant=(0, 1, 30))
    axis, sign = np.linspace(problem.lb[0], 1, 41), 1 if problem.sense == "min" else -1
    values = values_by_intervals(problem, [(p, q) for p in axis for q in axis])
    for x in (fuzzyqp.solve(problem).x, [0.3, 0.3]):
        own, certificate = problem.evaluate(x), fuzzyqp.certify(problem, x, time_limit=20)
        if certificate.status == "beaten":
            assert is_feasible(problem, certificate.x)
            assert sign * margin(problem.evaluate(certificate.x), own) > certificate.tolerance
        else:
            assert certificate.status == "proved"
            assert max(sign * margin(Triangular(*value), own) for value in values) <= certificate.tolerance


def test_too_little_time_gives_unknown():
    problem = fuzzyqp.generate(n=80, m=0)
    assert fuzzyqp.certify(problem, fuzzyqp.solve(problem, max_iter=2000).x, time_limit=0.3).status == "unknown"


def test_nothing_is_proved_of_an_unbounded_problem():
    assert fuzzyqp.certify(Problem(Q=[[2e8, 0], [0, 0]], c=[0, -1e-6]), [0, 0], 5).status != "proved"


def test_the_time_limit_covers_the_set_up():
    problem = Problem(**TWO_PRODUCTS)
    certificate = fuzzyqp.certify(problem, [0.85, 0.05], time_limit=1e-9)
    assert (certificate.status, certificate.reason) == ("unknown", "the time ran out")
