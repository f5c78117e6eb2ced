"""`solve` on the field's models. The manual's own examples show what it prints."""

import json

import numpy as np
import pytest
from scipy import sparse
from typer.testing import CliRunner

import fuzzyqp
from fuzzyqp_cli.problem_commands import app
from oracles import ROOT

PLANT, WORKSHOP = (ROOT / "examples" / name for name in ("plant.fqp", "workshop.fqp"))


def solve(*arguments):
    return CliRunner().invoke(app, ["solve", *map(str, arguments)])


def test_the_analyses_are_of_the_compromise():
    options = (
        "--soft",
        "zimmermann",
        "--goal",
        14,
        "--goal-tolerance",
        2,
        "--levels",
        3,
        "--sensitivity",
        "--alpha-cuts",
    )
    answer = json.loads(solve(PLANT, *options, "--json").stdout)
    soft, prices = answer["soft"], answer["sensitivity"]
    assert (soft["approach"], [level["alpha"] for level in soft["levels"]]) == ("zimmermann", [0, 0.5, 1])
    assert soft["satisfaction"] == answer["satisfaction"] == pytest.approx(9 / 55)
    assert soft["x"] == answer["x"] == pytest.approx([4.109091, 0], abs=1e-6)
    assert answer["alpha_cuts"][0]["x_high"] == pytest.approx(answer["x"])
    assert [(row["name"], row["price"]) for row in prices["rows"]] == [
        ("first", 0),
        ("second", pytest.approx(3 / 4.75)),
    ]
    assert prices["rows"][0]["high"] is None


def test_the_options_overrule_the_file_and_a_trapezoid_has_four_ends():
    options = "--feasibility", "Possibility", "--satisfaction", 0.5, "--max-evaluations", 7
    answer = json.loads(solve(WORKSHOP, *options, "--json").stdout)
    assert (answer["feasibility"], answer["satisfaction"], answer["evaluations"]) == ("possibility", 0.5, 7)
    assert (len(answer["objective"]), answer["binding"]) == (4, ["hours"])
    assert np.dot(answer["x"], [2, 1]) == pytest.approx(14)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--soft", "werners"], ["compromise", "support", "$tables$"]),
        (["--soft", "zimmermann", "--goal", 99, "--goal-tolerance", 1], ["goal"]),
        (["--alpha-cuts", "--restarts", 2], ["seed 1", "α-cut", "feasibility yager"]),
    ],
)
def test_plots(tmp_path, options, words):
    (path := tmp_path / "p.fqp").write_text("shape: 2\n" + WORKSHOP.read_text().replace("tables", "`$tables$`"))
    solve(path, *options, "--plot", tmp_path / "p.svg")
    drawn = (tmp_path / "p.svg").read_text()
    assert [word for word in words if word not in drawn] == []


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--goal", 3], "belong to --soft zimmermann"),
        (["--soft", "werners", "--satisfaction", 0.5], "finds the satisfaction itself"),
        (["--soft", "verdegay", "--method", "all"], "one method once"),
        (["--soft", "verdegay", "--target", 3], "give a goal"),
        (["--satisfaction", 80], "from 0 to 1"),
    ],
)
def test_options_that_do_not_go_together(options, cause):
    with pytest.raises(fuzzyqp.FuzzyQPError, match=cause):
        raise solve(PLANT, *options).exception


def test_a_reading_that_changes_nothing_is_warned_of():
    with pytest.warns(fuzzyqp.FuzzyQPWarning, match="changes nothing") as caught:
        assert solve(ROOT / "examples/two-products.json", "--feasibility", "ends", "--satisfaction", 0).exit_code == 0
    assert len(caught) == 2


def test_a_notebook_shows_the_largest_variables():
    shown = fuzzyqp.solve(fuzzyqp.Problem(c=np.r_[np.ones(49), -1], ub=7))._repr_html_()
    assert (">x50<" in shown, ">x49<" in shown, "20 more variables" in shown) == (True, False, True)


def test_a_large_answer_fits_a_screen_and_outlives_a_refused_analysis(tmp_path):
    n = 8_000
    upper = np.r_[np.zeros(800), np.ones(n - 800)]
    fuzzyqp.write(fuzzyqp.Problem(Q=sparse.eye_array(n), c=np.full(n, -0.5), ub=upper), tmp_path / "p.npz")
    done = solve(tmp_path / "p.npz", "--sensitivity")
    assert len(done.stdout.splitlines()) < 40
    assert "800 are at their lower bound, 0 at their upper bound, and 7,200 between" in done.stdout
    assert "limited to 3,000" in str(done.exception)
