"""The engines for continuous variables beside discrete choices, against enumeration and HiGHS."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, brentq, milp

import fuzzyqp
from enumeration import KINDS, discrete_minimum, is_allowed, small_discrete_problem
from fuzzyqp import Problem
from fuzzyqp.methods.engines import choice
from fuzzyqp.methods.engines.base import EndlessDescentError, Options, yager_costs
from fuzzyqp.methods.engines.mixed import workspace
from fuzzyqp.methods.engines.mixed.engine import MixedEngine
from fuzzyqp.methods.engines.mixed.kernels.state import NONE
from fuzzyqp.methods.engines.mixed.switches import Switches
from fuzzyqp.methods.engines.parts.engine import PartsEngine
from fuzzyqp.methods.engines.slacks.engine import SlackEngine


def assert_solves(problem, least, **parameters):
    result = fuzzyqp.solve(problem, **parameters)
    assert result.status == ("infeasible" if least == math.inf else "solved")
    if result.status == "solved":
        assert is_allowed(problem, result.x)
        assert result.objective.mode == pytest.approx(least, rel=1e-7, abs=1e-9)


def least_by_highs(problem):
    rows = [LinearConstraint(problem.A, ub=problem.b), LinearConstraint(problem.Aeq, problem.beq, problem.beq)]
    bounds = Bounds(problem.lb, problem.ub)
    options = {"mip_rel_gap": 0}
    return milp(problem.c[:, 1], constraints=rows, bounds=bounds, integrality=problem.integer, options=options).fun


def linked_problem(seed):
    """Rows of two variables, of any signs, beside a longer one. A third each are nonconvex, convex and linear."""
    rng = np.random.default_rng(seed)
    entries = rng.integers(-3, 4, (4, 4))
    rows = np.zeros((5, 4))
    rows[0] = rng.integers(-3, 4, 4)
    for row in rows[1:]:
        row[[rng.integers(2), 2 + rng.integers(2)]] = rng.choice([-3, -1, 1, 2], 2)
    return Problem(
        Q=[entries + entries.T, entries @ entries.T, 0 * entries][seed % 3],
        c=rng.integers(-9, 10, 4),
        A=rows,
        b=rows @ rng.integers(0, 2, 4) + rng.integers(0, 4, 5) / 2,
        lb=[-2, 0, 0, 0],
        ub=[3, 2, 1, 1],
        integer=[False, False, True, True],
        buy_in=[seed % 2, 0, 0, 0],
    )


@pytest.mark.parametrize("seed", range(12))
def test_links_to_binary_variables_in_any_units(seed):
    problem = linked_problem(seed)
    least = discrete_minimum(problem)
    assert_solves(problem, least)
    units = np.array([100, 0.01, 1, 1])
    size = 10.0 ** (9 * (-1) ** seed)
    factors = 10.0 ** np.arange(-2, 3)
    scaled = problem.replace(
        Q=size * problem.Q[..., 1] * np.outer(units, units),
        c=size * problem.c[:, 1] * units,
        A=problem.A * np.outer(factors, units),
        b=problem.b * factors,
        lb=problem.lb / units,
        ub=problem.ub / units,
        buy_in=problem.buy_in / units,
    )
    assert fuzzyqp.solve(scaled).objective.mode / size == pytest.approx(least, abs=1e-6)


def test_links_become_bounds_unless_they_rule_out_a_state_of_their_switch():
    # 2y ≤ x ≤ 5y, and z ≥ 1 with z ≤ 4y
    rows = [[3, 0, -15], [-1, 0, 2], [0, 1, -4]]
    problem = Problem(Q=np.eye(3), c=[0, 0, 0], A=rows, b=[0, 0, 0], lb=[0, 1, 0], ub=[9, 9, 1], integer=[0, 0, 1])
    switches = Switches(problem.region, problem.region.choices)
    assert switches.switch.tolist() == [2, NONE, NONE]
    assert switches.bounds[:, :, 0].tolist() == [[0, 0], [2, 5]]
    assert switches.rows.entries.tolist() == [1, -4]


def test_a_threshold_without_an_upper_bound_beside_a_far_row():
    problem = Problem(Q=[[0]], c=[1], A=[[-1]], b=[-200_000], buy_in=1000)
    assert fuzzyqp.solve(problem).x.tolist() == [200_000]


def test_regression_on_the_best_few_of_correlated_columns():
    rng = np.random.default_rng(0)
    columns = rng.normal(size=(30, 14)).cumsum(axis=1)
    y = rng.normal(size=30)
    fits = (np.linalg.lstsq(columns[:, chosen], y)[1][0] for chosen in itertools.combinations(range(14), 4))
    problem = Problem(Q=2 * columns.T @ columns, c=-2 * columns.T @ y, lb=-np.inf, max_nonzero=4)
    least = min(fits) - y @ y
    assert_solves(problem, least)
    # The same, as a file would state it: −M·y ≤ x ≤ M·y, and at most four y's.
    each = np.eye(14)
    is_binary = np.arange(28) >= 14
    linked = Problem(
        Q=np.pad(problem.Q[..., 1], (0, 14)),
        c=np.pad(problem.c[:, 1], (0, 14)),
        A=np.block([[each, -1e6 * each], [-each, -1e6 * each], [is_binary]]),
        b=np.r_[np.zeros(28), 4],
        lb=np.where(is_binary, 0, -np.inf),
        ub=np.where(is_binary, 1, np.inf),
        integer=is_binary,
    )
    assert_solves(linked, least)


def test_a_tiny_side_does_not_pass_for_the_size_of_the_variables():
    entries = np.random.default_rng(3).normal(size=(12, 12))
    quadratic = entries @ entries.T + np.eye(12)
    best = np.arange(1.0, 13)
    problem = Problem(Q=quadratic, c=-quadratic @ best, A=[-np.ones(12)], b=[-1e-6], ub=1000, buy_in=0.5)
    assert fuzzyqp.solve(problem).x == pytest.approx(best)


def test_a_variable_that_must_be_held_crosses_its_gap():
    problem = Problem(Q=2 * np.eye(3), c=[4, -4, 4], lb=-3, ub=3, buy_in=1, min_nonzero=3)
    assert fuzzyqp.solve(problem, start=[1, -1, 1], max_iter=0).x == pytest.approx([-2, 2, -2])


def test_a_portfolio_whose_buy_ins_nearly_fill_the_budget():
    rng = np.random.default_rng(2)
    variances, least = rng.uniform(4, 8, 12), rng.uniform(0.15, 0.25, 12)
    problem = Problem(Q=np.diag(2 * variances), c=np.zeros(12), Aeq=[np.ones(12)], beq=[1], buy_in=least)
    best = math.inf
    for held in itertools.chain(*(map(list, itertools.combinations(range(12), k)) for k in range(1, 7))):
        if least[held].sum() <= 1:
            # At the price p, each asset's weight is p / variance, or its buy-in.
            price = brentq(lambda p, held=held: np.maximum(p / variances[held], least[held]).sum() - 1, 0, 9)
            best = min(best, variances[held] @ np.maximum(price / variances[held], least[held]) ** 2)
    assert_solves(problem, best)


@pytest.mark.parametrize("has_links", [True, False])
def test_facilities_with_capacities(has_links):
    rng = np.random.default_rng(1)
    sites, clients = 8, 25
    demands = rng.integers(5, 35, clients)
    capacities = np.c_[np.kron(np.eye(sites), demands), -np.diag(rng.uniform(100, 250, sites))]
    links = np.c_[np.eye(sites * clients), -np.kron(np.eye(sites), np.ones((clients, 1)))]
    rows = np.r_[capacities, links] if has_links else capacities
    n = rows.shape[1]
    problem = Problem(
        Q=sparse.csr_array((n, n)),
        c=np.r_[(10 * rng.random((sites, clients)) * demands).ravel(), rng.uniform(300, 700, sites)],
        A=rows,
        b=np.zeros(len(rows)),
        Aeq=np.c_[np.tile(np.eye(clients), sites), np.zeros((clients, sites))],
        beq=np.ones(clients),
        ub=1,
        integer=np.arange(n) >= n - sites,
    )
    assert_solves(problem, least_by_highs(problem))


def test_generators_with_a_least_output_and_a_cost_of_starting():
    hours = 8
    least, most, price, running, starting = np.array(
        [[150, 455, 16, 900, 4000], [20, 130, 17, 700, 550], [25, 160, 20, 450, 900]]
    ).T
    each = np.eye(3 * hours)
    rises = np.kron(np.eye(3), np.eye(hours) - np.eye(hours, k=-1))
    rows = np.block(
        [
            [each, -each * most.repeat(hours), 0 * each],
            [-each, each * least.repeat(hours), 0 * each],
            [0 * each, rises, -each],
        ]
    )
    problem = Problem(
        Q=np.zeros((9 * hours, 9 * hours)),
        c=np.r_[price, running, starting].repeat(hours),
        A=rows,
        b=np.zeros(len(rows)),
        Aeq=np.c_[np.tile(np.eye(hours), 3), np.zeros((hours, 6 * hours))],
        beq=[300, 500, 440, 600, 700, 450, 590, 200],
        ub=np.repeat([np.inf, 1, 1], 3 * hours),
        integer=np.repeat([False, True, False], 3 * hours),
    )
    assert_solves(problem, least_by_highs(problem), max_iter=20)


def test_whole_numbers_with_a_wide_range_are_not_crawled_to():
    problem = Problem(Q=2 * np.eye(2), c=[-20_000.6, -1], lb=-np.inf, integer=[True, False])
    assert fuzzyqp.solve(problem, max_iter=0).x == pytest.approx([10_000, 0.5], abs=1e-6)


def separable(n, **rows):
    """Each variable's own best is at its target."""
    targets = np.linspace(0.1, 3.3, n)
    problem = Problem(Q=2 * sparse.eye_array(n), c=-2 * targets, ub=9, integer=np.arange(n) % 100 == 0, **rows)
    return problem, np.where(problem.integer, targets.round(), targets)


def test_variables_that_find_no_room_in_the_inverse_still_move(monkeypatch):
    monkeypatch.setattr(workspace, "MOST_MEMBERS", 9)
    problem, best = separable(40)
    assert fuzzyqp.solve(problem, max_iter=1).x == pytest.approx(best)


def test_too_many_free_variables_go_to_the_continuous_engines():
    problem, best = separable(4000)
    assert choice.search_engine(problem) is PartsEngine
    assert fuzzyqp.solve(problem, max_iter=0).x == pytest.approx(best)


@pytest.mark.parametrize("kind", KINDS[2:])
def test_the_engine_of_parts_on_small_problems(kind, monkeypatch):
    monkeypatch.setattr(choice, "ENGINES", (PartsEngine,))
    problem = small_discrete_problem(kind, 1)
    assert_solves(problem, discrete_minimum(problem))


def test_a_ray_is_raised_only_if_the_choices_allow_it():
    # Neither variable alone can fall for ever.
    falling = Problem(Q=[[2, -3], [-3, 2]], c=[-1, -1], buy_in=1)
    engine = MixedEngine(falling, 0, math.inf)
    engine.aim(yager_costs(falling.objective))
    assert engine.start(np.ones(2))
    with pytest.raises(EndlessDescentError):
        engine.descend(Options())
    assert_solves(falling.replace(max_nonzero=1), 0.0)


def test_a_whole_number_that_gains_for_ever_is_unbounded():
    problem = Problem(Q=np.diag([0, 2]), c=[-1, -1], integer=[True, False])
    assert fuzzyqp.solve(problem, max_iter=1).status == "unbounded"


@pytest.mark.parametrize("seed", range(4))
def test_slacks_of_equalities_leave_a_problem_in_whole_numbers(seed):
    rng = np.random.default_rng(seed)
    entries = np.pad(rng.integers(-3, 4, (3, 3)), (0, 2))
    rows = np.c_[rng.integers(-2, 3, (2, 3)), np.diag([2, -0.5])]
    problem = Problem(
        Q=entries + entries.T,
        c=rng.integers(-9, 10, 5),
        Aeq=rows,
        beq=rows @ [1, 1, 1, 0.25, 0.5],
        lb=[0, 0, 0, -1, 0],
        ub=[2, 2, 2, 1, 5],
        integer=np.arange(5) < 3,
    )
    assert choice.search_engine(problem) is SlackEngine
    assert_solves(problem, discrete_minimum(problem))
    for other in ({"Q": np.eye(5)}, {"A": [[0, 0, 0, 1, 0]], "b": [1]}, {"buy_in": [0, 0, 0, 0, 0.5]}):
        assert choice.search_engine(problem.replace(**other)) is MixedEngine
