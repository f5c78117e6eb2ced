"""The sparse-row engine and the convex short cut, against answers that are found without them."""

import signal
import threading
import time

import highspy
import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

import fuzzyqp
from fuzzyqp import Problem, clock
from fuzzyqp.methods.context import Budget, Context
from fuzzyqp.methods.engines import choice
from fuzzyqp.methods.libraries.highs import linear_model, run_model
from fuzzyqp.model.factorising import factorising_seconds
from fuzzyqp.reductions.scaling import WellScaled
from fuzzyqp.solving.diagnosis import diagnose
from oracles import data_folder, is_feasible, minimum_by_enumeration, ncvxqp, small_degenerate_problem
from other_clocks import ProcessorClock


@pytest.fixture
def any_size(monkeypatch):
    """Small problems go to the sparse-row engine too."""
    monkeypatch.setattr("fuzzyqp.methods.search.algorithm.search_engine", lambda problem: choice.SparseRowEngine)


def scattered(rng, rows, columns, each):
    places = np.repeat(np.arange(rows), each), rng.integers(columns, size=rows * each)
    return sparse.csr_array((rng.normal(size=rows * each), places), (rows, columns))


def random_fields(n, m):
    rng = np.random.default_rng(0)
    half, rows = scattered(rng, n, n, 2), scattered(rng, m, n, 5)
    return {"Q": half + half.T, "c": rng.normal(size=n), "A": rows, "b": rows @ rng.random(n) + 0.1, "ub": 1}


def assert_stationary(fields, x):
    """It is feasible, and no feasible point is lower by its slopes."""
    slopes, rows, sides = fields["Q"] @ x + fields["c"], fields["Aeq"], fields["beq"]
    assert np.abs(rows @ x - sides).max() < 1e-8
    lowest = optimize.linprog(slopes, A_eq=rows, b_eq=sides, bounds=(fields["lb"], fields["ub"])).fun
    assert slopes @ x == pytest.approx(lowest, rel=1e-7)


def test_matches_enumeration_on_small_degenerate_problems(any_size):
    for seed in range(10):
        problem = small_degenerate_problem(seed)
        result = fuzzyqp.solve(problem, seed=seed, max_iter=2)
        assert is_feasible(problem, result.x), seed
        assert result.objective.mode == pytest.approx(minimum_by_enumeration(problem), abs=1e-7), seed


@pytest.mark.parametrize(
    ("fields", "status"),
    [
        ({"Q": [[-1, 0], [0, 1]], "c": [0, 0], "A": [[-1, 1]], "b": [1]}, "unbounded"),
        ({"Q": [[0, -1], [-1, 0]], "c": [0, 0], "Aeq": [[1, -2]], "beq": [1]}, "unbounded"),
        ({"Q": [[1, -1, 0], [-1, 1, 0], [0, 0, 1]], "c": [-1, 0, 0], "Aeq": [[1, -1, 1]], "beq": [1]}, "unbounded"),
        ({"Q": [[0, 1], [1, 0]], "c": [1, 1], "A": [[-1, -1]], "b": [-1]}, "solved"),
        ({"c": [1, 1], "A": [[1, 1], [-1, -1]], "b": [1, -2]}, "infeasible"),
    ],
)
def test_tells_rays_and_empty_regions(any_size, fields, status):
    assert fuzzyqp.solve(Problem(**fields), max_iter=0).status == status


def test_follows_a_minimum_that_lies_far_beyond_the_horizon(any_size):
    problem = Problem(Q=[[1, -1], [-1, 1 + 1e-5]], c=[-1, 0], A=[[-1, 0]], b=[1])
    assert fuzzyqp.solve(problem, max_iter=0).x == pytest.approx([1e5 + 1, 1e5], rel=1e-6)


@pytest.mark.parametrize(("number", "recorded"), [(1, -71643300), (5, -66282600), (9, -21578800)])
def test_reaches_the_recorded_value_of_ncvxqp(number, recorded):
    fields = ncvxqp(number, 1000)
    problem = Problem(**fields)
    assert choice.search_engine(problem) is choice.SparseRowEngine
    x = fuzzyqp.solve(problem, target=recorded + 50, max_evaluations=2000).x
    assert x @ fields["Q"] @ x / 2 <= recorded + 50
    assert_stationary(fields, x)


@pytest.mark.parametrize("descent", ["auto", "first", "best"])
def test_every_descent_ends_at_a_stationary_point(descent):
    fields = ncvxqp(9, 700)
    assert_stationary(fields, fuzzyqp.solve(Problem(**fields), descent=descent, max_iter=0).x)


@pytest.mark.parametrize("shake", ["auto", "edges", "tilt", "cross", "shell"])
def test_a_fuzzy_search_is_feasible_and_repeatable(shake):
    problem = fuzzyqp.fuzzify(Problem(**ncvxqp(4, 700)))
    one, other = (fuzzyqp.solve(problem, shake=shake, max_evaluations=4) for _ in range(2))
    assert is_feasible(problem, one.x)
    assert np.array_equal(one.x, other.x)


def test_rows_that_nothing_can_factorise_are_searched_within_the_limit():
    fields = random_fields(20_000, 12_000)
    problem = Problem(**fields)
    start = fuzzyqp.solve(problem, descent="none", max_iter=0)
    result = fuzzyqp.solve(problem, time_limit=2, start=start.x)
    assert (fields["A"] @ result.x - fields["b"]).max() < 1e-8
    assert result.objective.mode < start.objective.mode
    assert result.cpu_seconds < 2.2


def test_highs_answers_ctrl_c_and_leaves_the_callers_threads_alone():
    fields = random_fields(20_000, 12_000)
    solver = linear_model(Problem(**fields).region)
    solver.changeColsCost(20_000, np.arange(20_000), fields["c"])
    threading.Timer(0.2, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT]).start()
    before, began = signal.signal(signal.SIGINT, signal.default_int_handler), time.process_time()
    with pytest.raises(KeyboardInterrupt):
        run_model(solver, 30)
    signal.signal(signal.SIGINT, before)
    assert time.process_time() - began < 1.5
    own = highspy.Highs()
    own.silent()
    own.setOptionValue("threads", 2)
    own.addVar(0, 1)
    assert own.run() == highspy.HighsStatus.kOk
    assert fuzzyqp.solve(Problem(**ncvxqp(4, 700)), max_iter=0, descent="best").status == "solved"
    own.resetGlobalScheduler(True)


def test_the_estimate_of_a_factorisation_follows_its_fill():
    def bordered(rows):
        return sparse.block_array([[sparse.eye_array(rows.shape[1]), rows.T], [rows, -sparse.eye_array(rows.shape[0])]])

    line = sparse.diags_array([1.0, 1, 1], offsets=[-1, 0, 1], shape=(60, 60))
    for rows in (ncvxqp(9, 5000)["Aeq"], sparse.kronsum(line, line), random_fields(2000, 1000)["A"]):
        factors = splu(bordered(rows).tocsc(), "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
        seconds = (np.diff(factors.L.indptr) ** 2.0).sum() / 2e9
        assert seconds / 2 < factorising_seconds(sparse.eye_array(rows.shape[1]), rows) < 6 * seconds


def test_a_convex_optimum_lies_right_on_its_bounds():
    wanted = np.linspace(-0.5, 1.5, 1000)
    result = fuzzyqp.solve(Problem(Q=sparse.eye_array(1000), c=-wanted, ub=1))
    assert result.stopped == "optimal"
    assert np.array_equal(result.x == 1, wanted > 1)
    assert np.array_equal(result.x == 0, wanted < 0)


def test_yagers_optimum_is_not_called_optimal_while_it_awaits_the_sweep():
    # Every point with enough of the last variable beats Yager's optimum, which has none of it.
    problem = Problem(c=[(0, 1, 10)] * 100 + [(0, 4, 5)], Aeq=np.ones((1, 101)), beq=[1])
    cut_short, swept = fuzzyqp.solve(problem, max_evaluations=1), fuzzyqp.solve(problem)
    assert fuzzyqp.margin(swept.objective, cut_short.objective) > 0.01
    assert (cut_short.stopped, swept.stopped) == ("evaluations", "converged")


@pytest.mark.parametrize(("n", "time_limit"), [(2000, 100), (6000, 0.3)])
def test_a_search_that_spent_its_limit_still_gets_time_to_look_for_a_ray(n, time_limit):
    # The first two variables may grow together, which costs at first and pays far out.
    rng = np.random.default_rng(0)
    rest = sparse.random_array((n // 2, n), density=4 / n, rng=rng)
    problem = Problem(
        Q=sparse.diags_array(np.r_[-0.01, 0, rng.normal(size=n)]),
        c=np.r_[50, 50, rng.normal(size=n)],
        Aeq=sparse.block_diag([[[1, -1]], rest]),
        beq=np.r_[0, rest @ (x := rng.random(n))],
        ub=np.r_[np.inf, np.inf, np.ones(n)],
    )
    with clock.using(ProcessorClock()):
        run = Context(WellScaled(problem, time_limit or np.inf), 0, Budget(time_limit))
        run.deadline, run.has_descended = clock.now(), True
        assert diagnose(run, run.scaling.apply(np.r_[0, 0, x])).status == "unbounded"


def test_optimal_is_true_where_the_value_is_tiny_beside_a_coefficient():
    weights = np.geomspace(1, 1e6, 400)
    result = fuzzyqp.solve(Problem(Q=sparse.diags_array(weights), c=np.zeros(400), Aeq=np.ones((1, 400)), beq=[1e-3]))
    assert result.stopped == "optimal"
    assert result.objective.mode == pytest.approx(1e-6 / 2 / (1 / weights).sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "optimum"), [("PRIMALC2", -3551.3077), ("QBEACONF", 164712.06), ("QSHARE1B", 720078.32)]
)
def test_the_short_cut_solves_badly_scaled_public_problems(name, optimum):
    result = fuzzyqp.solve(fuzzyqp.read(data_folder("maros_meszaros") / f"{name}.QPS"))
    assert result.stopped == "optimal"
    assert result.objective.mode == pytest.approx(optimum, rel=1e-6)
