import csv
import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from fuzzyqp.scoring.tied_ranks import tied_ranks
from fuzzyqp_report.inference import statistics
from fuzzyqp_report.sections.convergence import profile
from fuzzyqp_report.sections.ranking import cliques
from oracles import data_folder


def demsar(name):
    with (data_folder("stats") / name).open() as file:
        return np.array([row[1:] for row in list(csv.reader(file))[1:]], dtype=float)


@pytest.mark.parametrize(("wins", "losses"), [(11, 3), (10, 0), (0, 1), (7, 7), (480, 520)])
def test_the_sign_test_and_its_interval(wins, losses):
    count = wins + losses
    tail = sum(math.comb(count, k) for k in range(min(wins, losses) + 1)) / 2**count
    assert statistics.sign_test(wins, losses) == pytest.approx(min(1, 2 * tail))
    expected = stats.binomtest(wins, count)
    assert statistics.share_interval(wins, losses, 0.1) == pytest.approx(tuple(expected.proportion_ci(0.9)))


def test_worked_values():
    assert [statistics.sign_test(*tally) for tally in ((11, 3), (10, 0), (0, 0))] == pytest.approx(
        [0.057373, 0.001953, 1], abs=1e-6
    )
    assert statistics.holm([0.01, 0.04, 0.03]) == pytest.approx([0.03, 0.06, 0.06])
    assert statistics.holm([]) == []


@pytest.mark.parametrize("tests", [1, 6, 45])
def test_wins_needed_is_the_fewest_that_pass(tests):
    needed = statistics.wins_needed(0.05, tests)
    assert statistics.sign_test(needed, 0) * tests <= 0.05 < statistics.sign_test(needed - 1, 0) * tests


def test_wilcoxon_against_scipy():
    rng = np.random.default_rng(0)
    smooth, tied, many = rng.normal(0.4, size=25), rng.integers(-2, 4, 11) * 1.0, rng.integers(-5, 7, 900) * 1.0
    assert statistics.wilcoxon(smooth).p == pytest.approx(stats.wilcoxon(smooth, method="exact").pvalue)
    flipping = stats.PermutationMethod(n_resamples=np.inf)
    assert statistics.wilcoxon(tied).p == pytest.approx(
        stats.wilcoxon(tied, zero_method="zsplit", method=flipping).pvalue
    )
    assert statistics.wilcoxon(many).p == pytest.approx(stats.wilcoxon(many, zero_method="pratt").pvalue)
    assert statistics.wilcoxon(np.zeros(5)).p == statistics.wilcoxon(np.zeros(0)).p == 1


def test_demsars_tables():
    values, ranks = demsar("demsar2006.csv"), demsar("demsar2006_ranks.csv")
    assert statistics.wilcoxon(values[:, 1] - values[:, 0])[:2] == (93, 12)
    assert statistics.friedman(ranks)[::2] == pytest.approx((10.23, 9.28), abs=0.005)
    assert statistics.friedman(stats.rankdata(values, axis=1))[:2] == pytest.approx(
        tuple(stats.friedmanchisquare(*values.T))
    )
    assert [statistics.critical_difference(4, 14, alpha) for alpha in (0.05, 0.1)] == pytest.approx(
        [1.25, 1.12], abs=0.005
    )


@pytest.mark.parametrize(("methods", "alpha"), [(2, 0.05), (3, 0.001), (4, 0.05), (10, 0.5), (200, 0.01)])
def test_the_critical_difference_against_scipy(methods, alpha):
    quantile = stats.studentized_range.ppf(1 - alpha, methods, np.inf)
    expected = quantile * math.sqrt(methods * (methods + 1) / (12 * 30))
    assert statistics.critical_difference(methods, 30, alpha) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("shape", [(0,), (1,), (40,), (0, 3), (5, 1), (30, 6)])
@pytest.mark.parametrize("ties", ["average", "min"])
def test_tied_ranks_against_scipy(shape, ties):
    values = np.random.default_rng(1).integers(0, 4, shape) / 2
    assert tied_ranks(values, ties).tolist() == stats.rankdata(values, ties, axis=-1).tolist()


def test_cliques_and_profiles_by_hand():
    assert cliques(np.array([1, 1.5, 2, 2.9, 5]), 1) == [(0, 2), (2, 3)]
    costs = np.array([[1, 2], [8, 2], [np.inf, np.inf], [3, np.inf]])
    assert profile(costs, np.array([1, 2, 4])).tolist() == [[0.5, 0.5, 0.75], [0.25, 0.5, 0.5]]


def test_a_verdict_and_its_ranks_do_not_wait_for_scipy_stats_to_load(tmp_path):
    table = tmp_path / "table.csv"
    table.write_text("instance,a,b,c\np,1,5,7\nq,14,12,19\nr,33,38,31\n")
    code = f"""
import pathlib, sys
from fuzzyqp_report.evidence.result_tables.reading import read_results
from fuzzyqp_report.options import ReportOptions, TableOptions
from fuzzyqp_report.sections import ranking
from fuzzyqp_study.reporting import reach_verdict

evidence = read_results(pathlib.Path({str(table)!r}), TableOptions(sense="min"))
assert ranking.mean_ranks(reach_verdict(evidence, ReportOptions()))
assert "scipy.stats" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)
