"""α-cuts where one fuzzy number stands in two rows, against the optima at many values of that number."""

import itertools
import math

import numpy as np
import pytest

import fuzzyqp
from fuzzyqp import FuzzyQPError, Problem
from fuzzyqp_db.codec.packing import pack_problem, unpack_problem
from oracles import minimum_by_enumeration

BAND = "max u\nblend: 6 <= (2, 3, 4) u + v <= 8"
SOFT_EQUALITY = "min u^2 - 2 u\nsatisfaction: 0.5\nflow: u = (4, 5, 7) tolerance 1"


def read(tmp_path, text):
    (path := tmp_path / "typed.fqp").write_text(text)
    return fuzzyqp.read(path)


def ends(problem):
    (cut,) = fuzzyqp.alpha_cuts(problem, [0])
    assert not cut.heuristic
    return cut.low, cut.high


@pytest.mark.parametrize(("text", "expected"), [(BAND, (8 / 4, 8 / 2)), (SOFT_EQUALITY, (3.5 * 1.5, 6.5 * 4.5))])
def test_however_the_problem_came_in(tmp_path, text, expected):
    problem = read(tmp_path, text)
    rows = {key: np.array(getattr(problem, key))[::-1] for key in ("A", "b", "tolerance")}
    copies = [problem, problem.replace(**rows), unpack_problem(pack_problem(problem))]
    for kind in ("fqp", "json", "csv", "xlsx", "npz", "mat"):
        fuzzyqp.write(problem, path := tmp_path / f"saved.{kind}")
        copies.append(fuzzyqp.read(path))
    assert [ends(copy) for copy in copies] == [pytest.approx(expected)] * len(copies)


@pytest.mark.parametrize("seed", range(6))
def test_against_a_grid_of_the_shared_numbers(seed):
    rng = np.random.default_rng(seed)
    slope, level = np.sort(rng.uniform(0.5, 2.5, (2, 3)))
    factor, lb = rng.normal(size=(1 + seed % 2, 3)), [-3 * (seed % 3 == 0), 0, 0]
    costs = {"Q": factor.T @ factor, "c": rng.normal(size=3), "lb": lb, "ub": 9}

    def problem(slope, negated_slope, level, negated_level):
        rows = [[slope, 1, 0], [0, 1, 1], [negated_slope, -1, 0], [0, -1, -1]]
        return Problem(A=rows, b=[2, level, -1.5, negated_level], tolerance=[0, 0.2, 0, 0.2], satisfaction=0, **costs)

    def optimum(slope, level):
        crisp = problem(slope, -slope, level, -level)
        return minimum_by_enumeration(crisp.replace(b=crisp.b + crisp.tolerance, tolerance=None))

    (cut,) = fuzzyqp.alpha_cuts(problem(tuple(slope), tuple(-slope[::-1]), tuple(level), tuple(-level[::-1])), [0])
    optima = list(itertools.starmap(optimum, itertools.product(slope[::2], level[::2])))
    assert (cut.high, cut.heuristic) == (pytest.approx(max(optima)), False)
    # The best end may lie between the corners, at the numbers that suit its point.
    x = cut.x_low
    suited = np.clip((1.75 - x[1]) / (x[0] or 1), *slope[::2]), np.clip(x[1] + x[2], *level[::2])
    assert cut.low == pytest.approx(min(optimum(*suited), *optima))


def test_the_worst_case_may_have_no_point(tmp_path):
    assert ends(read(tmp_path, "min u\n6 <= (2, 3, 4) u <= 8\nu <= 2.5")) == (1.5, math.inf)


def test_unlike_limits_vary_independently(tmp_path):
    assert ends(read(tmp_path, "max u\n(1, 2, 3) <= u + v <= (6, 7, 8)")) == (6, 8)
    assert ends(read(tmp_path, "max u\n7 <= u + v <= (6, 7, 8)")) == (-math.inf, 8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BAND.replace("max u", "max u^2"), "'blend' and 'blend_2' .* convex"),
        ("max u\n(4, 7, 10) <= u + v <= (7, 9, 11)", "overlap"),
        ("max u\n(4, 6, 9) <= (1, 2, 3) u + v <= 8", "overlap"),
        (BAND + "\n(2, 3, 4) u + v >= 7", "third row"),
        ("max u\n" + "\n".join(f"1 <= (1, 2, 3) u + v{k} <= 9" for k in range(7)), "at most 6"),
    ],
)
def test_what_cannot_be_followed_is_refused(tmp_path, text, cause):
    with pytest.raises(FuzzyQPError, match=cause):
        fuzzyqp.alpha_cuts(read(tmp_path, text))
