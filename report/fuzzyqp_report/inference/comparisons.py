"""Sign tests between pairs of contenders."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import cast

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.rankings import RANKINGS, Ranking
from fuzzyqp_report.content import ComparisonEntry
from fuzzyqp_report.evidence.records import Ending
from fuzzyqp_report.inference import statistics
from fuzzyqp_report.inference.cells import Cells, known_mean
from fuzzyqp_report.sides import winner_first
from fuzzyqp_report.units import counted, duration, figures, p_equals

Pair = tuple[int, int]


@dataclass(frozen=True)
class Comparison:
    """The fields are the keys of a comparison in `report.json`. The counts are of bases."""

    a: str
    b: str
    wins: int
    ties: int
    losses: int
    missing: int
    p: float
    p_holm: float
    winner: str | None  # None where no difference is shown
    win_share: float | None  # of those that are not ties
    win_share_interval: tuple[float, float]
    wins_with_worse_yager: int
    losses_with_better_yager: int
    cpu_seconds_a: float | None  # the mean over the instances that both have answered
    cpu_seconds_b: float | None
    mean_gain: float | None  # by what share A's index is the better, where both have solved
    median_gain: float | None

    def entry(self) -> ComparisonEntry:
        return cast(ComparisonEntry, asdict(self))

    def winner_first(self) -> "Comparison":
        return Comparison(**winner_first(self.entry()))


def sentence(comparison: Comparison, unit: str) -> str:
    c = comparison.winner_first()
    compared = c.wins + c.ties + c.losses
    if not compared:
        return f"{c.a} and {c.b} have no {unit} to be compared on: no difference shown."
    missing = f", with {c.missing:,} more missing" if c.missing else ""
    return (
        f"{c.a} beats {c.b} on {c.wins:,} of {counted(compared, unit)}, ties on {c.ties:,} and loses on"
        f" {c.losses:,}{missing} (Holm's {p_equals(c.p_holm)}):"
        f" {f'{c.winner} is better' if c.winner else 'no difference shown'}."
    )


def gain_sentence(comparison: Comparison, costed: str) -> str:
    """How much better the winner is, and what time that costs. `costed` says what the times are of."""
    c = comparison.winner_first()
    clauses = []
    if c.mean_gain is not None and c.median_gain is not None:
        mean = 100 * c.mean_gain
        median = 100 * c.median_gain
        clauses.append(
            f"{'gains' if mean >= 0 else 'loses'} {figures(abs(mean), 2)}% on average"
            f" (median {figures(median if mean >= 0 else -median, 2)}%)"
        )
    if c.cpu_seconds_a and c.cpu_seconds_b:
        own = c.cpu_seconds_a
        other = c.cpu_seconds_b
        ratio = f"{figures(own / other, 2)} times" if own > other else f"{figures(100 * own / other, 2)}% of"
        cost = "the same time" if ratio in ("1 times", "100% of") else f"{ratio} the time"
        clauses.append(f"takes {cost} ({duration(own)} against {duration(other)} for {costed})")
    return f" It {' and '.join(clauses)}." if c.winner and clauses else ""


def head_to_head(cells: Cells, a: int, b: int, ranking: Ranking | None = None) -> Floats:
    """For each instance: 1 if `a` wins, −1 if it loses, 0 for a tie and NaN if it is missing.

    It is in the report's own order, unless a ranking is given.
    """
    grids = cells.grids
    m, n = grids.value[..., a], grids.value[..., b]
    if ranking is None:
        result = cells.judge.outcome(m, n)
    else:
        ranked = grids.ranked[RANKINGS.index(ranking)]
        result = cells.judge.outcome_of(ranked[:, b] - ranked[:, a], m, n)
    for winner, loser, outcome in ((a, b, 1), (b, a, -1)):
        result[(grids.ending[:, winner] == Ending.SOLVED) & (grids.ending[:, loser] == Ending.FAILED)] = outcome
    return result


def net_wins(cells: Cells, own: list[int], others: list[int]) -> Floats:
    """For each instance, the wins less the losses of each of `own` against each of `others`. NaN if all are missing."""
    grids = cells.grids
    judge = cells.judge[:, None]
    values = grids.value[..., others]
    endings = grids.ending[:, others]
    net = np.zeros(len(cells.instances))
    is_known = np.zeros(len(cells.instances), np.bool_)
    for a in own:
        ending = grids.ending[:, [a]]
        result = judge.outcome(grids.value[..., [a]], values)
        result[(ending == Ending.SOLVED) & (endings == Ending.FAILED)] = 1
        result[(ending == Ending.FAILED) & (endings == Ending.SOLVED)] = -1
        net += np.nansum(result, axis=1)
        is_known |= ~np.isnan(result).all(axis=1)
    return np.where(is_known, net, np.nan)


def by_index(cells: Cells, a: int, b: int) -> Floats:
    """For each instance that both have solved, the outcome for `a` by Yager's index."""
    m, n = cells.grids.value[..., a], cells.grids.value[..., b]
    return cells.judge.outcome_of(cells.index[:, b] - cells.index[:, a], m, n)


def _gains(cells: Cells, a: int, b: int) -> tuple[float | None, float | None]:
    """The mean and the median of A's lead in the index, as a share of the larger of the two. A tie counts as 0."""
    own = cells.index[:, a]
    other = cells.index[:, b]
    size = np.maximum(np.maximum(np.abs(own), np.abs(other)), 1e-300)
    gains = cells.by_base(by_index(cells, a, b) * np.abs(other - own) / size)
    gains = gains[~np.isnan(gains)]
    return (float(gains.mean()), float(np.median(gains))) if len(gains) else (None, None)


def _paired_cpu(cells: Cells, a: int, b: int) -> list[float | None]:
    """One that is unsupported on the large instances must not look the faster for it."""
    both = cells.answered[:, a] & cells.answered[:, b]
    return [None if np.isnan(cpu) else float(cpu) for cpu in known_mean(cells.grids.cpu[:, [a, b]][both])]


def compare_pairs(
    cells: Cells, pairs: Sequence[Pair], alpha: float, results: Sequence[Floats] | None = None
) -> list[Comparison]:
    """Test the pairs as one family, on `head_to_head` or on the given results of each.

    Instances of one base are not independent, so a base counts once, for whichever wins more of them.
    """
    tallies = []
    for k, (a, b) in enumerate(pairs):
        result = np.sign(cells.by_base(head_to_head(cells, a, b) if results is None else results[k]))
        by_yager = cells.by_base(by_index(cells, a, b))
        masks = result > 0, result == 0, result < 0, np.isnan(result)
        contrary = (result > 0) & (by_yager < 0), (result < 0) & (by_yager > 0)
        tallies.append([int(mask.sum()) for mask in (*masks, *contrary)])
    p_values = [statistics.sign_test(wins, losses) for wins, _, losses, *_ in tallies]
    found = []
    for (a, b), tally, p, p_holm in zip(pairs, tallies, p_values, statistics.holm(p_values), strict=True):
        wins, ties, losses, missing, odd_wins, odd_losses = tally
        cpu = _paired_cpu(cells, a, b)
        gains = _gains(cells, a, b)
        found.append(
            Comparison(
                a=cells.labels[a],
                b=cells.labels[b],
                wins=wins,
                ties=ties,
                losses=losses,
                missing=missing,
                p=p,
                p_holm=p_holm,
                winner=cells.labels[a if wins > losses else b] if p_holm <= alpha else None,
                win_share=wins / (wins + losses) if wins + losses else None,
                win_share_interval=statistics.share_interval(wins, losses, alpha),
                wins_with_worse_yager=odd_wins,
                losses_with_better_yager=odd_losses,
                cpu_seconds_a=cpu[0],
                cpu_seconds_b=cpu[1],
                mean_gain=gains[0],
                median_gain=gains[1],
            )
        )
    return found
