"""How many instances a sign test needs."""

import numpy as np
from scipy import stats

from fuzzyqp.errors import InputError

LEVEL = 0.05
POWER = 0.8
SHARES = (0.6, 0.7, 0.8, 0.9)
_LEAST_SHARE = 0.505


def check_share(share: float) -> float:
    """A share of wins, which may be given as a percentage."""
    share = share / 100 if 50 < share <= 100 else share
    if not _LEAST_SHARE <= share <= 1:
        raise InputError(f"--wins must be a share of wins from {_LEAST_SHARE} to 1, such as 0.7, not {share:g}")
    return share


def instances_needed(share: float, tests: int = 1) -> int:
    """The fewest, ties aside, on which a method that wins with this chance is shown better with probability POWER.

    The test is exact and two-sided. Among several, it must pass the strictest step of Holm's correction.
    """
    tail = LEVEL / tests / 2
    rough = ((stats.norm.isf(tail) + stats.norm.ppf(POWER)) / (2 * share - 1)) ** 2
    counts = np.arange(max(1, int(0.9 * rough) - 100), int(1.2 * rough) + 100)
    too_few_wins = stats.binom.isf(tail, counts, 0.5)
    return int(counts[np.argmax(stats.binom.sf(too_few_wins, counts, share) >= POWER)])
