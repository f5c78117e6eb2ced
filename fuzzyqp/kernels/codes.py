"""The numbers by which Python and the compiled search name tasks and reasons to stop."""

from typing import Final

# Tasks
START: Final = 0  # only find the starting point
KKT: Final = 1  # one descent that ends at the first local minimum
MULTISTART: Final = 2
VNS: Final = 3

# Reasons to stop
RUNNING: Final = 0
ITERATIONS: Final = 1
TIME: Final = 2
TARGET: Final = 3
UNBOUNDED: Final = 4
NO_FEASIBLE_POINT: Final = 5
SIGNAL: Final = 6

TRACE_LENGTH: Final = 64
