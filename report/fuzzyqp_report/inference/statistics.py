"""The tests, with the edge cases that SciPy leaves to its caller.

They call the functions beneath `scipy.stats`, whose import would take over half a second.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.scoring.tied_ranks import tied_ranks

_MOST_FOR_EXACT = 200


@functools.lru_cache(10_000)
def sign_test(wins: int, losses: int) -> float:
    """The exact two-sided p."""
    if abs(wins - losses) <= 1:
        return 1.0
    return 2 * float(special.betainc(max(wins, losses), min(wins, losses) + 1, 0.5))


@functools.lru_cache(10_000)
def share_interval(wins: int, losses: int, alpha: float) -> tuple[float, float]:
    """Clopper and Pearson's exact interval for the share of wins."""
    low = float(special.betaincinv(wins, losses + 1, alpha / 2)) if wins else 0.0
    high = float(special.betaincinv(wins + 1, losses, 1 - alpha / 2)) if losses else 1.0
    return low, high


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.asarray(p_values)[order] * np.arange(len(order), 0, -1))
    return [min(1.0, float(p)) for p in adjusted]


def wins_needed(alpha: float, tests: int) -> int:
    """How many wins without a loss are sure to pass Holm's correction."""
    return math.ceil(math.log2(2 * max(tests, 1) / alpha))


class Wilcoxon(NamedTuple):
    positive: float  # the two rank sums
    negative: float
    p: float


def wilcoxon(differences: Floats) -> Wilcoxon:
    """Signed ranks. Zeros are ranked, and their ranks split evenly, as in Demšar (2006).

    p is from flipping the other signs: exactly while they are few, and otherwise by the normal law.
    """
    # Twelve digits, so that differences that are equal on paper share a rank.
    mantissas, exponents = np.frexp(np.abs(differences))
    ranks = tied_ranks(np.ldexp(mantissas.round(12), exponents))
    up = ranks[differences > 0].sum()
    down = ranks[differences < 0].sum()
    split = ranks[differences == 0].sum() / 2
    signed = ranks[differences != 0]
    if len(signed) <= _MOST_FOR_EXACT and signed.sum() <= _MOST_FOR_EXACT**2:
        chances = np.ones(1)  # of each sum of doubled ranks
        for rank in (2 * signed).astype(int):
            chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
        p = 2 * chances[: int(2 * min(up, down)) + 1].sum()
    else:
        p = 2 * special.ndtr(-abs(up - down) / math.sqrt(signed @ signed))
    return Wilcoxon(float(up + split), float(down + split), min(1.0, float(p)))


class Friedman(NamedTuple):
    chi_square: float  # corrected for ties
    p: float
    chi_square_uncorrected: float


def friedman(ranks: Floats) -> Friedman:
    """From ranks by instance and method."""
    count, methods = ranks.shape
    deviations = ranks - (methods + 1) / 2
    between = float((deviations.sum(axis=0) ** 2).sum())
    within = float((deviations**2).sum())
    statistic = (methods - 1) * between / within if within else 0.0
    uncorrected = 12 * between / (count * methods * (methods + 1))
    return Friedman(statistic, float(special.chdtrc(methods - 1, statistic)), uncorrected)


def critical_difference(methods: int, count: int, alpha: float) -> float:
    """Nemenyi's: mean ranks that are further apart than this differ."""
    quantile = _range_quantile(methods, alpha) / math.sqrt(2)
    return quantile * math.sqrt(methods * (methods + 1) / (6 * count))


def _range_quantile(count: int, alpha: float) -> float:
    """The width that the range of so many standard normal values exceeds with the chance `alpha`."""
    # The trapezoidal rule is exact to rounding for so smooth a function, which vanishes at both ends.
    least = np.linspace(-12, 12, 481)
    density = np.exp(-(least**2) / 2) / math.sqrt(2 * math.pi)
    low, high = 0.0, 24.0
    for _ in range(60):
        width = (low + high) / 2
        others_within = (special.ndtr(least + width) - special.ndtr(least)) ** (count - 1)
        if count * np.trapezoid(density * others_within, least) < 1 - alpha:
            low = width
        else:
            high = width
    return high
