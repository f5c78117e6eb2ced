"""Races on tables of made-up results."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from fuzzyqp.scoring.race_rules import Scores, base_ranks, decided, standings
from fuzzyqp_db.records import Configuration, Instance, Study
from fuzzyqp_producer.race_layout import lay_out_race
from fuzzyqp_study.power import instances_needed


def laid_out(methods, count=100, kinds=1, copies=1, alone=(), seed=0):
    instances = [
        Instance(f"{i}-{copy}", f"{i}-{copy}", str(i), {"n": i % kinds}, "min", 1.0, None)
        for i in range(count)
        for copy in range(copies)
    ]
    entries = [Configuration(str(k), method, "1", {}, None, True, str(k), 1, None) for k, method in enumerate(methods)]
    return lay_out_race(Study("s", "", seed, 1, instances, entries), alone)


def scores(table, cost=None):
    table = np.asarray(table, dtype=float)
    cost = np.zeros(table.shape[1]) if cost is None else np.asarray(cost)
    return Scores(stats.rankdata(table, axis=1), np.arange(len(table)), cost[:, None])


def raced(race, table, cost=None, through=np.inf):
    def results(columns, stage):
        rows = np.array(race.stages) <= stage
        return None if stage > through else scores(table[rows][:, columns], None if cost is None else cost[columns])

    return decided(race, results)


def test_the_instances_of_one_base_share_their_mean_rank():
    ranks = np.array([[1, 2], [2, 1], [1, 2]])
    assert base_ranks(Scores(ranks, np.array([4, 4, 7]), np.zeros((2, 1)))).tolist() == [[1.5, 1.5], [1, 2]]


def test_those_dropped_are_those_of_a_paired_test_against_the_leader():
    table = np.random.default_rng(2).normal(np.linspace(0, 3, 30), 1, (10, 30))
    (leader, *rest), worse = standings(scores(table))
    ranks = stats.rankdata(table, axis=1)
    assert ranks[:, leader].sum() == ranks.sum(axis=0).min()
    p_values = {k: stats.ttest_rel(ranks[:, k], ranks[:, leader], alternative="greater").pvalue for k in rest}
    assert worse == {k for k, p in p_values.items() if p < 0.025}
    assert 0 < len(worse) < 29


@pytest.mark.parametrize(("losses", "ties", "dropped"), [(2, 0, False), (4, 0, False), (8, 0, True), (8, 60, True)])
def test_a_few_straight_losses_drop_nobody(losses, ties, dropped):
    assert (stats.binomtest(losses, losses).pvalue < 0.05) == dropped
    assert standings(scores([[0, 1]] * losses + [[1, 1]] * ties)) == ([0, 1], {1} if dropped else set())


def test_rounds_are_spread_over_the_kinds_and_keep_a_base_together():
    race = laid_out("aa", kinds=4, copies=3)
    stages = np.array(race.stages).reshape(100, 3)
    assert (stages == stages[:, :1]).all()
    assert np.bincount(stages[:, 0]).tolist() == [4, 4, 8, 16, 43, 25]
    for stage in range(race.rounds + 1):
        assert np.ptp(np.bincount(np.flatnonzero(stages[:, 0] == stage) % 4, minlength=4)) <= 1
    assert laid_out("aa", kinds=4, copies=3, seed=1).stages != race.stages


@pytest.mark.parametrize("noise", [0.01, 0.1, 100])
def test_a_race_keeps_within_its_estimate_and_its_winner_is_not_shown_worse_than_the_grids(noise):
    rng, race = np.random.default_rng(3), laid_out("a" * 128)
    table = ((rng.random((128, 3)) - 0.4) ** 2).sum(axis=1) + rng.normal(0, noise, (100, 128))
    ended = raced(race, table)
    assert ended.jobs <= race.jobs + race.most_to_come <= 0.15 * 12_800
    best = stats.rankdata(table, axis=1).mean(axis=0).argmin()
    losses = int((table[:, best] < table[:, ended.finalists[0]]).sum())
    assert stats.binomtest(losses, 100, alternative="greater").pvalue > 0.025


def test_the_instances_held_out_decide_nothing():
    race, table = laid_out("a" * 20 + "b" * 20), np.random.default_rng(4).random((100, 40))
    spoilt = np.where(np.array(race.stages)[:, None] == race.rounds, -table, table)
    assert raced(race, spoilt) == raced(race, table)


def test_a_decision_stands_when_later_results_come():
    race, table = laid_out("a" * 40), np.random.default_rng(5).random((100, 40))
    for through in range(race.rounds - 1):
        early = raced(race, table, through=through)
        assert (early.state, early.survivors) == ("open", raced(race, table).survivors[: through + 1])


def test_among_equals_the_cheapest_wins():
    cost = np.random.default_rng(6).permutation(40)
    assert raced(laid_out("a" * 40), np.ones((100, 40)), cost).finalists == np.argsort(cost)[:2].tolist()


def test_each_method_has_a_winner_and_baselines_run_to_the_end():
    race = laid_out("aaaabbbc", alone=[3, 7])
    ended = raced(race, np.tile([5, 4, 6, 9, 3, 2, 8, 9.5], (100, 1)))
    assert ended.finalists == [5, 1, 3, 7]
    stages_run = Counter(k for entrants in ended.entrants for k in entrants)
    assert stages_run == {0: 2, 2: 1, 4: 2, 6: 1} | dict.fromkeys(ended.finalists, race.rounds + 1)


@pytest.mark.parametrize(("share", "tests"), [(0.6, 1), (0.7, 1), (0.75, 6), (0.9, 45), (1, 1)])
def test_the_instances_needed_are_the_fewest_with_enough_power(share, tests):
    def power(count):
        wins = np.arange(count + 1)
        shown = (2 * stats.binom.cdf(count - wins, count, 0.5) <= 0.05 / tests) & (2 * wins > count)
        return stats.binom.pmf(wins[shown], count, share).sum()

    assert instances_needed(share, tests) == next(count for count in range(1, 999) if power(count) >= 0.8)
