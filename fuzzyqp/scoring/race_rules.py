"""The decision of a round. It depends on the answers alone, and never on a clock or on the order of work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp.scoring.race_plan import Race, most_survivors

_LEVEL = 0.025  # of each one-sided test


@dataclass(frozen=True)
class Scores:
    """What some configurations achieved on some instances."""

    ranks: Floats  # by instance and configuration, of the median restarts
    bases: Ints  # for each instance. Those of one base count once.
    cost: Floats  # a row for each configuration, compared entry by entry


# Scores of these configurations on the instances up to and including this stage, or None while a job is unfinished.
Results = Callable[[Sequence[int], int], Scores | None]


def base_ranks(scores: Scores) -> Floats:
    """By base and configuration, the mean of the ranks on its instances."""
    _, base, sizes = np.unique(scores.bases, return_inverse=True, return_counts=True)
    sums = np.zeros((len(sizes), scores.ranks.shape[1]))
    np.add.at(sums, base, scores.ranks)
    return np.asarray(sums / sizes[:, None])


def standings(scores: Scores) -> tuple[list[int], set[int]]:
    """The columns from the best down, and those among them that are shown to be worse than the first.

    The order is by mean rank, and among equals by cost. The test is a paired t-test on the ranks, as in irace.
    """
    from scipy import special

    ranks = base_ranks(scores)
    order = np.lexsort((*scores.cost.T[::-1], ranks.sum(axis=0).round(9)))
    count = len(ranks)
    if count < 2:
        return order.tolist(), set()
    behind = ranks - ranks[:, order[:1]]
    # A few straight losses have no variance, and yet prove little. So it is never less than a sign test's.
    variance = np.maximum(behind.var(axis=0, ddof=1), np.minimum(behind**2, 1).mean(axis=0))
    margin = special.stdtrit(count - 1, 1 - _LEVEL) * np.sqrt(variance / count)
    return order.tolist(), set(np.flatnonzero(behind.mean(axis=0) > margin + 1e-9).tolist())


def decided(race: Race, results: Results) -> Race:
    """The race from its start, as far as the results carry it."""
    race = replace(race, survivors=[], finalists=[], state="open")
    while race.stage < race.rounds:
        survivors = []
        for group in race.by_method(sorted(race.alive)):
            if len(group) > 1:  # a lone survivor need not wait for its results
                scores = results(group, race.stage)
                if scores is None:
                    return race
                order, worse = standings(scores)
                survivors += [group[k] for k in order if k not in worse][: most_survivors(len(group))]
            else:
                survivors += group
        after = replace(race, survivors=[*race.survivors, survivors])
        if after.stage == race.rounds:
            finalists = _finalists(after, results)
            return replace(after, finalists=finalists, state="decided") if finalists else race
        race = after
    return race


def _finalists(race: Race, results: Results) -> list[int]:
    """Each method's winner and the baselines, and the runner-up if the winner would have nobody to meet."""
    winners = [group[0] for group in race.by_method(race.alive)]
    if len(winners) > 1:
        scores = results(winners, race.rounds - 1)
        if scores is None:
            return []
        winners = [winners[k] for k in standings(scores)[0]]
    finalists = list(dict.fromkeys([*winners, *race.baselines]))
    if len(finalists) == 1:
        stage = max(s for s in range(race.rounds) if len(race.alive_in(s)) > 1)
        field = sorted(race.alive_in(stage))
        scores = results(field, stage)
        assert scores is not None  # that round was decided by them
        finalists += [field[k] for k in standings(scores)[0] if field[k] != finalists[0]][:1]
    return finalists
