"""Fuzzy and soft rows, settings and decimal marks in sheets."""

import re

import pytest

from fuzzyqp import FuzzyQPError, Problem
from samples import assert_same, read

HEAD = "kind,name,a,b,relation,value,tolerance\nmin,,1,2\n"
QUOTED = """kind,name,a,b,relation,value,tolerance,notes
max,,"[1, 2]","(2, 1, 0.5)_LR"
constraint,,"(1, 2, 3, 4)",1,>=,"(2, 3, 1, 1)_LR","(1, 2, 3)"
constraint,,1,1,<=,9
feasibility,,,,,possibility
satisfaction,0.8
shape,,2,,,,,parabolic sides
,,,,,,,a remark alone
"""
EUROPEAN = """Feasibility: possibility
Shape;2
kind;name;a;b;relation;value;Tolerance
max;;[1; 2];(2; 1; 0,5)_LR
constraint;;1/2/3/4;1;⩾;(1; 2; 3; 4);1/2/3
constraint;;1;1;≦;9,0;0
satisfaction:;80%
"""
COLUMNS = """kind,name,a low,a core low,a core high,a high,b,relation,value,tolerance low,tolerance mode,tolerance high
max,,1,1,2,2,1/2/2.5
constraint,,1,2,3,4,1,>=,1/2/3/4,1,2,3
constraint,,,1,,,1,<=,9
feasibility: possibility
satisfaction = 0.8
shape,2
"""


@pytest.mark.parametrize("text", [QUOTED, QUOTED.replace('"', ""), EUROPEAN, COLUMNS])
def test_every_kind_of_number_and_row(tmp_path, text):
    rows = {"A": [[[-4, -3, -2, -1], -1], [1, 1]], "b": [[-4, -3, -2, -1], 9], "tolerance": [[1, 2, 3], 0]}
    settings = {"feasibility": "possibility", "satisfaction": 0.8, "shape": 2}
    assert_same(read(tmp_path, "p.csv", text), Problem(sense="max", c=[[1, 1, 2, 2], [1, 2, 2.5]], **rows, **settings))


@pytest.mark.parametrize(
    "text",
    [
        'kind,name,a,relation,value\nmin,"3,4",1.625\nconstraint,"7,25",1,<=,8',
        'Plan 2,5\nkind,name,"0,5",relation,value,notes\nmin,,1.625,,,"3,5"\nconstraint,,1,<=,8\nnote,,"1,5"',
        "kind;name;a;relation;value\nmin;;1,625\nconstraint;2.1;1;<=;8,0",
    ],
)
def test_only_numbers_decide_the_decimal_mark(tmp_path, text):
    assert_same(read(tmp_path, "p.csv", text), Problem(c=[1.625], A=[[1]], b=[8]))


def test_a_point_beside_decimal_commas_in_a_file_with_commas_is_refused(tmp_path):
    with pytest.raises(FuzzyQPError, match="write 1625 for the whole number"):
        read(tmp_path, "p.csv", 'kind,name,a,b\nmin,,1.625,"2,5"')


@pytest.mark.parametrize(
    "text",
    [
        "kind,name,shape,tolerance,relation,value\nmin,,1,2\nconstraint,shape,1,3,<=,4",
        "kind,name,x,relation,value,tolerance\nmin,,1,,,2\nconstraint,satisfaction,1,<=,4,3\nlower,,0,,,0",
        "Shape: a beam\nname,kind,x,y,relation,value\nshape,min,1,2\nshape,constraint,1,3,<=,4\nshape,note",
    ],
)
def test_the_words_of_the_settings_may_still_be_names(tmp_path, text):
    assert_same(read(tmp_path, "p.csv", text), Problem(c=[1, 2], A=[[1, 3]], b=[4]))


def test_what_a_sheet_says_outright_is_not_doubted(tmp_path):
    text = "kind,name,a,b,relation,value,tolerance\nmin,,1,0\nconstraint,,2,,≳,-4,1\nconstraint,,1,1,<=,inf\nlower,,0"
    assert_same(read(tmp_path, "p.csv", text), Problem(c=[1, 0], A=[[-2, 0]], b=[4], tolerance=[1]))


def test_tolerances_in_the_place_of_a_variable_are_refused(tmp_path):
    with pytest.raises(FuzzyQPError, match="put it after relation"):
        read(tmp_path, "p.csv", "kind,name,x,tolerance,relation,value\nmin,,1\nconstraint,,1,3,<=,4")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ('constraint,,"(3, 1, 1)",1,<=,4', "row 3: column a: (3, 1, 1) has low > mode"),
        ('constraint,,1,1,<=,"(3, 1, -1)_LR"', "column value: '(3, 1, -1)_LR' has a negative spread"),
        ("constraint,,1,1,>=,4,-2", "row 3: a tolerance cannot be negative"),
        ("constraint,,1,1,<=,4,10%", "not a percentage"),
        ("tolerance,,,,,2", "tolerances go in a column"),
        ('upper,,"(1, 2, 3)"', "write a fuzzy one as a constraint"),
        ("feasibility: liou wang", "did you mean 'liou-wang'"),
        ("constraint,,1,1,≲,4", "not by how much it may be broken"),
        ("constraint,,2,,>=,-4", "put none or a number under a"),
        ("shape,,1,2", "has one entry"),
    ],
)
def test_bad_input_gets_its_place_and_its_mend(tmp_path, row, message):
    with pytest.raises(FuzzyQPError, match=re.escape(message)):
        read(tmp_path, "p.csv", HEAD + row)
