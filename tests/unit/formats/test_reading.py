"""Each format against values worked out from its definition, or published."""

import datetime
import gzip
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from scipy import io as scipy_io
from scipy import sparse

import fuzzyqp
from fuzzyqp import FuzzyQPError, FuzzyQPWarning, Problem
from oracles import TWO_PRODUCTS, published, reaches
from samples import QPLIB, SHEET, TEXT, assert_same, read

INF = np.inf


def test_the_highs_examples_have_their_published_answers():
    for path, row in published("highs_examples"):
        result = fuzzyqp.solve(fuzzyqp.read(path))
        assert result.status == row["status"].replace("optimal", "solved"), path.name
        assert not row["value"] or reaches(result.objective.mode, row["value"]), path.name


def mps(**sections):
    base = {"ROWS": " N cost\n L r", "COLUMNS": " x cost 1 r 1\n y cost 2", "RHS": " rhs r 4"} | sections
    return "NAME t\n" + "".join(f"{key}\n{text}\n" for key, text in base.items()) + "ENDATA\n"


@pytest.mark.parametrize(
    ("kind", "width", "interval"),
    [("L", 3, [1, 4]), ("L", -3, [1, 4]), ("G", 3, [4, 7]), ("G", -3, [4, 7]), ("E", 3, [4, 7]), ("E", -3, [1, 4])],
)
def test_mps_ranges(tmp_path, kind, width, interval):
    problem = read(tmp_path, "p.mps", mps(ROWS=f" N cost\n {kind} r", RANGES=f" rng r {width}"))
    assert (problem.A[:, 0].tolist(), problem.b.tolist()) == ([1, -1], [interval[1], -interval[0]])


def test_mps_constant_sense_triangles_and_sets_without_a_name(tmp_path):
    common = {"RHS": " cost 5 r 4", "OBJSENSE": " MAXIMIZE", "BOUNDS": " MI x\n UP x 3\n FX y 1.5D0"}
    fields = {"Q": [[2, 3], [3, 0]], "c": [1, 2], "A": [[1, 0]], "b": [4], "lb": [None, 1.5], "ub": [3, 1.5]}
    expected = Problem(sense="max", constant=-5, **fields)
    for quadratic in (
        {"QUADOBJ": " y x 3\n x x 2"},
        {"QUADOBJ": " x y 3\n x x 2"},
        {"QMATRIX": " x y 3\n y x 3\n x x 2"},
    ):
        assert_same(read(tmp_path, "p.QPS", mps(**common, **quadratic)), expected)
    assert_same(read(tmp_path, "p.mps.gz", gzip.compress(mps(**common, **quadratic).encode())), expected)
    with pytest.raises(FuzzyQPError, match="one triangle"):
        read(tmp_path, "p.mps", mps(QMATRIX=" x y 3"))


def test_mps_names_with_spaces(tmp_path):
    columns = "    MY X      cost               1.0   ROW 1              2.0"
    problem = read(
        tmp_path, "p.mps", mps(ROWS=" N  cost\n G  ROW 1", COLUMNS=columns, RHS=f"{'':14}ROW 1              4.0")
    )
    assert (problem.variables, problem.constraints, fuzzyqp.solve(problem).x.tolist()) == (("MY X",), ("ROW 1",), [2])


def test_lp_signs_brackets_ranges_and_bounds(tmp_path):
    problem = read(
        tmp_path,
        "p.lp",
        "\\ a comment\nMAXIMIZE\n profit: 3x + 2 y[1] - [ 4 x^2 - 2 x * y[1]\n + y[1] ^ 2 ] / 2 + 7\nst\n"
        " a: -2 <= x - y[1] <= 5\n x + 1\n + y[1] = 3\nbounds\n -inf <= x <= 9\n y[1] free\ngeneral\nend",
    )
    fields = {"A": [[1, -1], [-1, 1]], "b": [5, 2], "Aeq": [[1, 1]], "beq": [2], "lb": [None, None], "ub": [9, None]}
    assert_same(problem, Problem(sense="max", Q=[[-4, 1], [1, -1]], c=[3, 2], constant=7, **fields))


def test_qplib(tmp_path):
    problem = read(tmp_path, "p.qplib", QPLIB)
    # ½ (2 x² − 3 y x + 4 y²) + x − 5 y + 7 at (1, 2)
    assert problem.evaluate([1, 2]).mode == 0.5 * (2 - 6 + 16) + 1 - 10 + 7
    assert (problem.A.tolist(), problem.b.tolist(), problem.ub.tolist()) == ([[-1, -2]], [-1], [INF, 3])
    assert (problem.variables, problem.constraints) == (("x1", "flow"), ("demand",))


def test_numpy_and_matlab_arrays(tmp_path):
    arrays = {key: np.array(value, dtype=float) for key, value in TWO_PRODUCTS.items()}
    np.savez_compressed(tmp_path / "p.npz", **arrays, sense="min", constant=0)
    scipy_io.savemat(tmp_path / "p.mat", arrays | {"A": sparse.csc_matrix(arrays["A"]), "Aeq": [], "sense": "min"})
    for name in ("p.npz", "p.mat"):
        assert_same(fuzzyqp.read(tmp_path / name), Problem(**TWO_PRODUCTS))
    scipy_io.savemat(tmp_path / "q.mat", {"H": np.eye(3), "f": np.array([[1.0], [2], [3]])})
    with pytest.warns(FuzzyQPWarning, match="x is free"):
        assert fuzzyqp.solve(fuzzyqp.read(tmp_path / "q.mat")).x == pytest.approx([-1, -2, -3])
    np.savez(tmp_path / "objects.npz", c=np.array([1, None]))
    with pytest.raises(FuzzyQPError, match="Python objects, which are never loaded"):
        fuzzyqp.read(tmp_path / "objects.npz")


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "The bakery\nMinimise f(x) = ½ (4/6/8) x₁² − (1/2/3) x₁·x₂ + (1/2/3) x₂² − (4/5/6) x₁ + (1/1.5/2) x₂\n"
        "s.t. x₁ + x₂ ≤ 2,\n 2x₁ − x₂ ≤ 4,\n x₁, x₂ ≥ 0.",
        "min (1;1,5;2) x2 + 1/2 [(4,6,8) x1**2 + 2 (-3,-2,-1) x2 x1 +\n (2,4,6) x2^2]\n + (-6,-5,-4) x1\n"
        "subject to\n 2 >= x1 + x2, 2 (x1\n - 2) <= x2 # flour",
    ],
)
def test_the_text_format(tmp_path, text):
    assert_same(read(tmp_path, "p.fqp", text), Problem(**TWO_PRODUCTS))


def test_bounds_and_squares_in_the_text_format(tmp_path):
    problem = read(
        tmp_path, "p.txt", "free b\nmax -(a - b)^2 + 3 + 0 c + 0 d\nwhere -1 <= a, c <= 4\ncap: c <= 2\n-d >= -5"
    )
    fields = {"A": [[0, 0, 1, 0]], "b": [2], "lb": [-1, None, -1, 0], "ub": [4, None, 4, 5]}
    assert_same(problem, Problem(sense="max", Q=np.pad([[-2, 2], [2, -2]], (0, 2)), c=[0] * 4, constant=3, **fields))


@pytest.mark.parametrize("bounds", ["0 <= x <= 1", "x_i <= 1 for all i", "xⱼ ≤ 1, j = 1, …, n"])
def test_a_model_pasted_from_a_paper(tmp_path, bounds):
    problem = read(tmp_path, "p.fqp", f"max 2×10³ x1 + x2 subject to x1 + x2 <= 4   (2)\nx1 - x2 <= 2,  (3a)\n{bounds}")
    assert_same(problem, Problem(sense="max", c=[2000, 1], A=[[1, 1], [1, -1]], b=[4, 2], ub=1))


THREE_COLUMNS = """kind,name,x low,x mode,x high,y_low,y_mode,y_high,relation,value
min,,-6,-5,-4,1,1.5,2
Q,x,4,6,8,-3,-2,-1
Q,y,-3,-2,-1,2,4,6
constraint,,,1,,1,1,1,<=,2
constraint,,-2,,,,1,,≥,-4
"""
REORDERED = """name,value,x,relation,y,kind,Remarks
,,-6/-5/-4,,1/1.5/2,min,costs
x,,4/6/8,,-3/-2/-1,Q
y,,-3/-2/-1,,2/4/6,Q
oven,2,1,<=,1,constraint
flour,4,2,<=,-1,constraint
"""
EUROPEAN = """My bakery;;;;;

Kind;Name;x;y;Relation;Value
MIN;;−6/−5/−4;"(1; 1,5; 2)";;
q;X;(4; 6; 8);-3/-2/-1;;
;;;;;
q;Y;-3/-2/-1;2/4/6;;
Constraint;;"1";1,0;<=;2,00
Constraint;;2;−1;<=;4
"""


@pytest.mark.parametrize("text", [SHEET, SHEET.replace('"', ""), THREE_COLUMNS, EUROPEAN, REORDERED])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_sheet_as_people_save_it(tmp_path, text, encoding):
    assert_same(read(tmp_path, "p.csv", text.replace("\n", "\r\n").encode(encoding)), Problem(**TWO_PRODUCTS))


@pytest.mark.parametrize(
    "text",
    [
        "kind,name,x,relation,value low,value mode,value high\nmin,,5,,1,2,3\nconstraint,,1,<=,,4",
        "kind,name,value low,value mode,value high,x,relation\nmin,,1,2,3,5\nconstraint,,,4,,1,<=",
        "kind,name,x,relation,Limit\nmin,,5,,1/2/3\nconstraint,,1,<=,4",
        "kind,name,value,relation,rhs\nmin,,5,,1/2/3\nconstraint,,1,<=,4",
        "kind,name,value,relation,value\nmin,,5,,1/2/3\nconstraint,,1,<=,4",
        "relation,kind,name,x,value,notes\n,min,,5,1/2/3\n<=,constraint,,1,4,oven",
    ],
)
def test_the_value_column_is_not_taken_for_a_variable(tmp_path, text):
    expected = Problem(Q=[[0]], c=[5], constant=fuzzyqp.Triangular(1, 2, 3), A=[[1]], b=[4])
    assert_same(read(tmp_path, "p.csv", text), expected)


@pytest.mark.parametrize(
    ("column", "text"),
    [
        ("Total", "kind,name,x,Total,relation,value\nmax,,5,15\nconstraint,,1,3,<=,4"),
        ("Wood needed", "kind,name,x,Wood needed,relation,value\nmin,,5\nconstraint,,1,6,>=,6"),
        ("slack", "kind,name,x,relation,value,slack\nmax,,5\nconstraint,,1,<=,4,1"),
        ("shadow price", "kind,name,x,relation,value,shadow price\nmax,,5\nconstraint,,1,<=,4,5\nlower,,0"),
    ],
)
def test_a_column_that_may_hold_workings_needs_a_bound(tmp_path, column, text):
    with pytest.raises(FuzzyQPError, match=f"column '{column}' may be no variable"):
        read(tmp_path, "p.csv", text)
    bounds = ",".join("0" if heading == column else "" for heading in text.split("\n")[0].split(","))
    problem = read(tmp_path, "p.csv", text.removesuffix("\nlower,,0") + "\nlower" + bounds)
    assert list(problem.variables) == ["x", column]
    # What we write has bounds, so a variable of that name comes back.
    fuzzyqp.write(problem, tmp_path / "again.csv")
    assert_same(fuzzyqp.read(tmp_path / "again.csv"), problem)


def workbook(*cells):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    sheet.append(["kind", "name", *"abc"[: len(cells)]])
    sheet.append(["min", None, *cells])
    book.save(content)
    return content.getvalue()


def test_a_workbooks_numbers_stay_numbers_beside_text_with_decimal_commas(tmp_path):
    assert read(tmp_path, "p.xlsx", workbook(1.234, "(1; 1,5; 2)", -1.5e-9)).c[:, 1].tolist() == [1.234, 1.5, -1.5e-9]


def bomb(kind):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(kind, "w") as file,
    ):
        for _ in range(501):
            file.write(bytes(2**20))
    return content.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.json", '{"c": [1], "Aeqq": []}', "did you mean 'Aeq'"),
        ("p.json", '{"c": [1], "c": [2]}', "given twice"),
        ("p.json", '{"c": [1,]}', "line 1, column"),
        ("p.json", '{"c": [1, true]}', "c[1] must be a number"),
        ("p.json", lambda: "[" * 10**5, "nested too deeply"),
        ("p.json", "", "the file is empty"),
        ("p.json.gz", lambda: gzip.compress(bytes(2**20)) * 501, "unpacked, the file is larger than the limit"),
        ("p.npz", lambda: bomb("c.npy"), "unpacked, the file is larger than the limit"),
        ("p.docx", "x", "unknown kind of file"),
        ("p.in", "999999\n1", "the limit is 50,000,000"),
        ("p.in", "2\n1 2\n3 4 4", "needs 6 numbers"),
        ("p.mps", mps(COLUMNS=" S1 M 'MARKER' 'SOSORG'\n x cost 1"), "line 6: special ordered sets"),
        ("p.mps", mps(INDICATORS=" IF r y 1"), "indicator constraints"),
        ("p.mps", mps(**{"QCMATRIX r": " x x 1"}), "quadratic constraints"),
        ("p.mps", mps(**{"QSECTION r": " x x 1"}), "quadratic constraints"),
        ("p.mps", mps(QUADOBJ=" x y 1\n y x 1"), "QUADOBJ takes one triangle"),
        ("p.mps", mps(RHS=" a r 1\n b r 2"), "a second set"),
        ("p.mps", mps()[:-7], "no ENDATA"),
        ("p.lp", "min\n x\nst\n x >= 1\nSOS\n s: S1:: x:1\nend", "special ordered sets"),
        ("p.lp", "min\n x\nst\n x + [ x^2 ] <= 1\nend", "line 4: quadratic constraints"),
        ("p.lp", "min\n x\nst\n x <= 2 y\n y <= 1\nend", "the right side must be one number"),
        ("p.qplib", QPLIB.replace("QCL", "QXL"), "not a type of QPLIB problem"),
        ("p.qplib", QPLIB.replace("QCL", "QCQ"), "quadratic constraints"),
        ("p.fqp", "min (3,2,4) x", "line 1: (3, 2, 4) has low > mode"),
        ("p.fqp", "min x\nx^2 <= 1", "line 2: quadratic constraints"),
        ("p.fqp", "min (1,2,3) (x - y)", "does not distribute"),
        ("p.fqp", "min x y z", "more than two variables"),
        ("p.fqp", "min x1x2", "write x1*x2"),
        ("p.fqp", "min x + X", "only in letter case"),
        ("p.fqp", "min x\ny <= 1", "'y' is bounded but never used"),
        ("p.fqp", "min x³", "the exponent 2"),
        ("p.fqp", "min 1½ x", "write a fraction"),
        ("p.fqp", "min sqrt(x)", "the function sqrt"),
        ("p.fqp", "min x + y\n(2) x + y >= 1", "a factor or a label"),
        ("p.csv", SHEET + "upper,,,,,5", "none under value"),
        ("p.fqp", "min 1,500 x", "write 1500 for the whole number, or 1,5000"),
        ("p.fqp", "min x + y\nx <= 1\n+ y", "line 3: expected <=, >= or ="),
        ("p.fqp", lambda: "min " + "(" * 10**4, "nested more than"),
        ("p.csv", SHEET.replace('"(4, 6, 8)"', "4/6/2008"), "row 3: column x: 4/6/2008 is a date"),
        ("p.csv", SHEET.replace("Q,y", "Q,why"), "unknown variable 'why'"),
        ("p.csv", "kind;name;x\nmin;;1.234", "a decimal mark or a thousands separator"),
        ("p.csv", "x,y\n1,2", "no header row"),
        ("p.xlsx", lambda: workbook(datetime.date(2003, 1, 2)), "cell C2, 2003-01-02, is a date"),
        ("p.xlsx", lambda: workbook("=1+1"), "cell C2 has a formula that was never calculated"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, name, content, message):
    with pytest.raises(FuzzyQPError, match=f"{name}: .*{re.escape(message)}"):
        read(tmp_path, name, content() if callable(content) else content)
