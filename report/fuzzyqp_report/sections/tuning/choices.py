"""The best configuration of each method that has several. Every section takes its choice from here."""

from dataclasses import dataclass

import numpy as np

from fuzzyqp.scoring.race_plan import Race
from fuzzyqp_report.evidence.records import Contender, Ending
from fuzzyqp_report.inference.cells import Cells
from fuzzyqp_report.inference.comparisons import compare_pairs
from fuzzyqp_report.inference.ranks import best_contender, by_method, mean_cpu, ranks
from fuzzyqp_report.inference.verdict import Verdict


@dataclass(frozen=True)
class Choice:
    best: Contender
    alike: list[str]  # the labels of those that are not shown to be worse
    fastest: str  # among all these
    time_share: float  # its time, as a share of the best's
    count: int  # of the bases that it was chosen on
    field: Cells  # all the method's configurations, on instances that all of them ran on


def choices(verdict: Verdict) -> list[Choice]:
    """The best of them comes first."""
    if verdict.evidence.race is not None and verdict.raced is not None:
        return _by_race(verdict.evidence.race, verdict.raced)
    choosing = verdict.design.chosen_on or verdict.cells
    found = {}
    for columns in by_method(verdict.cells).values():
        if len(columns) > 1 and len(ranks(own := choosing.select(columns=columns))):
            best = best_contender(own)
            alike = _not_worse(verdict, verdict.design.tested.select(columns=columns), best)
            found[columns[best]] = _choice(own, best, alike, verdict.cells.select(columns=columns))
    first = list(found)[best_contender(choosing.select(columns=list(found)))] if found else None
    return [found[k] for k in sorted(found, key=lambda k: k != first)]


def choice_within(cells: Cells, alpha: float) -> Choice:
    """For one method's configurations on a group of instances."""
    best = best_contender(cells)
    return _choice(cells, best, _not_beaten(cells, best, alpha), cells)


def _not_worse(verdict: Verdict, cells: Cells, best: int) -> list[int]:
    """By the verdict's own tests where it has them all, so that the two cannot disagree."""
    label = cells.labels[best]
    winners = {c.a if c.b == label else c.b: c.winner for c in verdict.comparisons if label in (c.a, c.b)}
    if winners.keys() >= set(cells.labels) - {label}:
        return [k for k, other in enumerate(cells.labels) if k != best and winners[other] != label]
    return _not_beaten(cells, best, verdict.options.alpha)


def _not_beaten(cells: Cells, best: int, alpha: float) -> list[int]:
    others = [k for k in range(len(cells.labels)) if k != best]
    tests = compare_pairs(cells, [(best, k) for k in others], alpha)
    return [k for k, test in zip(others, tests, strict=True) if test.winner != cells.labels[best]]


def _choice(cells: Cells, best: int, alike: list[int], field: Cells) -> Choice:
    cpu = np.nan_to_num(mean_cpu(cells))
    fastest = min([best, *alike], key=cpu.__getitem__)
    labels = cells.labels
    share = float(cpu[fastest] / cpu[best]) if cpu[fastest] else 1.0
    return Choice(cells.contenders[best], [labels[k] for k in alike], labels[fastest], share, len(ranks(cells)), field)


def _by_race(race: Race, raced: Cells) -> list[Choice]:
    stages = np.array(race.stages)
    found = {}
    for group, alive in zip(race.groups, race.by_method(race.alive), strict=True) if race.stage else ():
        # Once it is alone, a survivor's further instances decide nothing.
        last = max(s for s in range(race.stage) if len(set(race.alive_in(s)).intersection(group)) > 1)
        deciding = raced.select(np.flatnonzero(stages <= last), alive)
        field = raced.select(np.flatnonzero(stages == 0), group)
        found[alive[0]] = _choice(deciding, 0, list(range(1, len(alive))), field)
    return [
        found[k] for k in race.finalists or found if k in found and (raced.grids.ending[:, k] == Ending.SOLVED).any()
    ]
