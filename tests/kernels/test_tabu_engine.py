"""The tabu engine against enumeration, dynamic programming and closed forms, on every kind of row that it takes."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize, sparse

import fuzzyqp
from enumeration import is_allowed
from fuzzyqp import Problem
from fuzzyqp.kernels import PAUSED
from fuzzyqp.methods.engines import choice
from fuzzyqp.methods.engines.base import Options, yager_costs
from fuzzyqp.methods.engines.tabu.engine import TabuEngine


@pytest.fixture(autouse=True)
def no_other_discrete_engine(monkeypatch):
    """So that it also gets the problems which an engine for a special structure would take."""
    continuous = [kind for kind in choice.ENGINES if kind.sample().region.choices is None]
    monkeypatch.setattr(choice, "ENGINES", (*continuous, TabuEngine))


def symmetric(rng, n, low=-9, high=10):
    upper = np.triu(rng.integers(low, high, (n, n)), 1)
    return upper + upper.T


def values(quadratic, linear, points):
    return ((points @ quadratic) * points).sum(axis=1) / 2 + points @ linear


def started(problem, seed=0):
    engine = TabuEngine(problem, seed, math.inf)
    engine.aim(yager_costs(problem.objective))
    assert engine.start()
    return engine


def awkward_case(seed):
    """Negative and fixed variables, buy-ins, counts, and repeated rows at any scale. Also returns the optimum."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 7))
    lb = rng.choice([0, 0, 0, -1, -3, 1], n)
    ub = lb + rng.choice([0, 1, 1, 1, 2, 5], n)
    buy_in = rng.choice([0, 0, 2], n) * ((lb <= 0) & (ub >= 0))
    grid = np.array(list(itertools.product(*map(range, lb, ub + 1))))
    grid = grid[((grid == 0) | (np.abs(grid) >= buy_in)).all(axis=1)]
    inside = rng.choice(grid)
    counted = rng.random(n) < 0.8
    counted[0] = True
    held = np.count_nonzero(inside[counted])
    fewest = max(held - rng.choice([0, 1, n]), 0)
    most = held + rng.choice([0, 1, n])
    rows = rng.choice([0, 1, 1, -2, 3], (3, n))[[0, 1, 1, 2]]
    sides = rows @ inside + [2, 1, 1, 0]
    counts = np.count_nonzero(grid[:, counted], axis=1)
    excess = grid @ rows.T - sides
    grid = grid[(excess <= 0).all(axis=1) & (excess[:, 3] == 0) & (fewest <= counts) & (counts <= most)]
    scales = rng.choice([1, 0.1, 1e-6, 3e7], 4)
    rows = scales[:, None] * rows
    sides = scales * sides
    size = rng.choice([1, 1e-9, 1e9])
    quadratic = size * (symmetric(rng, n) + np.diag(rng.integers(-5, 9, n)))
    linear = size * rng.integers(-9, 10, n)
    sense = ["min", "max"][seed % 2]
    problem = Problem(
        Q=quadratic,
        c=linear,
        A=rows[:3],
        b=sides[:3],
        Aeq=-rows[3:],
        beq=-sides[3:],
        lb=lb,
        ub=ub,
        sense=sense,
        integer=True,
        buy_in=buy_in,
        counted=counted,
        min_nonzero=int(fewest),
        max_nonzero=int(most),
    )
    return problem, grid, getattr(values(quadratic, linear, grid), sense)(), size


@pytest.mark.parametrize("seed", range(40))
def test_awkward_small_problems_reach_the_optimum_of_enumeration(seed):
    problem, grid, optimum, size = awkward_case(seed)
    result = fuzzyqp.solve(problem, max_iter=8)
    assert result.x.tolist() in grid.tolist()
    assert result.objective.mode == pytest.approx(optimum, abs=1e-9 * size)


@pytest.mark.parametrize("descent", ["auto", "first", "best", "none"])
def test_every_point_on_the_way_is_allowed_and_has_its_true_level(descent):
    options = Options(descent)
    for seed in range(15):
        problem, grid, _, size = awkward_case(seed)
        engine = started(problem, seed)
        for t in (1, 2, 3):
            engine.keep()
            assert engine.shake(t, 3, options)
            assert engine.point().tolist() in grid.tolist()
            level = engine.descend(options)
            assert engine.point().tolist() in grid.tolist()
            value = problem.objective.value(engine.point())[1]
            assert level == pytest.approx(problem.objective.sign * value, abs=1e-9 * size)


@pytest.mark.parametrize("descent", ["first", "best"])
def test_a_plain_descent_ends_where_no_flip_gains(descent):
    rng = np.random.default_rng(1)
    quadratic = symmetric(rng, 30)
    linear = rng.integers(-9, 10, 30)
    weights = rng.integers(1, 9, 30)
    engine = started(Problem(Q=quadratic, c=linear, A=[weights], b=[60], ub=1, integer=True))
    level = engine.descend(Options(descent))
    flipped = np.abs(engine.point() - np.eye(30))
    assert values(quadratic, linear, flipped[flipped @ weights <= 60]).min() >= level


def test_a_shake_leaves_the_kept_point_even_if_that_is_the_optimum():
    engine = started(Problem(Q=np.zeros((9, 9)), c=np.arange(9), Aeq=[np.ones(9)], beq=[3], ub=1, integer=True))
    assert engine.descend(Options()) == 0 + 1 + 2
    engine.keep()
    engine.shake(5, 10, Options())
    assert engine.descend(Options("none")) > 3


@pytest.mark.parametrize("share", [0.02, 0.5])
def test_a_linear_knapsack_reaches_the_value_of_dynamic_programming(share):
    rng = np.random.default_rng(2)
    weights, profits = rng.integers(1, 100, (2, 300))
    capacity = int(share * weights.sum())
    best = np.zeros(capacity + 1)
    for weight, profit in zip(weights, profits, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
    problem = Problem(Q=np.zeros((300, 300)), c=profits, A=[weights], b=[capacity], ub=1, integer=True, sense="max")
    assert fuzzyqp.solve(problem, target=best[-1]).objective.mode == best[-1]


def test_a_knapsack_with_many_rows_comes_close_to_the_bound_of_its_relaxation():
    rng = np.random.default_rng(5)
    weights = rng.integers(1, 100, (10, 2000))
    profits = rng.integers(1, 100, 2000)
    capacities = weights.sum(axis=1) // 4
    bound = -optimize.linprog(-profits, weights, capacities, bounds=(0, 1)).fun
    no_pairs = sparse.csr_array((2000, 2000))
    problem = Problem(Q=no_pairs, c=profits, A=weights, b=capacities, ub=1, integer=True, sense="max")
    result = fuzzyqp.solve(problem)
    assert is_allowed(problem, result.x)
    assert 0.98 * bound < result.objective.mode <= bound


def test_an_assignment_with_a_budget():
    rng = np.random.default_rng(3)
    side = 7
    quadratic = np.kron(symmetric(rng, side, 0), symmetric(rng, side, 1))
    prices = rng.integers(1, 20, side**2)
    each_once = np.r_[np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))]
    points = np.eye(side)[list(itertools.permutations(range(side)))].reshape(-1, side**2)
    budget = np.quantile(points @ prices, 0.1)
    rows = {"Aeq": each_once, "beq": np.ones(2 * side), "A": [prices], "b": [budget]}
    problem = Problem(Q=quadratic, c=0 * prices, ub=1, integer=True, **rows)
    optimum = values(quadratic, 0 * prices, points[points @ prices <= budget]).min()
    assert fuzzyqp.solve(problem, target=optimum).objective.mode == optimum


def test_an_order_that_triangle_rows_state():
    rng = np.random.default_rng(4)
    pairs = list(itertools.combinations(range(7), 2))
    unit = dict(zip(pairs, np.eye(len(pairs)), strict=True))
    triangles = np.array([unit[i, j] + unit[j, k] - unit[i, k] for i, j, k in itertools.combinations(range(7), 3)])
    quadratic = symmetric(rng, len(pairs))
    linear = rng.integers(-9, 10, len(pairs))
    sides = np.repeat([1, 0], len(triangles))
    problem = Problem(Q=quadratic, c=linear, A=np.r_[triangles, -triangles], b=sides, ub=1, integer=True)
    points = np.array([[place[i] < place[j] for i, j in pairs] for place in itertools.permutations(range(7))], float)
    optimum = values(quadratic, linear, points).min()
    assert fuzzyqp.solve(problem, target=optimum).objective.mode == optimum


@pytest.mark.parametrize("coupling", [0, 0.999])
def test_long_steps_reach_a_far_optimum_without_bounds(coupling):
    quadratic = np.array([[1, coupling], [coupling, 1]])
    optimum = [123_456, -98_765]
    problem = Problem(Q=quadratic, c=-quadratic @ optimum, lb=-np.inf, integer=True)
    assert np.abs(fuzzyqp.solve(problem).x - optimum).max() <= 5 * coupling  # the valley's floor is flat to 12 digits


def test_millions_are_shared_out_evenly():
    problem = Problem(Q=np.eye(6), c=np.zeros(6), Aeq=[np.ones(6)], beq=[6_000_003], integer=True)
    assert sorted(fuzzyqp.solve(problem, max_iter=1).x) == [10**6] * 3 + [10**6 + 1] * 3


@pytest.mark.parametrize(
    "fields",
    [
        {"Q": [[-1, 0], [0, 1]], "c": [0, 0]},
        {"Q": np.zeros((2, 2)), "c": [-1, 0], "Aeq": [[2, -3]], "beq": [1]},
        {"Q": [[2, -2], [-2, 2]], "c": [-1, 0]},
    ],
)
def test_an_endless_descent_is_unbounded(fields):
    assert fuzzyqp.solve(Problem(**fields, integer=True)).status == "unbounded"


def test_a_row_of_fixed_variables_may_hold_only_up_to_rounding():
    rows = {"Aeq": [[0.1, 0.2, 0]], "beq": [0.3]}
    problem = Problem(Q=np.eye(3), c=[0, 0, -3], lb=[1, 1, 0], ub=[1, 1, 5], integer=True, **rows)
    assert fuzzyqp.solve(problem, max_iter=1).x.tolist() == [1, 1, 3]


def test_a_count_can_bar_the_only_ray():
    problem = Problem(Q=[[2, -3], [-3, 2]], c=[-4, -6], integer=True, max_nonzero=1)
    assert fuzzyqp.solve(problem).x.tolist() == [0, 3]


@pytest.mark.parametrize("fields", [{"Aeq": [[2, 2]], "beq": [3]}, {"lb": 1, "ub": 1, "A": [[1, 1]], "b": [1]}])
def test_rows_that_no_whole_numbers_meet_are_infeasible(fields):
    assert fuzzyqp.solve(Problem(Q=np.eye(2), c=[0, 0], integer=True, **fields)).status == "infeasible"


def test_a_large_sparse_knapsack_is_packed_well_and_follows_from_the_seed():
    """Pairs along a path earn 10 each, so 1,000 items earn at most 9,990, and at random about 2,000."""
    n = 5000
    path = sparse.diags_array([np.full(n - 1, 10.0)] * 2, offsets=[-1, 1])
    problem = Problem(Q=path, c=np.zeros(n), A=[np.full(n, 0.3)], b=[300], ub=1, integer=True, sense="max")
    first, second = (fuzzyqp.solve(problem, max_iter=2) for _ in range(2))
    assert is_allowed(problem, first.x)
    assert first.objective.mode > 8500
    assert first.x.tolist() == second.x.tolist()


def test_an_operation_that_stops_just_where_it_was_told_ends_though_its_work_is_no_whole_number():
    engine = TabuEngine(TabuEngine.sample(), 0, math.inf)
    stops = []

    def operation(until):
        assert until not in stops
        stops.append(until)
        engine._status["work"] = until
        return PAUSED

    engine._run(operation, 100.5)
    assert stops == [101]
