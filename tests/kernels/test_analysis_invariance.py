"""No analysis changes with what has no bearing on it: rounding noise, a constant, or a huge unrelated number."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import fuzzyqp
from fuzzyqp import Problem


def drawn(seed, curvature):
    """The arguments of a small bounded problem with many zeros. Each third is linear."""
    rng = np.random.default_rng(seed)
    n, m, sign = rng.integers(2, 5), rng.integers(2, 5), (-1) ** seed
    rows = rng.uniform(0.5, 4, (m, n)) * rng.choice([-1, 0, 0, 1, 1, 1], (m, n))
    rows[np.arange(m), rng.integers(0, n, m)] = rng.uniform(1, 2, m)
    factor = rng.normal(size=(seed % 3, n)) * (rng.random(n) < 0.7)
    return {
        "sense": "min" if sign > 0 else "max",
        "Q": sign * curvature * factor.T @ factor,
        "c": -sign * rng.uniform(1, 9, n) * np.r_[1, rng.choice([-1, 0, 1, 1, 1, 1], n - 1)],
        "A": rows,
        "b": rng.uniform(1, 9, m) * (rng.random(m) < 0.9),
        "lb": np.zeros(n),
        "ub": rng.uniform(3, 9, n),
        "tolerance": np.r_[1, rng.uniform(0, 2, m - 1)],
    }


def noisy(given, rng):
    def with_noise(numbers):
        return np.where(numbers == 0, rng.choice([6e-17, -1.2e-16, 2e-16], numbers.shape), numbers)

    changed = {key: with_noise(given[key]) for key in ("Q", "c", "A", "b", "lb")}
    return given | changed | {"Q": np.triu(changed["Q"]) + np.triu(changed["Q"], 1).T}


def huge(rng):
    return 10.0 ** rng.integers(7, 14)


def crisp_constant(given, rng):
    return given | {"constant": rng.choice([-1, 1]) * huge(rng)}


def fuzzy_constant(given, rng):
    return given | {"constant": tuple(huge(rng) * np.array([0.9, 1, 1.3]))}


def with_row(given, row, side):
    rows = np.vstack([given["A"], row])
    return given | {"A": rows, "b": np.r_[given["b"], side], "tolerance": np.r_[given["tolerance"], 0]}


def with_variable(given, gain, ub, curvature=0):
    sign = 1 if given["sense"] == "min" else -1
    return given | {
        "Q": block_diag(given["Q"], sign * curvature),
        "c": np.r_[given["c"], -sign * gain],
        "A": np.pad(given["A"], [(0, 0), (0, 1)]),
        "lb": np.r_[given["lb"], 0],
        "ub": np.r_[given["ub"], ub],
    }


def far_row(given, rng):
    return with_row(given, rng.uniform(0.5, 2, len(given["c"])), huge(rng))


def far_bound(given, rng):
    return with_variable(given, -1, huge(rng))


def huge_at_its_bound(given, rng):
    return with_variable(given, 1, huge(rng))


def huge_at_its_row(given, rng):
    return with_row(with_variable(given, 1, np.inf), np.r_[0 * given["c"], 1], huge(rng))


def huge_between_its_bounds(given, rng):
    return with_variable(given, huge(rng), np.inf, curvature=3)


CHANGES = [
    noisy,
    crisp_constant,
    fuzzy_constant,
    far_row,
    far_bound,
    huge_at_its_bound,
    huge_at_its_row,
    huge_between_its_bounds,
]
every_change = pytest.mark.parametrize("change", CHANGES)


def pairs(change, count, curvature=1):
    for seed in range(count):
        given = drawn(seed, curvature)
        yield seed, Problem(**given), Problem(**change(given, np.random.default_rng(seed)))


def analysed(problem):
    return fuzzyqp.sensitivity(problem, fuzzyqp.solve(problem, max_iter=0).x)


def figures(entries):
    return np.array([entry[1:] for entry in entries])


@every_change
def test_prices_and_ranges(change):
    for seed, plain, changed in pairs(change, 3):
        expected, found = analysed(plain), analysed(changed)
        assert (found.degenerate, found.local, found.moved) == (expected.degenerate, False, False), seed
        if not expected.degenerate:  # where several prices are right
            assert figures(found.rows[: plain.m]) == pytest.approx(figures(expected.rows), rel=1e-7), seed
            assert figures(found.costs[: plain.n]) == pytest.approx(figures(expected.costs), rel=1e-7), seed


@every_change
def test_compromises(change):
    for seed, plain, changed in pairs(change, 2):
        expected, found = (fuzzyqp.solve_soft(each, "werners", levels=[], max_iter=0) for each in (plain, changed))
        assert (found.satisfaction, found.goal_tolerance) == pytest.approx(
            (expected.satisfaction, expected.goal_tolerance), abs=1e-7
        ), seed
        assert not found.heuristic, seed
        # A goal is typed with the constant in it, so it has only so many digits.
        if expected.goal_tolerance > 1e-10 * abs(found.goal) and expected.goal_tolerance:
            aimed = fuzzyqp.solve_soft(changed, "zimmermann", found.goal, found.goal_tolerance, levels=[], max_iter=0)
            assert aimed.satisfaction == pytest.approx(expected.satisfaction, abs=1e-5), seed
        expected, found = (fuzzyqp.solve_soft(each, "verdegay", levels=[0], max_iter=5) for each in (plain, changed))
        for level, other in zip(expected.levels, found.levels, strict=True):
            assert plain.evaluate(other.x[: plain.n]).yager == pytest.approx(level.objective.yager, abs=1e-7), seed


def widened(problem):
    """With lopsided spreads on the first two costs and right sides, unless they stand for 0."""

    def spread(numbers):
        return numbers[:, None] + np.outer((abs(numbers) > 1e-9) & (np.arange(len(numbers)) < 2), [-0.25, 0, 0.5])

    return problem.replace(c=spread(problem.c[:, 1]), b=spread(problem.b))


@every_change
def test_cuts(change):
    for seed, plain, changed in pairs(change, 3):
        (expected,), (found,) = (fuzzyqp.alpha_cuts(widened(each), [0]) for each in (plain, changed))
        low, high = (widened(plain).evaluate(x[: plain.n]) for x in (found.x_low, found.x_high))
        assert (low.low, high.high) == pytest.approx((expected.low, expected.high), abs=1e-7), seed
        assert (found.low, found.high) == pytest.approx(
            (widened(changed).evaluate(found.x_low).low, widened(changed).evaluate(found.x_high).high), rel=1e-14
        )
        assert not found.heuristic, seed


@every_change
def test_certificates(change):
    for seed, plain, changed in pairs(change, 2, curvature=-1):
        if seed % 2:
            plain, changed = widened(plain), widened(changed)
        best = fuzzyqp.solve(plain, max_iter=20).x
        others = fuzzyqp.solve(changed, max_iter=0).x[plain.n :]
        for x in (best, 0.999 * best):
            expected, found = fuzzyqp.certify(plain, x, 5), fuzzyqp.certify(changed, np.r_[x, others], 5)
            assert found.status == expected.status != "unknown", (seed, found, expected)
