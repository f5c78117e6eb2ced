import itertools
import math

import numpy as np
import pytest

import fuzzyqp
from fuzzyqp import Problem
from oracles import minimum_by_enumeration


def test_a_convex_problem_in_closed_form():
    # ½ q x² + c x is least at −c²/2q.
    cuts = fuzzyqp.alpha_cuts(Problem(Q=[[[1, 2, 4]]], c=[[-6, -4, -2]]), [0, 0.5, 1])
    assert [(cut.low, cut.high) for cut in cuts] == [
        pytest.approx(pair) for pair in [(-18, -0.5), (-25 / 3, -1.5), (-4, -4)]
    ]
    assert not any(cut.heuristic for cut in cuts)


@pytest.mark.parametrize("lb", [0, -2])
@pytest.mark.parametrize("seed", range(3))
def test_against_every_corner_of_the_coefficients(lb, seed):
    problem = fuzzyqp.generate(seed, n=2, m=0, curvature="convex", spread=0.3, skew=0.5).replace(lb=lb, ub=3)
    entries = problem.Q[0, 0], problem.Q[0, 1], problem.Q[1, 1], *problem.c
    optima = [
        minimum_by_enumeration(problem.replace(Q=[[p, q], [q, r]], c=c))
        for p, q, r, *c in itertools.product(*(ends[::2] for ends in entries))
    ]
    (cut,) = fuzzyqp.alpha_cuts(problem, [0])
    assert (cut.low, cut.high) == pytest.approx((min(optima), max(optima)), abs=1e-8)
    (mirrored,) = fuzzyqp.alpha_cuts(
        problem.replace(sense="max", Q=-problem.Q[..., ::-1], c=-problem.c[..., ::-1]), [0]
    )
    assert (mirrored.low, mirrored.high) == pytest.approx((-cut.high, -cut.low))


def test_the_worst_coefficient_of_a_free_variable_may_be_inside_its_cut():
    (cut,) = fuzzyqp.alpha_cuts(Problem(Q=[[2]], c=[[-2, 1, 4]], lb=[None]), [0])
    assert (cut.low, cut.high) == pytest.approx((-4, 0))


def test_nonconvex_levels_are_marked_and_nest():
    cuts = fuzzyqp.alpha_cuts(fuzzyqp.generate(n=12, skew=1).replace(lb=-1))
    assert all(cut.heuristic for cut in cuts)
    assert (np.diff([cut.low for cut in cuts] + [cut.high for cut in reversed(cuts)]) >= 0).all()


def test_a_level_may_be_unbounded():
    wide, narrow = fuzzyqp.alpha_cuts(Problem(c=[[-1, 2, 3]]), [0, 0.5])
    assert (wide.low, wide.high, narrow.low, wide.to_dict()["low"]) == (-math.inf, 0, 0, None)
