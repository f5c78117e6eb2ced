import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import fuzzyqp
from fuzzyqp import Problem, Triangular, margin
from oracles import (
    data_folder,
    is_feasible,
    minimum_by_enumeration,
    published,
    reaches,
    small_degenerate_problem,
    values_by_intervals,
)

NO_UNBEATEN_POINT = Problem(c=[[0, 1, 10], [0, 4, 5]], Aeq=[[1, 1]], beq=[1])


@pytest.mark.parametrize("method", ["vns", "vns-paper"])
@pytest.mark.parametrize("seed", range(5))
def test_ends_on_a_point_that_beats_yagers_optimum(method, seed):
    result = fuzzyqp.solve(NO_UNBEATEN_POINT, method, seed)
    assert result.x[1] > 2 / 3
    assert fuzzyqp.kerre(result.objective, Triangular(0, 1, 10)) > 0


def test_the_sweep_finds_what_brute_force_finds():
    """Wherever a point of a fine grid clearly beats Yager's optimum, so does the search's answer."""
    grid = np.array([(i, j, 30 - i - j) for i in range(31) for j in range(31 - i)]) / 30
    beatable = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        # Costs of nearly equal Yager's index but of different shapes, on a simplex of either sign.
        left, right = rng.uniform(0, 10, (2, 3))
        mode = rng.uniform(0, 0.4, 3) - (right - left) / 4
        bend, sign = rng.uniform(-0.3, 0.3, (3, 3)), [1, -1][seed % 2]
        costs = np.sort(sign * np.column_stack([mode - left, mode, mode + right]))
        problem = Problem(Q=bend + bend.T, c=costs, Aeq=[[1, 1, 1]], beq=[sign], lb=min(sign, 0), ub=max(sign, 0))
        yager = fuzzyqp.solve(problem, "multistart", max_iter=0)
        if yager.objective.yager > minimum_by_enumeration(problem) + 1e-9:
            continue
        rivals = values_by_intervals(problem, sign * grid)
        if max(margin(Triangular(*value), yager.objective) for value in rivals) > 0.01:
            beatable += 1
            assert margin(fuzzyqp.solve(problem).objective, yager.objective) > 0, seed
    assert beatable >= 10


def test_matches_enumeration_on_small_degenerate_problems():
    for seed in range(250):
        problem = small_degenerate_problem(seed)
        result = fuzzyqp.solve(problem, seed=seed, max_iter=20)
        assert is_feasible(problem, result.x), seed
        assert result.objective.mode == pytest.approx(minimum_by_enumeration(problem), abs=1e-7), seed


def test_a_tiny_term_beside_a_huge_one_is_still_minimised():
    result = fuzzyqp.solve(Problem(Q=[[2e8, 0], [0, 2e-6]], c=[-1e8, -1e-6], ub=1))
    assert result.x == pytest.approx([0.5, 0.5])


def test_one_descent_solves_an_ill_conditioned_problem():
    hilbert = 1 / (np.arange(7) + np.arange(7)[:, None] + 1)
    result = fuzzyqp.solve(Problem(Q=hilbert, c=-hilbert.sum(axis=1), lb=[None] * 7), max_iter=0)
    assert result.objective.mode == pytest.approx(-hilbert.sum() / 2, rel=1e-11)


@pytest.mark.parametrize("folder", ["boxqp", "randqp", "globallib", "maros_meszaros"])
def test_reaches_the_published_optima(folder):
    for path, row in published(folder):
        problem, optimum = fuzzyqp.read(path), float(row["value"])
        slack = 5e-6 * max(1, abs(optimum)) * (1 if problem.sense == "min" else -1)
        result = fuzzyqp.solve(problem, target=optimum + slack, max_iter=20_000)
        assert reaches(values_by_intervals(problem, result.x)[0, 1], optimum), path.name
        assert is_feasible(problem, result.x), path.name


def test_does_not_drift_out_along_a_level_ray():
    problem = fuzzyqp.read(data_folder("maros_meszaros") / "QBRANDY.QPS")
    for seed in range(10):
        result = fuzzyqp.solve(problem, seed=seed, max_iter=2)
        assert np.abs(problem.Aeq @ result.x - problem.beq).max() < 1e-6
        assert reaches(result.objective.mode, 28375.115)


def test_huge_terms_that_cancel_do_not_excuse_a_violation():
    assert Problem(c=[0, 0], Aeq=[[1, -1]], beq=[0]).violation([1e15, 1e15 + 1]) > 1e-9


def test_stopping_rules_give_their_reason():
    problem = fuzzyqp.generate(n=20)
    result = fuzzyqp.solve(problem, max_iter=3, t_max=4, time_limit=100)
    assert (result.stopped, result.iterations) == ("iterations", 3)
    assert 4 <= result.evaluations <= 13
    assert fuzzyqp.solve(problem, target=0).stopped == "target"
    assert fuzzyqp.solve(problem, target=-1e30).stopped == "iterations"


def test_the_search_begins_at_a_given_point():
    problem = Problem(Q=[[-2, 4], [4, -2]], c=[0, -0.1], ub=1)
    assert fuzzyqp.solve(problem, start=[1, 0], max_iter=0).x.tolist() == [1, 0]
    assert fuzzyqp.solve(problem, start=[5, -3], max_iter=0).x.tolist() == [1, 0]
    assert fuzzyqp.solve(problem, start=[1, 0]).x.tolist() == [0, 1]


def test_multistart_leaves_the_basin_that_it_starts_in():
    problem = Problem(Q=[[-2, 4], [4, -2]], c=[0, -0.1], ub=1)
    assert fuzzyqp.solve(problem, "multistart", start=[1, 0]).x.tolist() == [0, 1]


def test_ctrl_c_interrupts_compiled_code():
    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # a background shell ignores it
        "import fuzzyqp; p = fuzzyqp.generate(n=200); fuzzyqp.solve(p, max_iter=0); print(flush=True)\n"
        "try: fuzzyqp.solve(p, time_limit=1000)\n"
        "except KeyboardInterrupt: print('interrupted')"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        time.sleep(0.3)
        os.kill(process.pid, signal.SIGINT)
        assert process.communicate(timeout=30)[0] == "interrupted\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "vnz"}, "did you mean 'vns'"),
        ({"maxiter": 5}, "did you mean 'max_iter'"),
        ({"max_iter": -1}, "max_iter should be greater than or equal to 0"),
        ({"t_max": 2.5}, "t_max should be a valid integer"),
        ({"t_max": True}, "t_max should be a valid integer"),
        ({"method": "nasseri", "ranking": "yagger"}, "did you mean 'yager'"),
        ({"seed": -1}, "seed must be"),
        ({"time_limit": 0}, "time_limit must be"),
        ({"target": float("nan")}, "target must be"),
        ({"start": [1]}, "start has 1 entries"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(fuzzyqp.FuzzyQPError, match=message):
        fuzzyqp.solve(NO_UNBEATEN_POINT, **arguments)
