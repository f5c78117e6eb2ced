import numpy as np
import pytest
from scipy.optimize import linprog

import fuzzyqp


@pytest.mark.parametrize("curvature", ["convex", "indefinite", "concave"])
@pytest.mark.parametrize(("n", "m"), [(2, 1), (6, 0), (25, 30)])
def test_instances_are_feasible_bounded_and_curved_as_asked(curvature, n, m):
    for seed in range(5):
        problem = fuzzyqp.generate(seed, n=n, m=m, curvature=curvature, spread=1.0, skew=1.0)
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


def test_a_seed_gives_the_documented_draws():
    draws = np.random.default_rng(7).random(4)
    assert fuzzyqp.generate(7, n=2, m=1).A[0].tolist() == np.floor(1 + 10 * draws[2:]).tolist()


def test_a_fuzzy_problem_is_not_fuzzified_again():
    with pytest.raises(fuzzyqp.FuzzyQPError, match="fuzzy already"):
        fuzzyqp.fuzzify(fuzzyqp.generate(), 0.1)
