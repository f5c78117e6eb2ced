"""Random numbers by SplitMix64, whose whole state is one integer: seeding it costs nothing."""

import numpy as np

from fuzzyqp.kernels.compiler import Status, kernel

# How far from the origin a random start may lie. The engines share it, so that a seed gives them the same start.
WIDEST_START = 1e4
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_11, _27, _30, _31 = map(np.uint64, (11, 27, 30, 31))


@kernel
def uniform(status: Status) -> float:
    """A draw from [0, 1)."""
    status.random += _STEP
    bits = status.random
    bits = (bits ^ (bits >> _30)) * _FIRST
    bits = (bits ^ (bits >> _27)) * _SECOND
    share: float = ((bits ^ (bits >> _31)) >> _11) * 2.0**-53
    return share
