"""Whole numbers, buy-ins and counts in sheets, arrays and the solvers' formats, and what is written of them."""

import io
import itertools
import json
import re
import subprocess
import sys
import warnings

import highspy
import numpy as np
import openpyxl
import pytest
from scipy import io as scipy_io

import fuzzyqp
from enumeration import KINDS, discrete_minimum, small_discrete_problem
from fuzzyqp import FuzzyQPError, FuzzyQPWarning, Problem
from lab import COMMAND
from other_solvers import optima
from samples import QPLIB, assert_same, read

INF = np.inf


def written(problem, path):
    with warnings.catch_warnings(action="ignore", category=FuzzyQPWarning):
        fuzzyqp.write(problem, path)
    return path


@pytest.mark.parametrize("kind", ["fqp", "csv", "xlsx", "json", "npz", "mat"])
def test_every_combination_reads_back(tmp_path, kind):
    ranges = [(0, INF), (0, 1), (0, 4), (0, 0), (1, 4), (-4, 4), (-1, 4), (-4, 0), (-4, -1), (-INF, 0), (-INF, INF)]
    bounds, integer, buy_in = zip(*itertools.product(ranges, (False, True), (0, 1, 2.5, 4)), strict=True)
    lb, ub = np.transpose(bounds)
    names = ["or", "integer", "binary", "nonzeros", "variable", "all", "in", "a, b"]
    names += (f"v{j}" for j in range(len(names), len(lb)))
    problem = Problem(c=np.ones(len(lb)), lb=lb, ub=ub, integer=integer, buy_in=buy_in, variables=names)
    for count in (
        {"max_nonzero": 0},
        {"min_nonzero": 2, "max_nonzero": 5, "counted": integer},
        {"min_nonzero": 1, "max_nonzero": 1, "counted": np.array(buy_in) > 0},
    ):
        given = problem.replace(**count)
        fuzzyqp.write(given, tmp_path / f"p.{kind}")
        assert_same(fuzzyqp.read(tmp_path / f"p.{kind}"), given)


SHEET = "kind,name,a,b,c,relation,value\nmin,,1,2,3\n"
FIRST_AND_LAST = {"integer": [1, 0, 1]}


@pytest.mark.parametrize(
    ("rows", "fields"),
    [
        ("integer,,TRUE,FALSE,True", FIRST_AND_LAST),
        ("Integer,,yes,no,x", FIRST_AND_LAST),
        ("int,,1,0,1.00", FIRST_AND_LAST),
        ("integer,,✓,-,integer", FIRST_AND_LAST),
        ("integer,,binary,continuous,int", FIRST_AND_LAST | {"ub": [1, None, None]}),
        ("binary,,x\ninteger,,,,x\nupper,,9,9\nlower,,none", FIRST_AND_LAST | {"ub": [1, 9, None]}),
        ("Buy in,,5%,none,2", {"buy_in": [0.05, 0, 2]}),
        ("nonzeros,few,,,,<=,2", {"max_nonzero": 2}),
        ("nonzeros,,1,,x,at most,1", {"max_nonzero": 1, "counted": [1, 0, 1]}),
        ("buy-in,,1,1,1\nnonzeros,,,,,>=,1\nnonzeros,,1,1,1,<=,2", {"buy_in": 1, "min_nonzero": 1, "max_nonzero": 2}),
    ],
)
def test_a_sheet_as_people_fill_it(tmp_path, rows, fields):
    assert_same(read(tmp_path, "p.csv", SHEET + rows), Problem(c=[1, 2, 3], **fields))


def test_a_workbooks_own_truth_values(tmp_path):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["kind", "name", "a", "b", "c"], ["min", "", 1, 2, 3], ["integer", "", True, False, 1]):
        book.active.append(row)
    book.save(content)
    assert_same(read(tmp_path, "p.xlsx", content.getvalue()), Problem(c=[1, 2, 3], **FIRST_AND_LAST))


def mps(bounds, marked=False):
    column = " x cost 1\n"
    column = f" M 'MARKER' 'INTORG'\n{column} M 'MARKER' 'INTEND'\n" if marked else column
    return f"NAME t\nROWS\n N cost\nCOLUMNS\n{column} y cost 2\nBOUNDS\n{bounds}\nENDATA\n"


def lp(bounds, sections):
    return f"Minimize\n x + 2 y\nSubject To\nBounds\n {bounds}\n{sections}\nEnd\n"


# Each with x's bounds, whether it is whole, and its buy-in; and with the warning, where solvers disagree.
@pytest.mark.parametrize(
    ("kind", "text", "x", "warning"),
    [
        ("mps", mps(" PL b x", marked=True), (0, INF, True, 0), None),
        ("mps", mps(" LO b x 2", marked=True), (2, INF, True, 0), None),
        ("mps", mps("", marked=True), (0, 1, True, 0), "x is an integer column without bounds"),
        ("mps", mps(" BV b x"), (0, 1, True, 0), None),
        ("mps", mps(" BV x 1"), (0, 1, True, 0), None),
        ("mps", mps(" FX b x 1\n BV b x"), (1, 1, True, 0), "other bounds beside BV"),
        ("mps", mps(" LI b x -2"), (-2, INF, True, 0), None),
        ("mps", mps(" UI b x 5"), (0, 5, True, 0), None),
        ("mps", mps(" SC b x 5\n LO b x 2"), (0, 5, False, 2), None),
        ("mps", mps(" LO b x 2\n SC b x 1e30"), (0, INF, False, 2), None),
        ("mps", mps(" LO b x 2\n SI b x 5"), (0, 5, True, 2), None),
        ("mps", mps(" LO b x 2\n SC b x 5", marked=True), (0, 5, True, 2), None),
        ("mps", mps(" LO b x 6\n SC b x 5"), (0, 0, False, 0), None),
        ("mps", mps(" SC b x 5"), (0, 5, False, 0), "SCIP takes 1"),
        ("lp", lp("", "Generals\n x"), (0, INF, True, 0), None),
        ("lp", lp("", "bin x\ngen\nsemi"), (0, 1, True, 0), None),
        ("lp", lp("x = 1", "Binaries\n x"), (1, 1, True, 0), None),
        ("lp", lp("x free", "Binary\n x"), (0, 1, True, 0), "HiGHS keeps them"),
        ("lp", lp("x >= 2", "Semi-Continuous\n x"), (0, INF, False, 2), None),
        ("lp", lp("2 <= x <= 5", "General\n x\nSemis\n x"), (0, 5, True, 2), None),
        ("lp", lp("-5 <= x <= -2", "semi\n x"), (-5, 0, False, 2), "as by Gurobi"),
    ],
    ids=lambda value: "",
)
def test_the_solvers_kinds_of_variable(tmp_path, kind, text, x, warning):
    with pytest.warns(FuzzyQPWarning, match=warning) if warning else warnings.catch_warnings():
        problem = read(tmp_path, f"p.{kind}", text)
    lb, ub, integer, buy_in = x
    assert_same(problem, Problem(c=[1, 2], lb=[lb, 0], ub=[ub, INF], integer=[integer, 0], buy_in=[buy_in, 0]))


def qplib(letter, types=""):
    text = QPLIB.replace("QCL", f"Q{letter}L").replace("0.0 # starting", f"{types}0.0 # starting")
    return re.sub(r"0.0 # lower bounds.*2 3.0\n", "", text, flags=re.DOTALL) if letter == "B" else text


@pytest.mark.parametrize(
    ("letter", "types", "integer", "ub"),
    [
        ("B", "", [True, True], [1, 1]),
        ("I", "", [True, True], [INF, 3]),
        ("M", "0\n1\n1 2\n", [True, False], [1, 3]),
        ("G", "1\n1\n2 0\n", [True, False], [INF, 3]),
    ],
)
def test_qplibs_types_of_variable(tmp_path, letter, types, integer, ub):
    problem = read(tmp_path, "p.qplib", qplib(letter, types))
    assert (problem.integer.tolist(), problem.ub.tolist(), problem.variables) == (integer, ub, ("x1", "flow"))
    fuzzyqp.write(problem, tmp_path / "q.qplib")
    assert_same(fuzzyqp.read(tmp_path / "q.qplib"), problem)
    assert (tmp_path / "q.qplib").read_text().split()[1] == f"Q{letter}L"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.csv", SHEET + "integer,,yes,maybe", "row 3: column b: 'maybe' is not a mark"),
        ("p.csv", SHEET + "nonzeros,,1,2,1,<=,2", "column b: '2' is not a mark"),
        ("p.csv", SHEET + "nonzeros,,1,1,1,,2", "a count needs a relation"),
        ("p.csv", SHEET + "nonzeros,,1,1,1,<,2", "a count takes <=, >= or equals"),
        ("p.csv", SHEET + "nonzeros,,1,1,,<=,1\nnonzeros,,,1,1,<=,1", "row 4: this count is over other variables"),
        ("p.csv", SHEET + "buy-in,,-1", "column a: a buy-in is the least size"),
        ("p.csv", SHEET + "constraint,few,1,1,,<,2\ninteger,,x,x", "the constraint few: among whole numbers"),
        ("p.mps", mps(" LO b x 2\n SC b x"), "write 1e30 for none"),
        ("p.mps", mps(" LO b x 2\n SC b x 0"), "SC 0 means no upper bound to some solvers"),
        ("p.mps", mps(" UP b x 7\n SC b x 5"), "two upper bounds"),
        ("p.mps", mps(" SC b x 5\n UP b x 7"), "two upper bounds"),
        ("p.lp", lp("", "General\n x yy"), "line 7: unknown variable 'yy'"),
        ("p.json", '{"c": [1], "binary": true}', "give integer, and the bounds 0 and 1"),
        ("p.qplib", qplib("G", "3\n0\n"), "variable 1 has the type 3"),
    ],
    ids=lambda value: "",
)
def test_what_is_unclear_is_refused(tmp_path, name, content, message):
    with pytest.raises(FuzzyQPError, match=re.escape(message)):
        read(tmp_path, name, content)


@pytest.mark.parametrize("kind", KINDS)
def test_other_solvers_find_the_optimum_of_what_we_write(tmp_path, kind):
    for seed in range(4):
        problem = small_discrete_problem(kind, seed)
        problem = problem.replace(Q=np.zeros((problem.n, problem.n)))  # HiGHS solves no mixed-integer QP
        expected = pytest.approx([discrete_minimum(problem)] * 2, abs=1e-5)
        through_qplib = fuzzyqp.read(written(problem, tmp_path / "p.qplib"))
        assert optima(written(through_qplib, tmp_path / "q.lp")) == expected
        for suffix in ("lp", "mps"):
            assert optima(written(problem, tmp_path / f"p.{suffix}")) == expected


@pytest.mark.parametrize("kind", ["lp", "mps"])
def test_whole_numbers_and_plain_buy_ins_pass_through_highs_unchanged(tmp_path, kind):
    lb, ub = [0, 0, -INF, -3, 0, 0, 1], [INF, 1, INF, INF, 0.4, 9, 1]
    problem = Problem(c=range(1, 8), lb=lb, ub=ub, integer=[1, 1, 1, 1, 0, 1, 1], buy_in=[0, 0, 0, 0, 0.05, 3, 0])
    problem = problem.replace(A=np.ones((1, 7)), b=[5])
    fuzzyqp.write(problem, tmp_path / f"ours.{kind}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"ours.{kind}"))
    highs.writeModel(str(tmp_path / f"theirs.{kind}"))
    for name in ("ours", "theirs"):
        assert_same(fuzzyqp.read(tmp_path / f"{name}.{kind}"), problem)


@pytest.mark.parametrize("kind", ["lp", "mps"])
@pytest.mark.parametrize("reach", [1e6, 1e12, np.inf])
@pytest.mark.parametrize(("demand", "least"), [(200_500, 200_500), (1500, 1500), (3, 1000), (0, 0)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_buy_in_beyond_the_cap_of_highs(tmp_path, kind, reach, demand, least, sign):
    path = tmp_path / f"p.{kind}"
    lb, ub = sorted([0, sign * reach])
    with pytest.warns(FuzzyQPWarning, match="whole-number variables are added"):
        fuzzyqp.write(Problem(c=[sign], A=[[-sign]], b=[-demand], buy_in=1000, lb=lb, ub=ub), path)
    assert optima(path) == pytest.approx([least] * 2)


@pytest.mark.parametrize("kind", ["lp", "mps", "qplib"])
def test_a_count_needs_bounds_that_follow_from_the_rows(tmp_path, kind):
    path = tmp_path / f"p.{kind}"
    problem = Problem(c=[-1, -2], A=[[1, -1]], b=[3], max_nonzero=1, variables=["oak", "ash"])
    with pytest.raises(FuzzyQPError, match="whether 'oak' is 0, and so a finite bound"):
        fuzzyqp.write(problem, path)
    with pytest.warns(FuzzyQPWarning, match="2 whole-number variables are added"):
        fuzzyqp.write(problem.replace(A=[[2, -1], [-1, 2]], b=[3, 3]), path)
    assert discrete_minimum(fuzzyqp.read(path).replace(ub=[9, 9, 1, 1])) == pytest.approx(-3)  # at (0, 1.5)
    with pytest.warns(FuzzyQPWarning) as notes:
        fuzzyqp.write(problem.replace(ub=1e9), path)
    assert "a solver's tolerance" in str(notes[-1].message)


def test_convert_keeps_the_choices_and_loads_no_compiler(tmp_path):
    text = "max (1, 2, 7) a + 2 b + c\n(1, 2, 3) a + 2 b + 2 c <= 9\ninteger a\nb = 0 or b >= 4\nnonzeros(a, c) <= 1"
    (tmp_path / "p.fqp").write_text(text)
    command = [sys.executable, "-X", "importtime", COMMAND, "convert", "p.fqp", "p.lp"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "2 whole-number variables are added" in done.stderr
    assert not re.search(r"\| +(numba|llvmlite)$", done.stderr, re.MULTILINE)
    # Yager's index of a's profit is 3. With a = 4, the half unit that is left is too little for b, and c is not free.
    assert optima(tmp_path / "p.lp") == pytest.approx([12] * 2)


def saved(folder, kind, arrays):
    if kind == "json":
        return read(folder, "p.json", json.dumps({key: np.asarray(value).tolist() for key, value in arrays.items()}))
    if kind == "mat":
        scipy_io.savemat(folder / "p.mat", arrays)
    else:
        np.savez(folder / "p.npz", **arrays)
    return fuzzyqp.read(folder / f"p.{kind}")


@pytest.mark.parametrize("kind", ["json", "npz", "mat"])
@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_the_keys_in_every_shape(tmp_path, kind, n):
    plain = {"Q": np.eye(n), "c": np.arange(n)}
    flags, sizes = np.arange(n) % 2 == 0, np.arange(n) + 0.5
    for shape in [(n,)] if kind == "json" else [(n,), (n, 1), (1, n)]:
        for dtype in (bool, float):
            given = {"integer": flags.astype(dtype), "counted": flags.astype(dtype), "buy_in": sizes}
            shaped = {key: value.reshape(shape) for key, value in given.items()}
            count = {"max_nonzero": 1.0, "min_nonzero": 1}
            assert_same(saved(tmp_path, kind, plain | shaped | count), Problem(**plain | given | count))
    for scalars in ({"integer": True, "buy_in": 2}, {"integer": 1, "max_nonzero": 0}, {"integer": 0, "buy_in": 0.5}):
        assert_same(saved(tmp_path, kind, plain | scalars), Problem(**plain | scalars))


def test_the_intcon_of_intlinprog(tmp_path):
    arrays = {"f": [1, 2, 3], "lb": [0, 0, 0]}
    assert saved(tmp_path, "mat", arrays | {"intcon": [3.0, 1.0]}).integer.tolist() == [True, False, True]
    assert saved(tmp_path, "mat", arrays | {"intcon": 1}).integer.tolist() == [True, False, False]
    for wrong in ([1, 0, 1], [1, 1, 1], [4]):
        with pytest.raises(FuzzyQPError, match="by its place from 1 to 3"):
            saved(tmp_path, "mat", arrays | {"intcon": wrong})
