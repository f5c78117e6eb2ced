"""Certificates, α-cuts, soft rows and sensitivity of discrete problems, against trying every choice."""

import itertools
import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize
from typer.testing import CliRunner

import fuzzyqp
from definitions import cut_of, four_ends, fuzzy_rows_problem, grid_over, row_excess
from enumeration import KINDS, convex_parts, discrete_minimum, has_exact_choices, is_allowed, small_discrete_problem
from fuzzyqp import FuzzyQPError, Problem
from fuzzyqp.analysis.parts import Part
from fuzzyqp.numbers.order import kerre_margin
from fuzzyqp_cli.main import app
from oracles import values_by_intervals

READINGS = ["yager", "mode", "adamo", "possibility", "necessity", "ends"]


def in_whole_numbers(reading, seed):
    """A problem with fuzzy and soft rows, and every point of its domain."""
    lb = -3 if reading in ("yager", "mode", "adamo", "necessity") else 0
    choices = [{}, {"buy_in": [2, 0]}, {"max_nonzero": 1}][seed % 3]
    problem = fuzzy_rows_problem(seed, reading, lb, 4).replace(integer=True, shape=1, **choices)
    return problem, np.array([x for x in grid_over(problem, 5 - lb) if has_exact_choices(problem, x)])


def costs(problem, points):
    return problem.objective.sign * values_by_intervals(problem, points)[:, 1]


def index_of(problem, x):
    return problem.objective.sign * problem.evaluate(x).yager


def feasible_problem(kind, first_seed):
    problems = (small_discrete_problem(kind, seed) for seed in itertools.count(first_seed, 2))
    return next(problem for problem in problems if discrete_minimum(problem) < np.inf)


@pytest.fixture
def scip_alone(monkeypatch):
    monkeypatch.setattr("fuzzyqp.analysis.certificates._Trial.by_vns", lambda *_: None)


# Certificates


@pytest.mark.parametrize("kind", KINDS)
def test_only_the_optimum_is_proved(kind, scip_alone):
    problem = feasible_problem(kind, 1)
    least = discrete_minimum(problem)
    for x in (fuzzyqp.solve(problem.replace(sense=sense), "scip").x for sense in ("min", "max")):
        certificate = fuzzyqp.certify(problem, x)
        assert certificate.status == ("beaten" if index_of(problem, x) > least + 1e-5 else "proved")
        assert certificate.x is None or is_allowed(problem, certificate.x)


@pytest.mark.parametrize(("seed", "reading"), list(enumerate(READINGS)))
def test_a_certificate_agrees_with_kerres_margin_at_every_point(seed, reading, scip_alone):
    problem, points = in_whole_numbers(reading, seed)
    problem = fuzzyqp.fuzzify(problem.replace(A=None, b=None, tolerance=None), 0.8, skew=1, seed=seed).replace(
        A=problem.A, b=problem.b, tolerance=problem.tolerance
    )
    points = points[row_excess(problem, points) <= 0]
    values = values_by_intervals(problem, points)
    for k in np.argsort(problem.objective.sign * values @ [1, 2, 1])[:2]:
        margin = (problem.objective.sign * kerre_margin(values.T, values[k])).max()
        certificate = fuzzyqp.certify(problem, points[k])
        assert certificate.status == ("beaten" if margin > 1e-4 else "proved")
        assert certificate.x is None or certificate.x.tolist() in points.tolist()


def test_a_count_links_variables_that_share_no_row():
    problem = Problem(c=[-1, -1e5, -2], ub=1, max_nonzero=1)
    assert fuzzyqp.certify(problem, [0, 1, 0]).status == "proved"
    assert fuzzyqp.certify(problem, [0, 0, 1]).x.tolist() == [0, 1, 0]


def test_a_part_without_counted_variables_owes_the_count_nothing(scip_alone):
    problem = Problem(c=[1, 1e5, 2e5], ub=3, integer=True, min_nonzero=1, counted=[False, True, True])
    assert fuzzyqp.certify(problem, [0, 1, 0]).status == "proved"
    assert fuzzyqp.certify(problem, [1, 1, 0]).x.tolist() == [0, 1, 0]


def test_held_variables_use_up_a_count():
    problem = Problem(c=[1, 1, 1, 1], buy_in=1, min_nonzero=2, max_nonzero=3)
    part = Part(problem, np.array([1.0, 0, 1, 0]), np.array([False, False, True, True])).problem
    assert (part.min_nonzero, part.max_nonzero) == (1, 2)


@pytest.mark.parametrize("analysis", [fuzzyqp.certify, fuzzyqp.sensitivity])
@pytest.mark.parametrize("choice", [{"integer": True}, {"buy_in": 1}, {"max_nonzero": 1}])
def test_a_relaxed_point_is_refused(analysis, choice):
    with pytest.raises(FuzzyQPError, match="feasible point"):
        analysis(Problem(Q=np.eye(2), c=[-0.5, -0.5], **choice), [0.5, 0.5])


# α-cuts


def cut_by_enumeration(problem, points, alpha):
    def cut(terms):
        return cut_of(np.sort(terms, axis=0).sum(axis=-1), alpha, 1)

    least, most = cut(four_ends(problem.A, 2)[:, None] * points[:, None])
    sides = four_ends(problem.b, 1) + (1 - problem.satisfaction) * four_ends(problem.tolerance, 1)
    narrow, wide = cut_of(sides, alpha, 1)
    low, high = cut_of(four_ends(values_by_intervals(problem, points), 1), alpha, 1)
    best, worst = (low, high) if problem.sense == "min" else (-high, -low)
    ends = (
        best[(least <= wide).all(axis=1)].min(initial=np.inf),
        worst[(most <= narrow).all(axis=1)].min(initial=np.inf),
    )
    return sorted(problem.objective.sign * np.array(ends))


@pytest.mark.parametrize(("seed", "reading"), list(enumerate(READINGS)))
def test_cuts_agree_with_the_enumeration(seed, reading):
    problem, points = in_whole_numbers(reading, seed)
    problem = problem.replace(c=np.add(problem.c, [-1, 0, 2]))
    for cut in fuzzyqp.alpha_cuts(problem, [0, 0.7]):
        assert [cut.low, cut.high] == pytest.approx(cut_by_enumeration(problem, points, cut.alpha))
        assert cut.heuristic
        assert all(x is None or x.tolist() in points.tolist() for x in (cut.x_low, cut.x_high))


@pytest.mark.parametrize(
    ("choice", "high"),
    [({"buy_in": 2}, 0), ({"buy_in": 2, "min_nonzero": 2}, 4), ({"max_nonzero": 1}, -0.25)],
)
def test_a_variable_of_either_sign_keeps_its_choices_at_the_worst_end(choice, high):
    """Each term is at worst x² − |x| on its better side."""
    problem = Problem(Q=2 * np.eye(2), c=[(-5, -3, -1), (1, 3, 5)], lb=-4, ub=4, **choice)
    (cut,) = fuzzyqp.alpha_cuts(problem, [0], prove=True)
    assert cut.high == pytest.approx(high)
    assert is_allowed(problem, cut.x_high)
    assert cut.heuristic  # no one choice of the costs need be as bad as that


def test_a_cut_is_exact_only_once_it_is_proved():
    problem = Problem(Q=[[2]], c=[(-7, -5, -3)], ub=9, integer=True)
    cuts = [fuzzyqp.alpha_cuts(problem, [0], prove=prove)[0] for prove in (False, True)]
    assert [(cut.low, cut.high, cut.heuristic) for cut in cuts] == [(-12, -2, True), (-12, -2, False)]


def test_a_fuzzy_band_is_refused():
    problem = Problem(c=[1], A=[[(1, 2, 3)], [(-3, -2, -1)]], b=[7, -5], integer=True)
    with pytest.raises(FuzzyQPError, match="two sides of one fuzzy row, and with discrete choices"):
        fuzzyqp.alpha_cuts(problem, prove=True)


# Soft rows


def degrees_of(problem, points):
    """To which each point meets the rows, or −1."""
    fields = {key: getattr(problem, key) for key in ("A", "b", "tolerance", "shape", "feasibility")}

    def holds(alpha, x):
        return row_excess(SimpleNamespace(satisfaction=alpha, **fields), x[None])[0] <= 0

    def degree(x):
        if holds(1, x) or not holds(0, x):
            return 1 if holds(1, x) else -1
        return optimize.bisect(lambda alpha: 0.5 - holds(alpha, x), 0, 1, xtol=1e-8)

    return np.array([degree(x) for x in points])


@pytest.mark.parametrize(("seed", "reading"), list(enumerate(READINGS)))
def test_every_approach_agrees_with_the_enumeration(seed, reading):
    problem, points = in_whole_numbers(reading, seed)
    problem = problem.replace(b=problem.b + 1, tolerance=[7, 5, 9])
    degrees = degrees_of(problem, points)
    values = costs(problem, points)
    curve = fuzzyqp.solve_soft(problem, "verdegay", levels=[0, 0.4, 1], max_iter=2)
    optima = [values[degrees >= level.alpha].min() for level in curve.levels]
    assert [index_of(problem, level.x) for level in curve.levels] == pytest.approx(optima)
    loosest, _, strictest = optima
    sign = problem.objective.sign
    for goal, tolerance, soft in (
        (loosest, strictest - loosest, fuzzyqp.solve_soft(problem, "werners", levels=[], max_iter=2)),
        (loosest - 1, 20, fuzzyqp.solve_soft(problem, "zimmermann", sign * (loosest - 1), 20, levels=[], max_iter=2)),
    ):
        attained = 1 - (values - goal) / max(tolerance, 1e-9)
        assert soft.satisfaction == pytest.approx(np.minimum(degrees, attained).max(), abs=2e-6)
        assert index_of(problem, soft.x) == pytest.approx(values[degrees >= soft.satisfaction - 1e-7].min())
        assert soft.x.tolist() in points.tolist()
        assert soft.heuristic


@pytest.mark.parametrize("options", [{"max_iter": 1}, {"method": "scip"}], ids=["vns", "scip"])
@pytest.mark.parametrize(
    ("choice", "alpha", "x"),
    [
        ({"integer": True, "c": [1, 0]}, 0.4, [4, 0]),  # the row stops x₁ = 4 there, and x₁ = 3 meets the goal to ⅓
        ({"integer": [True, False], "c": [1, 0.5]}, 0.4, [4, 0]),
        ({"buy_in": 2, "c": [1, 0.5]}, 5 / 11, [41 / 11, 0]),
    ],
)
def test_a_compromise_lies_at_a_jump_or_between_two(choice, alpha, x, options):
    problem = Problem(sense="max", A=[[1, 1]], b=[1], tolerance=5, ub=[9, 0.5], **choice)
    soft = fuzzyqp.solve_soft(problem, "zimmermann", 7, 6, levels=[], **options)
    assert soft.satisfaction == pytest.approx(alpha, abs=1e-9)
    assert soft.x == pytest.approx(x)
    assert soft.result.problem.violation(soft.x) <= 1e-12
    assert soft.heuristic == ("method" not in options)


# Sensitivity


@pytest.mark.parametrize("kind", KINDS)
def test_prices_are_those_of_the_part_that_the_answer_lies_in(kind):
    problem = feasible_problem(kind, 0)
    x = fuzzyqp.solve(problem, "scip").x
    found = fuzzyqp.sensitivity(problem, x + 1e-8)
    assert found.x == pytest.approx(x, abs=1e-7)
    assert has_exact_choices(problem, found.x)
    assert (found.choices_fixed, found.local, found.moved) == (True, True, False)
    parts = [(lb, ub) for lb, ub in convex_parts(problem) if ((lb <= x) & (x <= ub)).all()]
    lb, ub = min(parts, key=lambda part: np.count_nonzero(part[0] < part[1]))
    plain = {"integer": None, "buy_in": None, "max_nonzero": None, "min_nonzero": None, "counted": None}
    expected = fuzzyqp.sensitivity(problem.replace(lb=lb, ub=ub, **plain), x)
    for got, wanted in zip(found.rows + found.costs, expected.rows + expected.costs, strict=True):
        assert got[1:] == pytest.approx(wanted[1:], abs=1e-6)


@pytest.mark.parametrize(("reading", "weight"), [("yager", 2.25), ("necessity", 4), ("possibility", 2), ("ends", 4)])
def test_a_whole_number_takes_no_part_in_a_price(reading, weight):
    """The relaxation would price the row by x₁, and x₃ = 0 is read by the end for a positive variable."""
    rows = [[10, (1, 2, 4), (1, 2, 4)]]
    problem = Problem(sense="max", c=[50, 1, 0], A=rows, b=[25], integer=[True, False, True], feasibility=reading)
    found = fuzzyqp.sensitivity(problem, [2, 5 / weight, 0])
    assert found.rows[0][1:] == pytest.approx((1 / weight, 20, np.inf, 25))
    assert [cost.reduced_cost for cost in found.costs] == pytest.approx([50 - 10 / weight, 0, -1])


def test_the_command_says_what_is_fixed_and_what_is_proved(tmp_path):
    problem = Problem(sense="max", c=[(2, 3, 5), 1], A=[[2, 1]], b=[5.5], tolerance=4, integer=True)
    fuzzyqp.write(problem, tmp_path / "p.json")
    command = [
        "solve",
        str(tmp_path / "p.json"),
        "--sensitivity",
        "--alpha-cuts",
        "--levels",
        "2",
        "--soft",
        "verdegay",
    ]
    shown = CliRunner().invoke(app, [*command, "--plot", str(tmp_path / "p.svg")]).stdout
    assert "The discrete choices are fixed" in shown
    assert shown.count("discrete and not proved") == 2
    assert "exact" not in shown
    command += ["--method", "scip", "--certify", "--certify-time", "5", "--json"]
    content = json.loads(CliRunner().invoke(app, command).stdout)
    assert content["sensitivity"]["choices_fixed"]
    assert content["certificate"]["status"] == "proved"
    assert not any(each["heuristic"] for each in [content["soft"], *content["alpha_cuts"]])
