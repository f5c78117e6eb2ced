"""The tests, with the edge cases that SciPy leaves to its caller."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats


def sign_test(wins: int, losses: int) -> float:
    """The exact two-sided p. At even odds the two tails are equal."""
    return min(1.0, 2 * float(stats.binom.cdf(min(wins, losses), wins + losses, 0.5)))


def share_interval(wins: int, losses: int, alpha: float) -> tuple[float, float]:
    """Clopper and Pearson's exact interval for the share of wins."""
    low = float(stats.beta.ppf(alpha / 2, wins, losses + 1)) if wins else 0.0
    return low, float(stats.beta.ppf(1 - alpha / 2, wins + 1, losses)) if losses else 1.0


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in adjusted]


def wins_needed(alpha: float, tests: int) -> int:
    """How many wins without a loss are sure to pass Holm's correction."""
    return math.ceil(math.log2(2 * max(tests, 1) / alpha))
