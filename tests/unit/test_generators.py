import hashlib
import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import fuzzyqp
from fuzzyqp.generators import draws


@pytest.mark.parametrize("curvature", ["convex", "indefinite", "concave"])
@pytest.mark.parametrize(("n", "m", "density"), [(2, 1, 1), (6, 0, 1), (25, 30, 1), (25, 30, 0.1), (6, 0, 0.5)])
def test_instances_are_feasible_bounded_and_curved_as_asked(curvature, n, m, density):
    for seed in range(5):
        problem = fuzzyqp.generate(seed, n=n, m=m, curvature=curvature, density=density, spread=1.0, skew=1.0)
        bounds = list(zip(problem.lb, problem.ub, strict=True))
        assert linprog(-np.ones(n), problem.A, problem.b, bounds=bounds).status == 0
        for matrix in (problem.Q[..., 1], problem.Q @ [0.25, 0.5, 0.25]):
            signs = set(np.sign(np.linalg.eigvalsh(matrix))) - {0}
            assert signs == {"convex": {1}, "concave": {-1}, "indefinite": {-1, 1}}[curvature]


def test_spread_is_the_mean_side_and_skew_bounds_the_imbalance():
    crisp = fuzzyqp.generate(1, n=30, spread=0)
    low, mode, high = np.moveaxis(fuzzyqp.fuzzify(crisp, 0.2, skew=0.5).Q, -1, 0)
    assert np.array_equal(mode, crisp.Q[..., 1])
    assert (high - low) / 2 == pytest.approx(0.2 * abs(mode))
    lean = ((mode - low) - (high - mode))[mode != 0] / (high - low)[mode != 0]
    assert 0.45 < lean.max() <= 0.5
    assert -0.5 <= lean.min() < -0.45


def fingerprint(problem):
    arrays = problem.Q, problem.c, problem.A, problem.b, problem.lb, problem.ub
    return hashlib.sha256(b"".join(np.ascontiguousarray(a + 0.0, "<f8").tobytes() for a in arrays)).hexdigest()[:12]


def test_instances_are_those_of_the_first_release_to_the_bit():
    skewed = {"convex": "fee82ba966dd", "indefinite": "330ff02e3594", "concave": "cbe630b70a69"}
    for curvature, expected in skewed.items():
        assert fingerprint(fuzzyqp.generate(7, n=12, curvature=curvature, spread=0.5, skew=1)) == expected
    assert fingerprint(fuzzyqp.generate(0, n=60, m=0)) == "9af1c53f27b2"
    dense = fuzzyqp.generate(7, n=12, curvature="convex", spread=0)
    assert fingerprint(fuzzyqp.fuzzify(dense, 0.3, 0.7, 7)) == "0fec1e1240f9"
    band = fuzzyqp.Problem(Q=sparse.diags([1.0, -2, 1], [-1, 0, 1], (1500, 1500)), c=np.arange(1500), ub=1)
    assert fingerprint(fuzzyqp.fuzzify(band, 0.3, 0.7, 5)) == "4d1c140df658"


@pytest.mark.parametrize(
    ("params", "expected"),
    [
        ({"generator": "boxqp"}, "deb90c371a40"),
        ({"generator": "maxcut"}, "b2d28c99edb4"),
        ({"generator": "clique"}, "b2a9ce73fd7f"),
        ({"generator": "knapsack"}, "6a264673935e"),
        ({"generator": "assignment"}, "bf83da9f767d"),
        ({"generator": "portfolio"}, "733b71917201"),
        ({"density": 0.2, "curvature": "convex"}, "a5b82f144c49"),
        ({"core": 0.1, "row_spread": 0.1}, "0b8762a4c2f2"),
    ],
)
def test_the_later_generators_are_pinned_too(params, expected):
    assert fingerprint(fuzzyqp.generate(1, n=20, skew=0.5, **params)) == expected


def test_a_knapsack_has_whole_profits_and_holds_its_share_of_the_weights():
    problem = fuzzyqp.generate(generator="knapsack", n=30, density=0.2, capacity=0.4, spread=0)
    pairs = np.triu(problem.Q[..., 1])
    assert (problem.sense, np.count_nonzero(pairs), pairs.diagonal().any()) == ("max", 87, False)
    assert problem.integer.all()
    assert (problem.ub == 1).all()
    assert set(pairs.ravel()) | set(problem.c[:, 1]) <= set(range(101))
    assert problem.b[0] == np.floor(0.4 * problem.A.sum())


def test_the_points_of_an_assignment_are_the_permutations_at_flow_times_distance():
    problem = fuzzyqp.generate(generator="assignment", n=3, spread=0)
    points = [x for x in itertools.product([0, 1], repeat=9) if problem.violation(x) == 0]
    assert sorted(points) == sorted(tuple(np.eye(3)[list(p)].ravel()) for p in itertools.permutations(range(3)))
    by_pairs = problem.Q[..., 1].reshape(3, 3, 3, 3).transpose(0, 2, 1, 3).reshape(9, 9)
    assert np.linalg.matrix_rank(by_pairs) == 1
    assert problem.violation(np.full(9, 1 / 3)) > 0.3
    with pytest.raises(fuzzyqp.FuzzyQPError, match="nonzeros"):
        fuzzyqp.generate(generator="assignment", n=256)


def test_a_portfolio_is_convex_and_its_best_asset_alone_is_feasible():
    problem = fuzzyqp.generate(generator="portfolio", n=25, max_nonzero=4, buy_in=0.1, spread=0)
    assert np.linalg.eigvalsh(problem.Q[..., 1]).min() > 0
    assert (problem.max_nonzero, set(problem.buy_in)) == (4, {0.1})
    assert problem.violation(np.eye(25)[problem.A[0].argmin()]) == 0


def test_a_fuzzy_problem_is_not_fuzzified_again():
    with pytest.raises(fuzzyqp.FuzzyQPError, match="fuzzy already"):
        fuzzyqp.fuzzify(fuzzyqp.generate(), 0.1)


@pytest.mark.parametrize(("n", "density"), [(1, 1), (6, 1), (7, 1), (40, 0.1), (41, 0.6)])
def test_a_graph_has_its_share_of_distinct_edges(n, density):
    edges = [frozenset(edge) for edge in zip(*draws.pairs(draws.seeded(0), n, density), strict=True)]
    assert len({edge for edge in edges if len(edge) == 2}) == len(edges) == round(density * n * (n - 1) / 2)


@pytest.mark.parametrize("weights", ["unit", "signed"])
def test_a_corner_of_maxcut_is_worth_its_cut(weights):
    problem = fuzzyqp.generate(generator="maxcut", n=30, degree=4, weights=weights)
    graph, side = problem.Q[..., 1] / -2, np.arange(30) % 3 == 0
    assert (problem.sense, np.count_nonzero(graph), graph.min()) == ("max", 120, 0 if weights == "unit" else -1)
    assert problem.evaluate(1.0 * side).yager == pytest.approx(graph[side][:, ~side].sum())


def test_a_clique_of_w_vertices_is_worth_half_of_one_over_w():
    problem = fuzzyqp.generate(generator="clique", n=9, spread=0)
    joined = problem.Q[..., 1] != 0
    groups = [np.array(flags) for flags in itertools.product([False, True], repeat=9)][1:]
    largest = max(group.sum() for group in groups if joined[group][:, group].all())
    assert largest > 2
    assert min(problem.evaluate(group / group.sum()).mode for group in groups) == pytest.approx(1 / (2 * largest))


@pytest.mark.parametrize("generator", ["random", "boxqp", "clique"])
def test_a_large_problem_keeps_its_pattern_in_memory_that_follows_its_nonzeros(generator):
    tracemalloc.start()
    crisp = fuzzyqp.generate(generator=generator, n=20_000, density=2e-4, spread=0)
    low, mode, high = fuzzyqp.fuzzify(crisp, 0.2, 1, row_spread=0.1 * (generator == "random")).Q
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 60e6
    assert low.nnz == high.nnz == pytest.approx(100_000, rel=0.01)
    assert abs(mode - crisp.Q[1]).max() == abs(low - low.T).max() == 0
    assert abs(high - low - 0.4 * abs(mode)).max() < 1e-12
    assert abs(high + low - 2 * mode).max() > 0.5


def test_trapezoids_fuzzy_rows_and_soft_rows():
    crisp = fuzzyqp.Problem(c=[10, -20], A=[[2, 0], [1, -4]], b=[5, 0], Aeq=[[1, 1]], beq=[3], constraints=list("pqr"))
    made = fuzzyqp.fuzzify(crisp, 0.2, core=0.1, shape=2, row_spread=0.4, tolerance=0.5, feasibility="ends")
    assert made.c.tolist() == [[7, 9, 11, 13], [-26, -22, -18, -14]]
    assert made.A[0].tolist() == [[1, 1.8, 2.2, 3], [0] * 4]
    assert made.b.tolist() == [[2.5, 4.5, 5.5, 7.5], [0] * 4]
    assert (made.Aeq.tolist(), made.beq.tolist(), made.tolerance.tolist()) == ([[1, 1]], [3], [2.5, 2])
    assert (made.shape, made.feasibility, made.constraints) == (2, "ends", ("p", "q", "r"))


@pytest.mark.parametrize("density", [1, 0.5])
def test_fuzziness_leaves_the_crisp_problem_alone(density):
    plain = fuzzyqp.generate(3, density=density, spread=0)
    rich = fuzzyqp.generate(3, density=density, core=0.1, skew=1, shape=3, row_spread=0.1, tolerance=0.2)
    for key in ("Q", "c", "A", "b"):
        assert getattr(rich, key)[..., 1:3].mean(axis=-1) == pytest.approx(
            getattr(plain, key)[..., 1] if key in "Qc" else getattr(plain, key)
        )


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"n": 100_000}, "10,000,000,000 nonzeros.*lower density"),
        ({"generator": "boxqp", "n": 10**6}, "lower density"),
        ({"generator": "maxcut", "n": 5}, "at most n − 1 = 4"),
        ({"generator": "maxcat"}, "did you mean 'maxcut'"),
        ({"density": 0}, "density should be greater than 0"),
        ({"row_spread": 0.6, "skew": 1}, "could be unbounded"),
        ({"spread": 1.5, "skew": 1, "shape": 3}, "below 1.27"),
        ({"tolerance": -1}, "tolerance should be greater than or equal to 0"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(fuzzyqp.FuzzyQPError, match=message):
        fuzzyqp.generate(**params)
