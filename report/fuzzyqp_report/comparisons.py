"""Sign tests between pairs of contenders."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp_report import statistics
from fuzzyqp_report.cells import Cells
from fuzzyqp_report.evidence import Ending
from fuzzyqp_report.ordering import outcomes, tie_widths, yager
from fuzzyqp_report.ranks import mean_cpu
from fuzzyqp_report.units import counted, p_equals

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
    cpu_seconds_a: float | None
    cpu_seconds_b: float | None


def sentence(comparison: Comparison, unit: str) -> str:
    c = comparison
    if not (compared := c.wins + c.ties + c.losses):
        return f"{c.a} and {c.b} have no {unit} to be compared on: no difference shown."
    missing = f", with {c.missing:,} more missing" if c.missing else ""
    return (
        f"{c.a} beats {c.b} on {c.wins:,} of {counted(compared, unit)}, ties on {c.ties:,} and loses on"
        f" {c.losses:,}{missing} (Holm's {p_equals(c.p_holm)}):"
        f" {f'{c.winner} is better' if c.winner else 'no difference shown'}."
    )


def head_to_head(cells: Cells, a: int, b: int) -> Floats:
    """For each instance: 1 if `a` wins, −1 if it loses, 0 for a tie and NaN if it is missing."""
    grids = cells.grids
    result = outcomes(grids.value[:, a], grids.value[:, b], cells.coefficient, cells.tolerance)
    for winner, loser, outcome in ((a, b, 1), (b, a, -1)):
        result[(grids.ending[:, winner] == Ending.SOLVED) & (grids.ending[:, loser] == Ending.FAILED)] = outcome
    return result


def compare_pairs(
    cells: Cells, pairs: Sequence[Pair], alpha: float, results: Sequence[Floats] | None = None
) -> list[Comparison]:
    """Test the pairs as one family, on `head_to_head` or on the given results of each.

    Instances of one base are not independent, so a base counts once, for whichever wins more of them.
    """
    tallies = []
    for k, (a, b) in enumerate(pairs):
        result = np.sign(cells.by_base(head_to_head(cells, a, b) if results is None else results[k]))
        m, n = cells.grids.value[:, a], cells.grids.value[:, b]
        lead = 2 * yager(n - m)
        by_yager = cells.by_base(np.sign(lead) * (np.abs(lead) > tie_widths(m, n, cells.coefficient, cells.tolerance)))
        masks = result > 0, result == 0, result < 0, np.isnan(result)
        contrary = (result > 0) & (by_yager < 0), (result < 0) & (by_yager > 0)
        tallies.append([int(mask.sum()) for mask in (*masks, *contrary)])
    p_values = [statistics.sign_test(wins, losses) for wins, _, losses, *_ in tallies]
    cpu = [None if np.isnan(seconds) else float(seconds) for seconds in mean_cpu(cells)]
    found = []
    for (a, b), tally, p, p_holm in zip(pairs, tallies, p_values, statistics.holm(p_values), strict=True):
        wins, ties, losses, missing, odd_wins, odd_losses = tally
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
                cpu_seconds_a=cpu[a],
                cpu_seconds_b=cpu[b],
            )
        )
    return found
