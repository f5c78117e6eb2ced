Maximize
  obj: x + 0 hours + 0 unused - 2.5 x4
    + 7 Constant
Subject To
  row1: - x <= 5
  row2: x + hours + x4 <= 4
  row3: - 2 x4 <= 3
  row4: x4 = -1
Bounds
  x4 >= -3
  Constant = 1
End
