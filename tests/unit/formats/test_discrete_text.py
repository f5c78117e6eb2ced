"""Whole numbers, buy-ins and counts in the text format."""

import re

import pytest

from fuzzyqp import FuzzyQPError, FuzzyQPWarning, Problem
from samples import assert_same, read

INTEGER = {"integer": True}
BINARY = {"integer": True, "ub": 1}
SECOND_BINARY = {"integer": [0, 1], "ub": [None, 1]}
BUY_IN = {"buy_in": [0.05, 0], "ub": [0.4, None]}
SHORT = BUY_IN | {"lb": [-0.4, 0]}
SPELLINGS = [
    (INTEGER, ["integer x1, x2", "Int: x1 x2", "general x1, x2", "x1, x2 integer", "integer x", "all integer"]),
    (INTEGER, ["x ≥ 0 and integer", "x1, x2 >= 0 integer", "x1, x2 >= 0 (integer)", "x1, x2 ≥ 0, integers."]),
    (INTEGER, ["x1 and x2 are non-negative integers", "All variables are integer", "integer variables: x1, x2"]),
    (INTEGER, ["x1, x2 ≥ 0 and x1, x2 integer", "xⱼ ≥ 0 and integer, j = 1, 2", "x1 >= 0 integer, x2 >= 0 integer"]),
    (INTEGER, ["x ∈ ℤ₊", "x ∈ ℤ²₊", "x ∈ ℕ₀", r"x \in \mathbb{Z}_{\geq 0}^{n}", "x in Z+", "x ∈ ℤ, x ≥ 0"]),
    (INTEGER, ["x1, …, xn ∈ {0, 1, 2, …}", "x1, x2 whole numbers", "where x1, x2 are integers"]),
    (INTEGER | {"lb": [None, None]}, ["x ∈ ℤ", "x ∈ ℤⁿ", "x1, x2 in Z", "x1, x2 free\ninteger x", "x free integer"]),
    (INTEGER | {"ub": 3}, ["x ∈ {0,1,2,3}", "x in {0, ..., 3}", "x ∈ {0..3}", "0 <= x1, x2 <= 3, integer"]),
    (INTEGER | {"lb": -1, "ub": 1}, ["x ∈ {−1, 0, 1}", "x ∈ [-1, 1] ∩ ℤ", "x = -1 or 0 or 1"]),
    (INTEGER | {"ub": 5, "buy_in": 3}, ["x ∈ {0, 3, 4, 5}", "x = 0 or 3 <= x <= 5 and integer"]),
    (BINARY, ["binary x1, x2", "bin x1\nbin x2", "x1, x2 ∈ {0, 1}", "x in {0,1}", "x ∈ {0,1}ⁿ   (4)", "x ∈ 𝔹²"]),
    (BINARY, ["x1, x2 = 0 or 1", "x1, x2 = 0/1", "x = {0, 1}", "x1 binary; x2 is binary", "x = 0 or x = 1"]),
    (
        BINARY,
        [r"x_{i} \in \{0, 1\}, \quad \forall i", "x_j ∈ {0, 1} j = 1, 2", "binary x\n-3 <= x <= 7", "x free\nbin x"],
    ),
    (BINARY | {"lb": [1, 0]}, ["binary x\nx1 = 1", "x1 >= 1, x ∈ {0, 1}"]),
    (
        SECOND_BINARY,
        ["x1 ≥ 0, x2 ∈ {0, 1}", "x1 ∈ ℝ₊, x2 ∈ {0, 1}", "xi ∈ {0, 1}, i = 2, ..., n", "x2 binary, x1 >= 0"],
    ),
    (SECOND_BINARY | {"lb": [None, 0]}, ["x2 binary, x1 free", "x1 ∈ ℝ, x2 ∈ {0, 1}"]),
    (SECOND_BINARY | {"A": [[1, -9]], "b": [0]}, ["x1 <= 9 x2, x2 binary", "binary x2\n-9 x2 + x1 <= 0"]),
    (BUY_IN, ["x1 = 0 or 0.05 <= x1 <= 0.4", "0.05 ≤ x1 ≤ 0.4 or x1 = 0", "x1 = 0 OR 0,4 >= x1 >= 0,05"]),
    (BUY_IN, ["x1 = 0 or x1 >= 0.05\nx1 <= 0.4", "x1 = 0 or x1 >= 0.05 and x1 <= 0.4", "x1 ∈ {0} ∪ [0.05, 0.4]"]),
    (BUY_IN, ["x1 ∈ [0.05, 0.4] ∪ {0}", "x1 = 0 or x1 ∈ [0.05, 0.4]", "either x1 = 0, or x1 in [0.05, 0.4]"]),
    (BUY_IN, ["lot: (x1 = 0) ∨ (0.05 <= x1 <= 0.4)", "x1 <= 0.4 and x1 >= 0.05 or x1 = 0"]),
    (BUY_IN, ["x1 ∈ {0} ∪ [0.05, ∞), x1 ≤ 0.4"]),
    (INTEGER, ["(x1, x2) ∈ ℕ ∪ {0}", "x1, x2: integer", "x1 integer and x2 integer"]),
    (SECOND_BINARY, ["x1 continuous, x2 binary", "x2 ∈ {0, 1} and x1 ≥ 0"]),
    (
        {"buy_in": 5},
        ["x1 = 0 or x1 >= 5, x2 = 0 or 5 <= x2", "xi = 0 or xi ≥ 5, i = 1, 2", "x1, x2 = 0 or x1, x2 >= 5"],
    ),
    (SHORT, ["-0.4 <= x1 <= -0.05 or x1 = 0 or 0.05 <= x1 <= 0.4", "x1 = 0 or 0.05 <= |x1| <= 0.4"]),
    (SHORT, ["x1 = 0 or abs(x1) >= 0.05\n-0.4 <= x1 <= 0.4"]),
    ({"buy_in": [2, 0], "lb": [None, 0], "ub": [0, None]}, ["x1 = 0 or x1 <= -2", "x1 <= -2 or x1 = 0"]),
    (
        {"buy_in": [2, 0], "lb": [-3, 0], "ub": [0, None]},
        ["x1 = 0 or -3 <= x1 <= -2", "x1 = 0 or x1 >= -3 and x1 <= -2"],
    ),
    ({"max_nonzero": 1}, ["nonzeros(x1, x2) <= 1", "few: Nonzeros (x) ≤ 1", "1 >= card(x)", "‖x‖₀ ≤ 1"]),
    ({"max_nonzero": 1}, ["nonzeros(x1, …, x2) <= 1", "nonzeros(all) <= 1\nnonzeros(x2, x1) <= 2"]),
    ({"max_nonzero": 0, "counted": [0, 1]}, ["nonzeros(x2) <= 0", "x1 >= 0, nonzeros(x2) = 0"]),
    (BINARY | {"min_nonzero": 1, "max_nonzero": 1}, ["binary x\nnonzeros(x) = 1"]),
    (BINARY | {"min_nonzero": 1, "max_nonzero": 2}, ["bin x; 1 <= nnz(x) <= 2", "bin x\nnnz(x) >= 1\nnnz(x) <= 2"]),
]


@pytest.mark.parametrize(("lines", "fields"), [(lines, fields) for fields, every in SPELLINGS for lines in every])
def test_each_spelling(tmp_path, lines, fields):
    assert_same(read(tmp_path, "p.fqp", f"min x1 + 2 x2\n{lines}"), Problem(c=[1, 2], **fields))


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("binary x, y\nmin x + 2 y", BINARY),
        ("Binary x, y\nmin x + 2 y", BINARY),
        ("min x + 2 y; x, y ∈ {0, 1}", BINARY),
        ("min j + 2 k\nj, k ∈ {0, 1}", BINARY),
        ("min j + 2 k\nj ≥ 0, k ∈ {0, 1}", SECOND_BINARY),
        ("min x[1,1] + 2 `a; or`\nx[1,1], `a; or` ∈ {0, 1}", BINARY),
        ("min or + 2 binary\nbinary binary", SECOND_BINARY),
        ("min or + 2 nonzeros\nor = 0 or or >= 3\nnonzeros(or, nonzeros) <= 1", {"buy_in": [3, 0], "max_nonzero": 1}),
        ("min x + 2 integer\nx <= 3 integer\n1 <= x, integer", {"A": [[1, -3]], "b": [0], "lb": 1}),
        ("min x + 2 or\nx <= 3 or - x", {"A": [[2, -3]], "b": [0]}),
        ("A knapsack with 2 integer items\nmin x + 2 y", {}),
    ],
)
def test_wherever_it_stands_and_whatever_the_names(tmp_path, text, fields):
    assert_same(read(tmp_path, "p.fqp", text), Problem(c=[1, 2], **fields))


@pytest.mark.parametrize("name", ["or", "nonzeros", "general", "integers", "in", "all", "`integer`", "`binary`"])
def test_a_variable_may_have_a_keywords_name(tmp_path, name):
    text = "variables {0}, y\nmin {0}^2 + 3 {0}*y + 2 {0}\nsubject to\n  {0}: y + 2 {0} <= 4\n  y: {0} - y <= 1\n  {1}"
    for bound, fields in (("{0} free", {"lb": [None, 0]}), ("1 <= {0} <= 3", {"lb": [1, 0], "ub": [3, None]})):
        problem = read(tmp_path, "p.fqp", text.format(name, bound.format(name)))
        assert_same(problem, Problem(Q=[[2, 3], [3, 0]], c=[2, 0], A=[[2, 1], [1, -1]], b=[4, 1], **fields))


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        ("Binary knapsack\nmin x + 2 y", {}, "line 1 names no variable"),
        ("min x + 2 y\nx, y ∈ ℕ", INTEGER, "ℕ is taken to include 0"),
        ("min x + 2 y\nx, y ∈ Z^+", INTEGER, "taken to include 0"),
    ],
)
def test_a_likely_reading_is_pointed_out(tmp_path, text, fields, message):
    with pytest.warns(FuzzyQPWarning, match=message):
        assert_same(read(tmp_path, "p.fqp", text), Problem(c=[1, 2], **fields))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("integer a, chiars", "line 2: unknown variable 'chiars'; did you mean 'chairs'"),
        ("nonzeros(a, chair) <= 1", "line 2: unknown variable 'chair'"),
        ("chair = 0 or chair >= 2", "line 2: unknown variable 'chair'"),
        ("nonzeros(a, b) <= 1\nnonzeros(a, chairs) <= 1", "line 3: this count is over other variables"),
        ("nonzeros(a, b) <= 1.5", "a whole number from 0 up, not 1.5"),
        ("nonzeros(a, b) < 2", "write <="),
        ("nonzeros(a + b) <= 1", "write a count as"),
        ("nonzeros(a,\nb) <= 1", "write a count as"),
        ("nonzeros(a, b) <= (1, 2, 3)", "write a count as"),
        ("nonzeros(a, b) >= 1", "give each counted variable a buy-in"),
        ("a = 1 or 2 <= a <= 3", "line 2: a buy-in cannot express this gap"),
        ("a <= 1 or a >= 3", "cannot express this gap"),
        ("a = 0 or a <= 3", "cannot express this gap"),
        ("a = 0 or a >= -5, a <= -2", "cannot express this gap"),
        ("a = 0 or >= 5", "or joins the ranges of one variable"),
        ("nonzeros(a, b) ≲ 1", "write a count as"),
        ("a + b ∈ [0, 1]", "expected <=, >= or ="),
        ("a <= -1 or a >= 1", "cannot express this gap"),
        ("a <= -1 or a = 0 or a >= 2", "cannot express this gap"),
        ("a ∈ {-1, 1}", "cannot express this gap"),
        ("a ∈ {0, 2, 5}", "cannot express this gap"),
        ("a ∈ {0, 2, ..., 8}", "in steps of 1"),
        ("a ∈ ℤ*", "is not known"),
        ("a = 0 or 5 <= a <= 2", "write the smaller first"),
        ("a = 0 or b = 0", "nonzeros(a, b) <= 1"),
        ("a = 0 or a >= (1, 2, 3)", "with plain numbers"),
        ("a >= 0, b >= 0 and integer", "not clear which variables are integer"),
        ("a + b <= 4 and integer", "not clear which variables are integer"),
        ("Binary\n a b", "not clear which variables are Binary"),
        ("a <= 4 int\nb + int <= 1", "line 2: int could be the variable or a declaration"),
        ("integer a, b\na + b < 3", "line 3: among whole numbers"),
    ],
)
def test_what_cannot_be_meant_gets_its_place_and_its_mend(tmp_path, lines, message):
    with pytest.raises(FuzzyQPError, match=re.escape(message)):
        read(tmp_path, "p.fqp", f"min a + b + chairs\n{lines}")
