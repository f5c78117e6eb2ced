"""Random numbers by SplitMix64, whose whole state is one integer: seeding it costs nothing."""

import numpy as np

from fuzzyqp.kernels.compiler import inlined
from fuzzyqp.kernels.state import Status


@inlined
def uniform(status: Status) -> float:
    """A draw from [0, 1)."""
    status.random += np.uint64(0x9E3779B97F4A7C15)
    bits = status.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def below(status: Status, limit: int) -> int:
    return int(uniform(status) * limit)
