"""The engine for assignments, against every permutation, SciPy's matching and published optima."""

import itertools
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

import fuzzyqp
from enumeration import is_allowed
from fuzzyqp import Problem
from fuzzyqp.methods.engines.assignment.engine import AssignmentEngine
from fuzzyqp.methods.engines.assignment.grid import grid_of
from fuzzyqp.methods.engines.assignment.products import products_of
from fuzzyqp.methods.engines.base import Options, yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.model.matrix import Matrix
from oracles import data_folder, values_by_intervals


def assignment(rng, items, places, cells=None, **fields):
    """Variable j is the cell `cells[j]`. The rows are shuffled and scaled, and one is there twice."""
    item, place = np.divmod(np.arange(items * places) if cells is None else cells, places)
    rows = np.vstack([np.eye(items)[:, item], np.eye(places)[:, place]])
    exact = rng.permutation([0, *range(2 * items if items == places else items + 1)])
    spare = rng.permutation(np.arange(exact.max() + 1, items + places))
    signed = rng.choice([-1, 1], len(exact)) * 10 ** rng.uniform(-3, 3, len(exact))
    sizes = 10 ** rng.uniform(-3, 3, len(spare))
    equalities = {"Aeq": rows[exact] * signed[:, None], "beq": signed}
    return Problem(**{"ub": 1, "integer": True, "A": rows[spare] * sizes[:, None], "b": sizes} | equalities | fields)


def allowed_points(problem, items, places, cells):
    chosen = np.array(list(itertools.permutations(range(places), items))) + places * np.arange(items)
    points = (chosen[:, :, None] == cells).any(axis=1).astype(float)
    return [x for x in points if is_allowed(problem, x)]


def symmetric(rng, n):
    entries = rng.integers(-9, 10, (n, n))
    return entries + entries.T


def product(rng, size, cells, density=1.0, is_directed=True):
    flows, distances = rng.integers(1, 10, (2, size, size)) * (rng.random((2, size, size)) < density)
    half = np.kron(flows, distances if is_directed else distances + distances.T)[np.ix_(cells, cells)]
    return half + half.T


@pytest.mark.parametrize(("items", "places", "missing"), [(2, 2, 0), (5, 5, 0), (5, 5, 9), (3, 6, 0), (4, 5, 4)])
def test_matches_the_best_of_all_permutations(items, places, missing):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        others = rng.permutation(np.flatnonzero(1 - np.eye(items, places)))
        cells = rng.permutation(np.setdiff1d(np.arange(items * places), others[:missing]))
        n = len(cells)
        size = [1, 1e-9, 1e9][seed % 3]
        quadratic = symmetric(rng, n) if seed % 2 else product(rng, places, cells)
        bounds = {"lb": cells == 0, "ub": cells != others[-1]} if seed % 4 == 1 else {}
        sense = "max" if seed % 5 == 0 else "min"
        costs = {"Q": size * quadratic, "c": size * rng.integers(-9, 10, n), "sense": sense}
        problem = assignment(rng, items, places, cells, **costs, **bounds)
        problem = fuzzyqp.fuzzify(problem, 0.3, skew=0.8, seed=seed) if seed > 7 else problem
        assert search_engine(problem) is AssignmentEngine
        indices = values_by_intervals(problem, allowed_points(problem, items, places, cells)) @ [0.25, 0.5, 0.25]
        x = fuzzyqp.solve(problem, seed=seed, max_iter=2, order="yager").x
        assert is_allowed(problem, x)
        found = values_by_intervals(problem, x)[0] @ [0.25, 0.5, 0.25]
        assert found / size == pytest.approx((indices.max() if sense == "max" else indices.min()) / size), seed


@pytest.mark.parametrize("descent", ["auto", "first", "best"])
@pytest.mark.parametrize("is_product", [True, False])
@pytest.mark.parametrize("density", [1, 0.2])
def test_a_descent_tells_the_true_level_and_ends_where_no_exchange_gains(density, is_product, descent):
    rng = np.random.default_rng(0)
    cells = rng.permutation(225)
    quadratic = product(rng, 15, cells, density) * (1 if is_product else symmetric(rng, 225))
    problem = assignment(rng, 15, 15, cells, Q=quadratic, c=rng.normal(size=225))
    assert problem.objective.quadratic.is_sparse == (density < 1)
    engine = AssignmentEngine(problem, 0, math.inf)
    engine.aim(yager_costs(problem.objective))
    engine.start()
    level = engine.descend(Options(descent))
    x = engine.point()
    assert level == pytest.approx(problem.evaluate(x).mode, rel=1e-12)
    board = x[np.argsort(cells)].reshape(15, 15)
    for pair in map(list, itertools.combinations(range(15), 2)):
        other = board.copy()
        other[pair] = board[pair[::-1]]
        assert problem.evaluate(other.ravel()[cells]).mode >= level - 1e-9


@pytest.mark.parametrize(("is_directed", "terms"), [(False, 1), (True, 2)])
def test_a_product_is_recognised_whatever_the_diagonal_but_not_with_one_pair_changed(is_directed, terms):
    rng = np.random.default_rng(1)
    cells = rng.permutation(64)
    quadratic = product(rng, 8, cells, is_directed=is_directed) / 7 + np.diag(rng.normal(size=64))
    grid = grid_of(assignment(rng, 8, 8, cells, c=np.zeros(64)).region)
    assert len(products_of(Matrix.from_dense(quadratic[None]), grid).flows) == terms
    pair = np.flatnonzero((cells == 10) | (cells == 29))
    quadratic[pair, pair[::-1]] += 1e-6
    assert products_of(Matrix.from_dense(quadratic[None]), grid) is None


@pytest.mark.parametrize(("items", "places", "share"), [(60, 60, 1), (60, 60, 0.1), (20, 50, 1)])
def test_a_linear_assignment_is_optimal_after_one_descent(items, places, share):
    rng = np.random.default_rng(2)
    table = rng.uniform(1, 2, (items, places)) * (rng.random((items, places)) < share + np.eye(items, places))
    table[:, 0] /= 10  # so that the best assignment uses the place that must be taken
    cells = rng.permutation(np.flatnonzero(table))
    problem = assignment(rng, items, places, cells, c=table.ravel()[cells])
    least = table[min_weight_full_bipartite_matching(sparse.csr_array(table))].sum()
    assert fuzzyqp.solve(problem, max_iter=0).objective.mode == pytest.approx(least)


def test_an_equality_may_be_two_inequalities():
    rows = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
    problem = Problem(c=np.arange(9) ** 2 % 7, A=np.r_[rows, -rows], b=np.repeat([1.5, -0.5], 6), ub=1, integer=True)
    assert search_engine(problem) is AssignmentEngine
    assert is_allowed(problem, fuzzyqp.solve(problem).x)


def test_forbidden_cells_that_leave_no_assignment():
    problem = assignment(np.random.default_rng(0), 3, 3, c=np.ones(9), ub=[1, 0, 0, 1, 0, 0, 1, 1, 1])
    assert search_engine(problem) is AssignmentEngine
    assert fuzzyqp.solve(problem).status == "infeasible"


ITEMS, PLACES = np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))
EDGES_OF_K4 = np.array([[i in pair for pair in itertools.combinations(range(4), 2)] for i in range(4)], float)


@pytest.mark.parametrize(
    "rows",
    [
        {"Aeq": ITEMS, "beq": [1, 1, 1], "A": PLACES, "b": [1, 1, 2]},
        {"Aeq": ITEMS, "beq": [1, 1, 1], "A": -PLACES, "b": [-1, -1, 0]},
        {"Aeq": np.r_[ITEMS, PLACES], "beq": [1, 1, 1, 1, 1, 0]},
        {"Aeq": np.r_[ITEMS, PLACES], "beq": [1, 1, 1, 1, 1, 1.5]},
        {"Aeq": np.r_[ITEMS, PLACES * np.arange(1, 10)], "beq": [1, 1, 1, 1, 2, 3]},
        {"Aeq": np.r_[ITEMS, PLACES], "beq": np.ones(6), "A": [np.eye(3).ravel()], "b": [1]},
        {"Aeq": np.repeat(np.r_[ITEMS, PLACES], 2, axis=1), "beq": np.ones(6)},
        {"A": np.r_[ITEMS, PLACES], "b": np.ones(6)},
        {"Aeq": EDGES_OF_K4, "beq": np.ones(4)},
    ],
)
def test_leaves_other_rows_alone(rows):
    n = np.shape(rows.get("Aeq", ITEMS))[1]
    assert not AssignmentEngine.suits(Problem(c=np.ones(n), ub=1, integer=True, **rows))


@pytest.mark.parametrize(("name", "best"), [("chr12a", 9552), ("bur26a", 5426670), ("kra30a", 88900)])
def test_reaches_the_published_optimum(name, best):
    problem = fuzzyqp.read(data_folder("qaplib") / f"{name}.dat.gz", format="qaplib")
    assert fuzzyqp.solve(problem, max_evaluations=5000, target=best + 0.5).objective.mode == best
