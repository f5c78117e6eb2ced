NAME          problem
OBJSENSE
    MAX
ROWS
 N  obj
 L  row1
 L  row2
 L  row3
 E  row4
COLUMNS
    x         obj       1
    x         row1      -1
    x         row2      1
    hours     obj       0
    hours     row2      1
    unused    obj       0
    integers  obj       -2.5
    integers  row2      1
    integers  row3      -2
    integers  row4      1
RHS
    rhs       obj       -7
    rhs       row1      5
    rhs       row2      4
    rhs       row3      3
    rhs       row4      -1
BOUNDS
 LO bounds    integers  -3
ENDATA
