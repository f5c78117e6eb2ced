"""What fuzzy and soft rows mean, against their definitions on a grid."""

import numpy as np
import pytest

import fuzzyqp
from definitions import fuzzy_rows_problem, grid_over, row_excess
from fuzzyqp import FuzzyQPError, Problem
from fuzzyqp.model.readings import READINGS
from fuzzyqp.reductions.crisp_rows import CrispRows

BOXES = {"positive": (0, 3), "one negative": ([0, -3], [3, 0]), "either sign": (-2, 2)}
CASES = [(r, box) for r in READINGS for box in BOXES if box != "either sign" or r not in ("ends", "possibility")]


@pytest.mark.parametrize(("reading", "box"), CASES)
def test_the_region_and_the_optimum_are_those_of_the_definition(reading, box):
    cut_through = 0
    for seed in range(4):
        problem = fuzzy_rows_problem(seed, reading, *BOXES[box])
        points, crisp = grid_over(problem, 41), CrispRows(problem)
        inside = row_excess(problem, points) <= 0
        lifted = np.array([crisp.apply(x) for x in points])
        assert np.array_equal((lifted @ crisp.problem.A.T <= crisp.problem.b).all(axis=1), inside)
        assert [problem.violation(x) == 0 for x in points[::40]] == inside[::40].tolist()
        cut_through += not inside.all()

        result = fuzzyqp.solve(problem, max_iter=20)
        values = (points @ problem.Q[..., 1] * points).sum(axis=1) / 2 + points @ problem.c[:, 1]
        assert row_excess(problem, result.x[None])[0] < 1e-8
        assert (problem.objective.sign * (result.objective.yager - values[inside])).max() < 1e-8
        assert result.to_dict()["feasibility"] == reading
    assert cut_through


@pytest.mark.parametrize(
    ("reading", "satisfaction", "least", "most"),
    [
        ("yager", 1, 13 / 4.5, 13 / 4.5),
        ("mode", 1, 3, 3),
        ("adamo", 1, 8 / 3, 8 / 3),
        ("possibility", 0.5, 5 / 3, 16 / 3),
    ],
)
def test_a_fuzzy_equality(reading, satisfaction, least, most):
    problem = Problem(c=[1], Aeq=[[(1, 2, 4)]], beq=[(4, 6, 10)], feasibility=reading, satisfaction=satisfaction)
    found = [fuzzyqp.solve(problem.replace(sense=sense)) for sense in ("min", "max")]
    assert [result.x[0] for result in found] == pytest.approx([least, most])
    assert [result.binding for result in found] == [["row1"]] * 2


def test_an_equality_by_ends_needs_every_end():
    problem = Problem(c=[1], Aeq=[[(1, 2, 4)]], beq=[(3, 6, 12)], feasibility="ends")
    assert fuzzyqp.solve(problem).x == pytest.approx([3])
    assert fuzzyqp.solve(problem.replace(beq=[(3, 6, 11)])).status == "infeasible"


@pytest.mark.parametrize(
    ("reading", "least"),
    [("yager", 26 / 9), ("ends", 4), ("possibility", 5 / 3), ("necessity", 16 / 3), ("adamo", 10 / 3)],
)
def test_a_row_written_with_at_least_is_the_mirror_image(tmp_path, reading, least):
    (path := tmp_path / "p.fqp").write_text(f"feasibility: {reading}\nsatisfaction: 0.5\nmin x\n(1,2,4) x >= (4,6,10)")
    assert fuzzyqp.solve(fuzzyqp.read(path)).x == pytest.approx([least])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"feasibility": "necessity", "Aeq": [[1, 1]], "beq": [(1, 2, 3)]}, "'row2'.*fuzzy equality"),
        ({"feasibility": "possibility", "satisfaction": 0.5, "lb": -1}, "'row1'.*'x2'.*either sign"),
        ({"feasibility": "ends", "lb": [0, None]}, "'row1'.*'x2'.*either sign"),
        ({"feasibility": "adamo", "Aeq": [[(1, 2, 3), 0]], "beq": [1], "lb": -1}, "'row2'.*'x1'.*either sign"),
        ({"feasibility": "centroid", "A": [[1, (1, 2, 3, 5)]]}, "'row1'.*not linear"),
        ({"feasibility": "necesity"}, "did you mean 'necessity'"),
        ({"satisfaction": 80}, "from 0 to 1"),
        ({"tolerance": [-1]}, "negative"),
    ],
)
def test_what_does_not_reduce_to_linear_rows_is_refused_by_name(changes, cause):
    with pytest.raises(FuzzyQPError, match=cause):
        Problem(**{"c": [1, 1], "A": [[1, (1, 2, 3)]], "b": [4]} | changes)


def test_the_trapezoidal_costs_of_fuzzylp():
    # From the vignette of the R package FuzzyLP, by Villacorta, Rabelo, Pelta and Verdegay.
    result = fuzzyqp.solve(Problem(c=[(0, 2, 2, 3), (1, 3, 4, 5)], A=[[1, 3], [1, 1]], b=[6, 4], sense="max"))
    assert [*result.x, *result.objective] == pytest.approx([3, 1, 1, 9, 10, 14])
    assert result.reading is None
