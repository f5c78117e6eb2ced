"""The text format, as researchers type it and paste it."""

import re

import numpy as np
import pytest

from fuzzyqp import FuzzyQPError, Problem, write
from samples import assert_same, read


@pytest.mark.parametrize(
    ("written", "ends"),
    [
        ("(1, 2, 3, 5)", [1, 2, 3, 5]),
        ("(1/2/3/5)", [1, 2, 3, 5]),
        ("(1; 2,5; 3; 5)", [1, 2.5, 3, 5]),
        ("(0,5/2/3)", [0.5, 2, 3]),
        ("(1, 2, 2, 5)", [1, 2, 5]),
        ("⟨1, 2, 5⟩ ⊗", [1, 2, 5]),
        ("[1, 2]", [1, 1, 2, 2]),
        ("-[1,2]", [-2, -2, -1, -1]),
        ("(2, 1, 3)_LR", [1, 2, 5]),
        ("(2,1,3)LR", [1, 2, 5]),
        ("(2; 1, 3)_{LR}", [1, 2, 5]),
        (r"(2, 1, 3)_{\mathrm{LR}}", [1, 2, 5]),
        ("(2, 1, 3)ₗᵣ", [1, 2, 5]),
        ("-(2, 1, 3)_LR", [-5, -2, -1]),
        ("(0.3, 0.1, 0.1)_LR", [0.2, 0.3, 0.4]),
        ("(2, 3, 1, 4)_LR", [1, 2, 3, 7]),
        ("(2, 3; 1, 4)_LR", [1, 2, 3, 7]),
        ("(1, 2, 3) x + [0, 1]", [1, 2, 3, 4]),
    ],
)
def test_each_spelling_of_a_fuzzy_number(tmp_path, written, ends):
    problem = read(tmp_path, "p.fqp", f"min {written} x + y + 0 y")
    assert (problem.variables, problem.c[0].tolist()) == (("x", "y"), ends)


def test_the_trapezoidal_example_of_fuzzylp(tmp_path):
    problem = read(tmp_path, "p.fqp", "max (0, 2, 2, 3)x₁ ⊕ (1, 3, 4, 5)x₂; x₁ + 3x₂ ≤ 6; x₁ + x₂ ≤ 4.")
    assert_same(problem, Problem(sense="max", c=[[0, 2, 3], [1, 3, 4, 5]], A=[[1, 3], [1, 1]], b=[6, 4]))
    assert tuple(problem.evaluate([3, 1])) == (1, 9, 10, 14)


@pytest.mark.parametrize("soft", ["tolerance {}", "with tolerance {}", ", tolerance = {}", "(tolerance {})"])
def test_the_fuzzy_and_soft_example_of_fuzzylp(tmp_path, soft):
    text = f"""feasibility: Adamo, satisfaction: 50%
    Max Z = (1, 3, 4, 5)x₁ + (0, 1, 1, 2)x₂
    Subject to the constraints
      (0, 2, 2, 3.5)x₁ + (0, 1, 1, 4)x₂ ≲ (2, 2, 2, 3) {soft.format("(1, 2, 2, 3)")};
      (3, 5, 5, 6)x₁ + (1.5, 2, 2, 3)x₂ ≤ 12.
    """
    problem = read(tmp_path, "p.fqp", text)
    assert problem.violation([1.363636, 0]) == 0 < problem.violation([1.363637, 0])


def test_a_quadratic_model_with_fuzzy_rows(tmp_path):
    text = """(P) min (−6, −5, −4)x₁ + (1, 1.5, 2)x₂ + (−3, −2, −1)x₁x₂ + (2, 3, 4)x₁² + (1, 2, 3)x₂²
    s.t. ⎧ x₁ + (0.5, 1, 1.5)x₂ ≤ (1, 2, 3)
         ⎩ x₂ ≥ [1, 2] tolerance 1
    shape: 2"""
    Q, A = [[[4, 6, 8], [-3, -2, -1]], [[-3, -2, -1], [2, 4, 6]]], [[1, [0.5, 1, 1.5]], [0, -1]]
    rest = {"b": [[1, 2, 3], [-2, -2, -1, -1]], "tolerance": [0, 1], "shape": 2}
    assert_same(read(tmp_path, "p.fqp", text), Problem(Q=Q, c=[[-6, -5, -4], [1, 1.5, 2]], A=A, **rest))


def test_a_soft_equality_gives_way_on_both_sides(tmp_path):
    problem = read(tmp_path, "p.fqp", "satisfaction: 0.5\nmin x\nx = 4 tolerance 2")
    assert [problem.violation([x]) == 0 for x in (2.9, 3, 5, 5.1)] == [False, True, True, False]


@pytest.mark.parametrize(
    ("bounds", "lb", "ub"),
    [
        ("xi ≥ 1, i = 1, 2", [1, 1, 0], None),
        ("s.t. : 0 ≤ xⱼ ≤ 2 (j = 1, …, n)", 0, 2),
        (r"x_{j} \leq 2 \quad \forall j \in \{1, 3\}", 0, [2, None, 2]),
        ("x1, …, x2 ≥ 1", [1, 1, 0], None),
        ("x1, x2, ..., xn <= 2.", 0, 2),
        ("x1 ≥ 1 and x2 ≤ 2", [1, 0, 0], [None, 2, None]),
        ("x1 ≥ 1, x2 unrestricted in sign", [1, None, 0], None),
        ("x ∈ ℝⁿ\nx3 >= 0", [None, None, 0], None),
        ("x ∈ ℝ³₊", 0, None),
        ("x1, x3 ∈ [-1, 2]", [-1, 0, -1], [2, None, 2]),
    ],
)
def test_bounds_as_papers_state_them(tmp_path, bounds, lb, ub):
    assert_same(read(tmp_path, "p.fqp", f"min x1 + x2 + x3\n{bounds}"), Problem(c=[1, 1, 1], lb=lb, ub=ub))


def test_an_accent_is_the_same_in_both_unicode_forms(tmp_path):
    assert read(tmp_path, "p.fqp", "min caf\u00e9 + cafe\u0301").c[:, 0].tolist() == [2]


def test_latex_is_read_but_a_name_is_not_taken_for_it(tmp_path):
    text = r"""name: R&D in $
    \min \quad & \frac{1}{2} x_{1}^{2} + 3 x_{1}x_{2} \\
    \text{s.t.} & x_1 + x_2 \geq 1"""
    problem = read(tmp_path, "p.fqp", text)
    assert problem.name == "R&D in $"
    assert_same(problem, Problem(Q=[[1, 3], [3, 0]], c=[0, 0], A=[[-1, -1]], b=[-1]))


def test_names_with_two_indices(tmp_path):
    problem = read(tmp_path, "p.fqp", "min x[1,2] + 2 x_{2,3}\nx[1,2] + x[2,3] >= 1")
    assert (problem.variables, problem.c[:, 0].tolist()) == (("x[1,2]", "x[2,3]"), [1, 2])
    assert read(tmp_path, "p.fqp", "min x11 + x12 + x13\nxij <= 1, i, j = 1, 2").ub.tolist() == [1, 1, np.inf]


@pytest.mark.parametrize(
    ("text", "A", "b"),
    [
        ("min x + y\nshape: x + y <= 3", [[1, 1]], [3]),
        ("min x + y\nshape: x\n\n + y <= 3", [[1, 1]], [3]),
        ("min x + y\nsatisfaction: 1\n + y <= 3", [[0, 1]], [2]),
        ("min x + y\nfeasibility: 2\n <= x", [[-1, 0]], [-2]),
        ("min x + tolerance\nx <= 4 tolerance", [[1, -4]], [0]),
        ("min x + tolerance\ntolerance: x <= 4 tolerance - 2", [[1, -4]], [-2]),
        ("min shape + feasibility\nshape + feasibility <= 3", [[1, 1]], [3]),
        ("Shape optimisation\nFeasibility study\nmin x + y\nx + y <= 3", [[1, 1]], [3]),
        ("min k + N\nk + N <= 3, k <= N", [[1, 1], [1, -1]], [3, 0]),
    ],
)
def test_the_words_of_the_settings_may_still_be_names(tmp_path, text, A, b):
    assert_same(read(tmp_path, "p.fqp", text), Problem(c=[1, 1], A=A, b=b))


def test_an_equality_after_a_comma_is_no_range_of_indices(tmp_path):
    assert read(tmp_path, "p.fqp", "min k + N\nk + N <= 3, k = N").Aeq.tolist() == [[1, -1]]


def test_plain_terms_have_the_numbers_of_the_general_arithmetic(tmp_path):
    terms = ["0.1 b*a", "- (0.1, 0.2, 0.7) a*b", "+ 1e-3 a^2", "- 0.3 b", "+ (1, 2, 3, 4) b", "+ 7 a*a", "+ 0 b + 1"]
    general = [re.sub(r"\b([ab])\b", r"(\1)", term) for term in terms]
    assert_same(*(read(tmp_path, "p.fqp", "min " + " ".join(sum_)) for sum_ in (terms, general)))


def test_long_squares_are_rounded_as_products_are(tmp_path):
    rng = np.random.default_rng(1)
    sums = [" ".join(f"{rng.normal():+} v{j}a" for j in rng.permutation(20)[:14]) + " - 0.3" for _ in range(4)]
    text = "min 0.7 v3a*v5a + {} / 3 - 0.1 {} + (1, 2, 4) v3a^2 + 0.3 [{} * -1.1 + v1a] - 1.3 {}"
    squared, multiplied = ([form.format(sum_) for sum_ in sums] for form in ("({0})^2", "(({0}) ({0}))"))
    mine, expected = (read(tmp_path, "p.fqp", text.format(*terms)) for terms in (squared, multiplied))
    assert mine.variables == expected.variables
    assert_same(mine, expected)


def test_a_sum_of_squares_is_the_least_squares_objective(tmp_path):
    rng = np.random.default_rng(0)
    M, y = rng.integers(-9, 9, (5, 12)), rng.integers(-9, 9, 5)
    rows = [" ".join(f"{a:+} x{j}" for j, a in enumerate(row)) for row in M]
    expected = Problem(Q=M.T @ M, c=-y @ M, constant=y @ y / 2)
    for square in ("0.5 ({0} - {1})^2", "({0} - {1}) (-{1} {0}) / 2"):
        assert_same(read(tmp_path, "p.fqp", "min " + " + ".join(map(square.format, rows, y))), expected)
    with pytest.raises(FuzzyQPError, match="more than 250,000 terms"):
        read(tmp_path, "p.fqp", f"min ({' + '.join(f'x{j}' for j in range(501))})^2")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min x + y\nx + y <= 4 hours", "line 2: 'hours' has no cost or bound"),
        ("min x + y\nx + y <= 4 (labour)", "'labour' has no cost"),
        ("min x + y\nx + y >= 1 tonne\nx <= 1 tonne", "'tonne' has no cost"),
        ("min x + y\n2 kg <= x + y <= 7 kg", "'kg' has no cost"),
        ("min x + y\nx + y >= demand", "'demand' has no cost"),
        ("min x + y\nx, y >= 0 (whole)", "'whole' has no cost"),
        ("min x + y\nx + y <= 4 man hours", "a unit or a remark goes after #"),
        ("max 3 x + 2 y euros\nx + y <= 4", "line 1: 'euros' has no cost"),
        ("min (1, 2, 3)_T x", "if _T is a variable"),
        ("min (1, 2, 3) LR x", "if LR is a variable"),
        ("min x(1) + x(2)", "if that is an index"),
        ("min 2e1 + e2\ne1 + e2 >= 1", "line 1: 2e1 could be a number"),
        ("alpha: 0.5\nmin x", "line 1: this is no setting"),
        ("min x + y\nsatisfaction: 0.5\n-x + y <= 3", "line 2: this could be a setting or the start of a row"),
        ("min x + y\nsatisfaction: 0.5\n  -x + y <= 3", "line 2: this could be a setting or the start of a row"),
        ("min (1,5, 2, 3) x", "a comma could be a decimal mark"),
        ("min 1.5 x + y\nx + y >= 2,5", "line 2: 2,5 could be one number or a choice of two"),
        ("min 1,5 x + y\nx, y = 0,1", "or ∈ {0,1} for the choice"),
        ("min x + y\nx = 0,1\ny = 0,1", "or ∈ {0,1} for the choice"),
        ("min x + y\nx ≲ 2 tolerance 1; x + y ≳ 3", "end it as in `tolerance 5`, or write >="),
        ("min x + y\nx + y ≈ 3", "not by how much"),
        ("min x + y\nx + y ≤\u0303 3", "not by how much"),
        ("min x\nfloor: x >= -3", "add the line `x free`"),
        ("min x\n-2 x <= 6", "add the line `x free`"),
        ("min x\nx >= -3 tolerance 1", "add the line `x free`"),
        ("min x\nx >= (-4, -3, -2)", "add the line `x free`"),
        ("min x\n2 x = -3", "add the line `x free`"),
        ("min x + y\ny <= 0", "add the line `y free`"),
    ],
)
def test_a_doubtful_reading_is_refused(tmp_path, text, message):
    with pytest.raises(FuzzyQPError, match=re.escape(message)):
        read(tmp_path, "p.fqp", text)


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        ("min x\nfloor: x >= -3\nx free", {"c": [1], "A": [[-1]], "b": [3], "lb": [None]}),
        ("min x\nfloor: x >= -3\nx >= 0", {"c": [1], "A": [[-1]], "b": [3]}),
        ("variables x\nmin x\nfloor: x >= -3", {"c": [1], "A": [[-1]], "b": [3]}),
        ("min x\nsign: 2 x >= 0", {"c": [1], "A": [[-2]], "b": [0]}),
        ("min x\nx <= 4 y\ny <= 1", {"c": [1, 0], "A": [[1, -4]], "b": [0], "ub": [None, 1]}),
        ("min x1\nx1 <= 4 x2\nx2 + x1 <= 3", {"c": [1, 0], "A": [[1, -4], [1, 1]], "b": [0, 3]}),
        ("min x\nx + spare = 4", {"c": [1, 0], "Aeq": [[1, 1]], "beq": [4]}),
        ("min x\n2 x = twice", {"c": [1, 0], "Aeq": [[2, -1]], "beq": [0]}),
        ("min x\nx <= 2,5", {"c": [1], "ub": [2.5]}),
        ("min 1,5 x\nx = 0,1", {"c": [1.5], "lb": [0.1], "ub": [0.1]}),
        ("min z ≈ x\nx ≳ (1, 2, 3)", {"c": [1], "A": [[-1]], "b": [[-3, -2, -1]]}),
        ("variables _T\nmin (1, 2, 3) _T", {"c": [[1, 2, 3]]}),
    ],
)
def test_what_has_one_meaning_is_read(tmp_path, text, fields):
    assert_same(read(tmp_path, "p.fqp", text), Problem(**fields))


# At the level ½, (2, 4, 12) is [3, 8] and (1, 3, 5) is [2, 4]. adamo compares upper ends under ≤, and lower under ≥.
@pytest.mark.parametrize(
    ("rows", "edge", "outward"),
    [
        ("(2, 4, 12) <= (1, 3, 5) x", 8 / 4, -1),
        ("(1, 3, 5) x >= (2, 4, 12)", 3 / 2, -1),
        ("(2, 4, 12) >= (1, 3, 5) x", 3 / 2, 1),
        ("(2, 4, 12) = (1, 3, 5) x", 8 / 4, 1),
        ("x + (2, 4, 12) <= 9", 9 - 8, 1),
        ("6 <= (1, 3, 5) x <= 20", 6 / 4, -1),
        ("x - 7 = (1, 3, 5) x\n-9 <= x <= 0", -7, 1),
    ],
)
def test_adamo_reads_a_row_the_way_round_that_it_is_typed(tmp_path, rows, edge, outward):
    rows += "\nx >= 0" * ("-9" not in rows)
    typed = read(tmp_path, "p.fqp", f"feasibility: adamo\nmin x\n{rows}")
    chosen_later = read(tmp_path, "q.fqp", f"min x\n{rows}").replace(feasibility="adamo")
    write(typed, tmp_path / "p.json")
    stored = read(tmp_path, "q.json", (tmp_path / "p.json").read_text())
    for problem in (typed, chosen_later, stored):
        assert problem.violation([edge]) < 1e-12 < problem.violation([edge + outward / 100])


@pytest.mark.parametrize("reading", ["ends", "adamo"])
@pytest.mark.parametrize("row", ["(1, 2, 4) x <= (1, 2, 4) y", "(1, 2, 4) x + (0, 1, 2) <= y"])
def test_fuzzy_terms_that_cannot_be_moved_are_refused_where_that_matters(tmp_path, row, reading):
    problem = read(tmp_path, "p.fqp", f"min x + y\nmix: {row}")
    assert problem.violation([0, 1]) == 0 < problem.violation([1, 0.9])
    with pytest.raises(FuzzyQPError, match=f"'mix' cannot be read by {reading}"):
        problem.replace(feasibility=reading)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min (3, 1, 1) x", "line 1: (3, 1, 1) has low > mode; the order is low ≤ mode ≤ high. If it is an LR number"),
        ("min (1, 3, 2, 4) x", "core_low > core_high"),
        ("min [2, 1] x", "write the smaller first"),
        ("min (2, -1, 1)_LR x", "a negative spread"),
        ("min (1, 2) x", "the interval [low, high]"),
        ("min (1, 2, 3; 0.8) x", "A height is always 1"),
        ("min 2\u0303 x", "a number with a tilde"),
        ("min x\nx <= 4 tolerance -1", "line 2: a tolerance cannot be negative"),
        ("min x\nx <= 4 tolerance", "a number must follow tolerance"),
        ("min x\nx <= 4\ntolerance: 2", "a soft row ends with tolerance 5"),
        ("min x\nfeasibility = possibility", "feasibility: ends"),
        ("feasibility: posibility\nmin x", "did you mean 'possibility'"),
        ("min x\nsatisfation: 0.5", "did you mean 'satisfaction'"),
        ("satisfaction: 80\nmin x", "from 0 to 1"),
        ("shape 2\nmin x", "as shape: 2"),
        ("shape: 2\nshape: 3\nmin x", "line 2: shape is given twice"),
        ("feasibility: necessity\nmin x\nmix: (1, 2, 3) x = 2", "'mix' cannot be read by necessity"),
        ("min x1 + x2\n𝑥1 + x2 >= 1", "only in letter case, font or spaces"),
        ("min x1 + x2\nxi + x1 <= 1, i = 1, 2", "only a bound may have an index"),
    ],
)
def test_bad_input_gets_its_place_and_its_mend(tmp_path, text, message):
    with pytest.raises(FuzzyQPError, match=re.escape(message)):
        read(tmp_path, "p.fqp", text)
