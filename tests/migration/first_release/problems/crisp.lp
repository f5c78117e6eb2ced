Minimize
  obj: - x1 + 0 x2 + 3 x3 + [
    + 2 x1^2 - 2 x1 * x3 - 4 x2^2 + 2 x3^2
    ] / 2
Subject To
  row1: x1 + x2 + x3 <= 2
Bounds
  x2 >= -1
End
