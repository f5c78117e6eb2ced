"""Files as solvers, modelling libraries, MATLAB and NumPy write them."""

import json
import re
from pkgutil import resolve_name

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import fuzzyqp
from fuzzyqp import FuzzyQPError, FuzzyQPWarning, Problem
from fuzzyqp.formats import FORMATS
from samples import assert_same, read

# min 3 u + 5 v + u² + u v + 9 subject to u + 2 v ≥ 6 and u ≤ 8
EXPECTED = Problem(Q=[[2, 1], [1, 0]], c=[3, 5], constant=9, A=[[-1, -2]], b=[-6], ub=[8, None])
GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
LP = """Minimize
  3 {u} + 5 {v} + 9 Constant + [ 2 {u} ^2 + 2 {u} * {v}
   ] / 2
Subject To
{lazy} need[a,b]: {u} + 2 {v} >= 6
Bounds
 {u} <= 8
 Constant = 1
End
"""
MPS = """NAME
ROWS
 N  {cost}{remark}
{lazy} G  {need}
COLUMNS
    {u}  {cost}  3  {need}  1{remark}
    {v}  {cost}  5{remark}
  * a comment
    {v}  {need}  2
RHS
    {rhs}  {need}  6  {cost}  -9
BOUNDS
 UP bnd  {u}  8{remark}
QUADOBJ
    {u}  {u}  2
    {u}  {v}  1
ENDATA
"""


@pytest.mark.parametrize(
    ("header", "u", "v"),
    [
        (GUROBI, "7up", "RDS-A"),
        (GUROBI, "a+b", "2nd_shift"),
        (GUROBI, "y[1][2]", "y[-3]"),
        ("", "load[east-4]", "load[1,2]"),
        ("", "x_(1,_'a')", "x(a-b)"),
        ("", "x#1", "7up"),
    ],
)
@pytest.mark.parametrize("lazy", ["", "Lazy Constraints\n"])
def test_names_in_lp_files(tmp_path, header, u, v, lazy):
    problem = read(tmp_path, "p.lp", header + LP.format(u=u, v=v, lazy=lazy))
    assert problem.variables == (u, v)
    assert_same(problem, EXPECTED)


def test_a_variable_with_the_name_of_gurobis_constant(tmp_path):
    unbounded = LP.format(u="u", v="Constant", lazy="")
    for text in (unbounded, LP.format(u="Constant", v="v", lazy="")):
        with pytest.raises(FuzzyQPError, match="both a variable and the objective's constant"):
            read(tmp_path, "p.lp", GUROBI + text)
    # Without a cost or a bound of its own, it cannot be told from a variable that its author fixed.
    with pytest.raises(FuzzyQPError, match="may be both a variable"):
        read(tmp_path, "p.lp", GUROBI + unbounded.replace("+ 5 Constant", ""))


def test_bytes_that_windows_lacks_keep_names_apart_and_log_nothing(tmp_path, caplog):
    (tmp_path / "p.lp").write_bytes(b"min\n a\x81 + 2 a\x8d\nst\nend")
    assert fuzzyqp.read(tmp_path / "p.lp").c[:, 0].tolist() == [1, 2]
    for encoding in ("utf-8-sig", "utf-16", "utf-32"):
        (tmp_path / "p.lp").write_text("", encoding)
        with pytest.raises(FuzzyQPError, match="empty"):
            fuzzyqp.read(tmp_path / "p.lp")
    assert caplog.records == []


def test_a_hyphen_is_a_minus_unless_gurobi_wrote_the_file(tmp_path):
    assert read(tmp_path, "p.lp", "min\n a-b\nst\n a+b<=1\n none: >= -1\nend").c[:, 0].tolist() == [1, -1]
    assert read(tmp_path, "p.lp", "min\n 3a + 2b\nst\n a-b<=1\nend").A.tolist() == [[1, -1]]
    with pytest.raises(FuzzyQPError, match="'RDS-A' could be a difference or one name"):
        read(tmp_path, "p.lp", "min\n x + 2 RDS-A\nst\nend")
    with pytest.raises(FuzzyQPError, match="save the model as MPS"):
        read(tmp_path, "p.lp", GUROBI + LP.format(u="a*b", v="v", lazy=""))


@pytest.mark.parametrize(
    "changes",
    [
        {"cost": "*cost*", "rhs": "*B*"},
        {"u": "*u", "v": "$v", "need": "$need"},
        {"remark": "   $ in tonnes, 3 a day"},
        {"remark": "\n $ a line of its own", "rhs": "$"},
        {"lazy": "LAZYCONS\n"},
        {"u": "1", "v": "2", "need": "3", "rhs": "4"},
        {"u": "ENDATA", "v": "RHS"},
    ],
)
def test_names_and_comments_in_mps_files(tmp_path, changes):
    usual = {"u": "u", "v": "v", "cost": "cost", "need": "need", "rhs": "rhs", "remark": "", "lazy": ""}
    assert_same(read(tmp_path, "p.mps", MPS.format(**usual | changes)), EXPECTED)


SMALL_MPS = "NAME\nROWS\n N c\n L r\nCOLUMNS\n x c 1 r 1\nRHS\n b r 2\nENDATA\n"


def test_the_sense_in_a_comment(tmp_path):
    assert read(tmp_path, "p.mps", "*SENSE:Maximize\n" + SMALL_MPS).sense == "max"
    assert read(tmp_path, "p.mps", "*SENSE:Minimize\n" + SMALL_MPS).sense == "min"
    assert read(tmp_path, "p.mps", "* Maximize profit\nOBJSENSE MAX\n" + SMALL_MPS).sense == "max"
    with pytest.raises(FuzzyQPError, match="add the line OBJSENSE MAX"):
        read(tmp_path, "p.mps", "* Maximize profit\n" + SMALL_MPS)


@pytest.mark.parametrize(("kind", "side"), [("L", "inf"), ("G", "-Infinity"), ("L", "1e30")])
def test_an_infinite_side_limits_nothing(tmp_path, kind, side):
    text = f"ROWS\n N c\n {kind} idle\n L r\nCOLUMNS\n x c 1 r 1\n x idle 3\nRHS\n b r 2 idle {side}\nENDATA"
    assert_same(read(tmp_path, "p.mps", text), Problem(c=[1], A=[[1]], b=[2]))


@pytest.mark.parametrize(("bound", "lb"), [("bin <= 9", 0), ("-2 <= bin <= 9", -2), ("-inf <= bin <= 9", None)])
def test_an_lp_keyword_may_share_its_line(tmp_path, bound, lb):
    text = (
        f"Minimize bin + 3 gen\nSubject To bin + gen <= 7\nLazy Constraints 2 gen <= 5\nBounds {bound}\n gen free\nEnd"
    )
    expected = Problem(c=[1, 3], A=[[1, 1], [0, 2]], b=[7, 5], lb=[lb, None], ub=[9, None])
    assert_same(read(tmp_path, "p.lp", text), expected)


def test_a_name_under_bounds_alone_is_a_variable_unless_it_may_be_a_slip(tmp_path):
    assert read(tmp_path, "p.lp", "max\n u\nst\nbounds\n u <= 3\n spare <= 8\nend").ub.tolist() == [3, 8]
    assert read(tmp_path, "p.lp", "max\n obj: +1 u\nst\nbounds\n spare <= 8\nend").ub.tolist() == [np.inf, 8]
    with pytest.raises(FuzzyQPError, match="'U' stands only under Bounds"):
        read(tmp_path, "p.lp", "max\n u\nst\nbounds\n u >= 1\n U <= 8\nend")


@pytest.mark.parametrize("kind", ["lp", "mps", "qplib", "json", "mat", "npz"])
def test_a_file_that_is_cut_short_is_never_another_problem(tmp_path, kind):
    problem = EXPECTED.replace(ub=[875, 125])
    fuzzyqp.write(problem, tmp_path / f"whole.{kind}")
    whole = (tmp_path / f"whole.{kind}").read_bytes()
    parse = resolve_name(f"fuzzyqp.formats.{FORMATS['.' + kind].reader}")
    refused = 0
    for size in (sizes := range(1, len(whole), 97 if kind == "npz" else 1)):
        try:
            assert_same(parse(whole[:size]), problem)
        except FuzzyQPError:
            refused += 1
    assert refused > 0.7 * len(sizes)


def saved(folder, kind, arrays):
    if kind == "mat":
        scipy_io.savemat(folder / "p.mat", arrays)
    else:
        np.savez(folder / "p.npz", **arrays)
    return fuzzyqp.read(folder / f"p.{kind}")


QUADPROG = {"H": [[2.0, 1], [1, 0]], "f": [[3.0], [5]], "A": [[-1.0, -2]], "b": -6, "lb": [0, 0], "ub": [8, np.inf]}


@pytest.mark.parametrize(
    "arrays",
    [
        QUADPROG | {"Aeq": [], "beq": [], "x0": [1, 1]},
        {key.swapcase(): value for key, value in QUADPROG.items()},
        QUADPROG | {"H": sparse.csc_array(QUADPROG["H"]), "f": sparse.csc_array(QUADPROG["f"])},
        {"problem": QUADPROG | {"solver": "quadprog", "options": {"Display": "off"}}},
        {key.replace("A", "Aineq") if key != "b" else "bineq": value for key, value in QUADPROG.items()},
    ],
)
def test_quadprogs_arguments(tmp_path, arrays):
    assert_same(saved(tmp_path, "mat", arrays), EXPECTED.replace(constant=0))


@pytest.mark.parametrize("kind", ["mat", "npz"])
def test_empty_and_unknown_arrays(tmp_path, kind):
    assert saved(tmp_path, kind, QUADPROG | {"f": []}).c[:, 0].tolist() == [0, 0]
    assert not saved(tmp_path, kind, QUADPROG | {"H": []}).Q.any()
    with pytest.warns(FuzzyQPWarning, match="x is free"):
        assert saved(tmp_path, kind, QUADPROG | {"lb": []}).lb.tolist() == [-np.inf] * 2
    with pytest.raises(FuzzyQPError, match="unknown array 'Aeqq'; did you mean 'Aeq'"):
        saved(tmp_path, kind, QUADPROG | {"Aeqq": [[1, 1]]})
    for mixed in ({"H": [[2]], "c": [1]}, {"Q": [[2]], "f": [1]}):
        with pytest.raises(FuzzyQPError, match="add lb, as 0 or -inf"):
            saved(tmp_path, kind, mixed)
    with pytest.raises(FuzzyQPError, match="two arrays stand for c"):
        saved(tmp_path, kind, QUADPROG | {"c": [1, 1]})


@pytest.mark.parametrize("kind", ["mat", "npz"])
def test_a_row_of_three_is_never_guessed_at_in_silence(tmp_path, kind):
    with pytest.raises(FuzzyQPError, match="3 crisp costs or one fuzzy cost"):
        saved(tmp_path, kind, {"c": [[1, 2, 3]]})
    assert saved(tmp_path, kind, {"c": [[1], [2], [3]]}).n == 3
    assert saved(tmp_path, kind, {"c": [[1, 2, 3]], "Q": [[1]]}).n == 1
    assert saved(tmp_path, kind, {"c": [[1, 2, 3]], "Q": np.eye(3)}).n == 3


def test_a_sparse_matrix_as_its_entries(tmp_path):
    entries = {"rows": [0, 0, 1, 0], "columns": [0, 1, 0, 0], "values": [0.5, [0, 1, 2], [0, 1, 2], 1.5]}
    expected = Problem(c=[3, 5], Q=[[2, [0, 1, 2]], [[0, 1, 2], 0]])
    assert_same(read(tmp_path, "p.json", json.dumps({"c": [3, 5], "Q": entries})), expected)
    entries["values"] = [np.broadcast_to(value, 3) for value in entries["values"]]
    assert_same(saved(tmp_path, "npz", {"c": [3, 5]} | {f"Q_{key}": value for key, value in entries.items()}), expected)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("p.json", '{"c": [1], "Q": {"rows": [1], "columns": [1], "values": [2]}}', "they count from 0"),
        ("p.json", '{"c": [1], "Q": {"rows": [0], "columns": [], "values": [2]}}', "all of one length"),
        ("p.json", '{"c": [[3, 1, 1], 2]}', "c[0]: (3, 1, 1) has low > mode"),
        ("p.json", '{"c": ["(1, 2, 3)", 2]}', "a fuzzy number is the list of its ends"),
        ("p.json", '{"c": [1], "A": [[1]], "b": [1], "tolerance": [-1]}', "tolerance[0] is negative"),
        ("p.qplib", "big\nQCB\nminimize\n20000000\n", "the limit is 10,000,000"),
        ("p.qplib", "big\nQCB\nminimize\n100000\n60000000\n", "the limit is 50,000,000"),
        ("p.mps", SMALL_MPS + "NAME\nQUADOBJ\n x x 2\nENDATA", "line 10: 'NAME' follows ENDATA"),
        ("p.mps", SMALL_MPS + "* fine\nBOUNDS\n UP b x 1", "line 11: 'BOUNDS' follows ENDATA"),
        ("p.mps", SMALL_MPS.replace(" N c", " N c 2 1 0 0\n N d 1 1 0 0"), "several objectives"),
        ("p.lp", "min\n u\nst\n u >= 1\nend\nGIN u", "LINDO's GIN under General"),
        ("p.lp", "min\n u\nst\n u >= 1\nend\n\\ fine\nFREE u", "line 7: nothing may follow End"),
        ("p.lp", "min\n u\nst\n b = 1 -> u >= 1\nBinary b\nend", "indicator constraints"),
        ("p.lp", "min\n u\nst\n u >= 1\n", "no End line"),
        ("p.lp", "min: 2u + v;\nu + v >= 1;", "lp_solve's dialect"),
        ("p.lp", "/* a diet */\nmin: 2u;", "lp_solve's dialect"),
        ("p.lp", GUROBI + "min\n u + 4\nst\nend", "the objective has a number alone"),
        ("p.lp", GUROBI + "min\n u\nst\n u + 4 >= 6\nend", "line 5: the row has a number alone"),
        ("p.lp", GUROBI + "min\n u + v\nst\n u-v >= 6\nend", "'u-v' is one name for Gurobi"),
        ("p.mps", SMALL_MPS.replace(" b r 2", " b r 2\n b r 3"), "two values for the row 'r'"),
        ("p.lp", "Minimize multi-objectives\n a: Priority=1\n x\nEnd", "several objectives"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(tmp_path, name, content, message):
    with pytest.raises(FuzzyQPError, match=re.escape(message)):
        read(tmp_path, name, content)
