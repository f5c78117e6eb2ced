"""Small files in each format."""

import numpy as np

import fuzzyqp

TEXT = """min (2,3,4) x1^2 - (1,2,3) x1*x2 + (1,2,3) x2^2 - (4,5,6) x1 + (1,1.5,2) x2
x1 + x2 <= 2
2 x1 - x2 <= 4
"""
SHEET = """kind,name,x,y,relation,value
min,,"(-6, -5, -4)","(1, 1.5, 2)"
Q,x,"(4, 6, 8)",-3/-2/-1
Q,y,-3/-2/-1,"(2, 4, 6)"
constraint,oven,1,1,<=,2
constraint,flour,2,-1,<=,4
"""
QPLIB = """! made up for this test
small
QCL
minimize
2 # variables
1 # constraints
3 # entries of Q
1 1 2.0
2 1 -3.0
2 2 4.0
1.0 # the default entry of c
1
2 -5.0
7.0 # the constant
2 # entries of A
1 1 1.0
1 2 2.0
1.0E+19 # infinity
1.0 # left sides
0
1.0E+19 # right sides
0
0.0 # lower bounds
0
1.0E+19 # upper bounds
1
2 3.0
0.0 # starting values
0
0.0
0
0.0
0
1 # names
2 flow
1
1 demand
"""


def read(folder, name, content):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return fuzzyqp.read(folder / name)


def assert_same(problem, expected):
    assert (problem.sense, problem.constant) == (expected.sense, expected.constant)
    for key in ("Q", "c", "A", "b", "Aeq", "beq", "lb", "ub", "tolerance", "shape", "feasibility", "satisfaction"):
        np.testing.assert_array_equal(getattr(problem, key), getattr(expected, key), key)
    for key in ("integer", "buy_in", "max_nonzero", "min_nonzero", "counted"):
        np.testing.assert_array_equal(getattr(problem, key), getattr(expected, key), key)
