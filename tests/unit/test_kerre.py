import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from definitions import kerre_by_definition, rank_by_definition
from fuzzyqp import FuzzyQPError, Trapezoidal, Triangular, kerre, margin
from fuzzyqp.numbers.order import kerre_margin, sweep_weights
from fuzzyqp.numbers.rankings import RANKINGS, rank

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def triangles(narrowest):
    side = st.integers(narrowest, 40)
    return st.builds(lambda b, left, right: ((b - left) / 4, b / 4, (b + right) / 4), st.integers(-30, 30), side, side)


@pytest.mark.parametrize(
    ("m", "n", "r"),
    [
        ((1, 2, 3), (4, 5, 7), 5 / 2),
        ((0, 2, 3), (1, 2, 6), 2),
        ((1, 3, 5), (2, 4, 6), 7 / 4),
        ((0, 1, 10), (0, 4, 5), -5 / 26),
        ((2, 2, 2), (3, 3, 3), 0),
    ],
)
def test_worked_values(m, n, r):
    assert kerre(Triangular(*m), Triangular(*n)) == pytest.approx(r)


@seeded
@given(triangles(1), triangles(1))
def test_agrees_with_the_original_definition(m, n):
    expected = kerre_by_definition(np.take(m, [0, 1, 1, 2]), np.take(n, [0, 1, 1, 2]), 1)
    assert kerre(Triangular(*m), Triangular(*n)) == pytest.approx(expected, abs=1e-3)


@seeded
@given(triangles(0), triangles(0))
def test_margin_is_r_plus_twice_the_gap_and_survives_mirroring(m, n):
    gap = max(n[0] - m[2], 0) - max(m[0] - n[2], 0)
    m, n = Triangular(*m), Triangular(*n)
    assert margin(m, n) == pytest.approx(kerre(m, n) + 2 * gap)
    assert margin(m, n) == pytest.approx(-margin(n, m))
    assert margin(m, n) == pytest.approx(margin(-n, -m))


@pytest.mark.parametrize(
    ("m", "n", "straight", "curved"),
    [
        ((1, 2, 3, 4), (2, 3, 5, 6), 3, 3),
        ((0, 1, 2, 6), (1, 4, 5, 6), 41 / 14, 376 / 147),
        ((0, 1, 2, 12), (0, 5, 5.5, 6), 3 / 20, -79 / 50),
        ((1, 2, 3, 4), (5, 6, 8, 9), 5, 17 / 3),
        ((1, 1, 3, 3), (2, 2, 6, 6), 4, 4),
    ],
)
def test_worked_values_of_trapezoids(m, n, straight, curved):
    assert kerre(m, list(n)) == kerre(Trapezoidal(*m), np.array(n)) == pytest.approx(straight)
    assert kerre(m, n, shape=2) == kerre(Trapezoidal(*m, shape=2), n) == pytest.approx(curved)


def numbers(seed, count):
    """Four ends each. A side or a core is often missing, which makes triangles, intervals and crisp numbers."""
    rng = np.random.default_rng(seed)
    steps = rng.integers(0, 9, (count, 3)) * (rng.random((count, 3)) < 0.7)
    return np.cumsum(np.c_[rng.integers(-8, 3, count), steps], axis=1) / 2


@pytest.mark.parametrize("shape", [0.3, 1, 2, 7])
def test_every_shape_agrees_with_the_original_definition(shape):
    firsts, seconds = numbers(1, 60), numbers(2, 60)
    at_once = kerre_margin(firsts.T, seconds.T, shape)
    for m, n, from_arrays in zip(firsts, seconds, at_once, strict=True):
        gap, r = max(n[0] - m[3], 0) - max(m[0] - n[3], 0), kerre(m, n, shape)
        assert r == pytest.approx(kerre_by_definition(m, n, shape), abs=2e-3)
        assert [margin(m, n, shape), from_arrays, margin(-n[::-1], -m[::-1], shape)] == pytest.approx([r + 2 * gap] * 3)
        if m[1] == m[2]:
            assert kerre(m[[0, 1, 3]], n, shape) == r


@pytest.mark.parametrize("shape", [0.5, 1, 3])
def test_the_sweep_of_crisp_programs_has_kerres_value_as_its_least_value(shape):
    us = np.linspace(0, 1, 2001)
    pairs = [(m, n) for m, n in zip(numbers(3, 80), numbers(4, 80), strict=True) if n[1] >= m[2]]
    assert len(pairs) > 10
    for m, n in pairs:
        incumbent = us**shape * m[2] + shape / (shape + 1) * us ** (shape + 1) * (m[3] - m[2])
        halves = n @ np.broadcast_arrays(*sweep_weights(us, shape)) + incumbent - rank_by_definition(m, "yager", shape)
        assert 2 * halves.min() == pytest.approx(kerre(m, n, shape), abs=2e-3)


@pytest.mark.parametrize("shape", [0.5, 1, 3])
@pytest.mark.parametrize("ranking", RANKINGS)
def test_rankings_agree_with_their_definitions(ranking, shape):
    ends = numbers(5, 40).T
    expected = rank_by_definition(ends, ranking, shape, optimism=0.8, alpha=0.3)
    assert rank(ends, ranking, shape, optimism=0.8, alpha=0.3) == pytest.approx(expected, abs=1e-9)
    triangles = ends[1] == ends[2]
    assert rank(ends[[0, 1, 3]][:, triangles], ranking, shape, 0.8, 0.3) == pytest.approx(expected[triangles], abs=1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (((3, 1, 1), (1, 2, 3)), r"\(3, 1, 1\)_LR"),
        (((1, 2), (1, 2, 3)), "three or four ends"),
        ((1, 2), "two fuzzy numbers"),
        (("123", "456"), "two fuzzy numbers"),
        (({1, 2, 30}, (1, 2, 3)), "two fuzzy numbers"),
        (((1, 2, 3), (1, 2, 3), 0), "from 0.01 to 100"),
        ((Triangular(1, 2, 3, shape=2), Triangular(1, 2, 3, shape=3)), "different shapes"),
        ((Triangular(1, 2, 3, shape=2), Triangular(1, 2, 3)), "different shapes"),
    ],
)
def test_what_cannot_be_compared_is_refused(arguments, cause):
    with pytest.raises(FuzzyQPError, match=cause):
        kerre(*arguments)


def test_numbers_of_different_shapes_are_not_equal():
    assert Triangular(1, 2, 5, shape=2) != Triangular(1, 2, 5) == Triangular(1, 2, 5, shape=1)
    assert len({Trapezoidal(1, 2, 3, 5, shape=2), Trapezoidal(1, 2, 3, 5), Trapezoidal(1, 2, 3, 5)}) == 2
    assert repr(Triangular(1, 2, 5, shape=2)) == "Triangular(low=1.0, mode=2.0, high=5.0, shape=2.0)"


def test_the_order_has_cycles_so_there_is_no_less_than():
    cycle = [Triangular(0, 1, 16), Triangular(0, 4, 11), Triangular(0, 6, 8), Triangular(0, 1, 16)]
    assert [kerre(m, n) for m, n in itertools.pairwise(cycle)] == pytest.approx([1 / 38, 5 / 26, 4 / 21])
    with pytest.raises(TypeError):
        sorted(cycle)


@pytest.mark.parametrize(
    ("ends", "cause"),
    [
        ((2, 1, 3), "low > mode"),
        ((1, 3, 2), "mode > high"),
        ((1, float("nan"), 2), "NaN"),
        ((1, "a", 2), "numbers"),
    ],
)
def test_bad_ends_are_refused(ends, cause):
    with pytest.raises(FuzzyQPError, match=cause):
        Triangular(*ends)
