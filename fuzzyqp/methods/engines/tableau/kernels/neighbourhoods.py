"""The sizes of the tableau's neighbourhoods. Python and compiled code both call these."""

import math

from fuzzyqp.kernels.compiler import shared

_MOST_PIVOTS = 50


@shared
def near_neighbourhoods(t_max: int, rows: int) -> int:
    """Rows cut the edges short, so that a walk along them seldom gets far. The far neighbourhoods cross the region."""
    return t_max - t_max // 2 if rows else t_max


@shared
def edges_to_walk(share: float, movable: int, rows: int) -> int:
    widest = max(8, (movable + 1) // 2)
    return math.ceil(share * (min(widest, _MOST_PIVOTS) if rows else widest) - 1e-9)


@shared
def share_kept(t: int, t_max: int, near: int) -> float:
    """A far shake goes from half to all of the way to a random point, and keeps the rest of the old one."""
    return (t_max - t) / (t_max - near) / 2
