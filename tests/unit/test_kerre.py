import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fuzzyqp import FuzzyQPError, Triangular, kerre, margin
from oracles import kerre_by_integration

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
    assert kerre(Triangular(*m), Triangular(*n)) == pytest.approx(kerre_by_integration(m, n), abs=1e-3)


@seeded
@given(triangles(0), triangles(0))
def test_margin_is_r_plus_twice_the_gap_and_survives_mirroring(m, n):
    gap = max(n[0] - m[2], 0) - max(m[0] - n[2], 0)
    m, n = Triangular(*m), Triangular(*n)
    assert margin(m, n) == pytest.approx(kerre(m, n) + 2 * gap)
    assert margin(m, n) == pytest.approx(-margin(n, m))
    assert margin(m, n) == pytest.approx(margin(-n, -m))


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
