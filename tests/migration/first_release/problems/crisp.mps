NAME          crisp
ROWS
 N  obj
 L  row1
COLUMNS
    x1        obj       -1
    x1        row1      1
    x2        obj       0
    x2        row1      1
    x3        obj       3
    x3        row1      1
RHS
    rhs       row1      2
BOUNDS
 LO bounds    x2        -1
QUADOBJ
    x1        x1        2
    x1        x3        -1
    x2        x2        -4
    x3        x3        2
ENDATA
