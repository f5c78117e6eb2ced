"""Fuzzy numbers and rows straight from their definitions, with the four ends along the first axis."""

import numpy as np

import fuzzyqp

# Gauss's rule in t, where the level is 1 − t ** shape. With t = s² it is exact for the shapes that the tests use.
_S, _W = np.polynomial.legendre.leggauss(20)
_T, _DT = ((_S + 1) / 2) ** 2, _W * (_S + 1) / 2


def cut_of(ends, level, shape):
    reach = (1 - level) ** (1 / shape)
    return ends[1] - reach * (ends[1] - ends[0]), ends[2] + reach * (ends[3] - ends[2])


def rank_by_definition(ends, ranking, shape, optimism=0.5, alpha=0.5):
    levels, weights = 1 - _T**shape, shape * _T ** (shape - 1) * _DT
    low, high = cut_of(np.asarray(ends)[..., None], levels, shape)
    area = (high - low) @ weights
    return {
        "yager": (low + high) / 2 @ weights,
        "liou-wang": ((1 - optimism) * low + optimism * high) @ weights,
        "centroid": np.where(area > 1e-9, (high**2 - low**2) / 2 @ weights / np.maximum(area, 1e-9), ends[0]),
        "graded-mean": (low + high) / 2 @ (levels * weights) / (levels @ weights),
        "adamo": cut_of(ends, alpha, shape)[1],
        "mode": (ends[1] + ends[2]) / 2,
    }[ranking]


def kerre_by_definition(m, n, shape):
    """d(M, max) − d(N, max) in Hamming distance, the maximum being by the extension principle."""
    near_ends = np.add.outer([*m, *n], np.r_[0, np.geomspace(1e-9, 1e-2, 30), -np.geomspace(1e-9, 1e-2, 30)])
    grid = np.union1d(np.linspace(min(m[0], n[0]), max(m[3], n[3]), 10_001), near_ends)

    def membership(ends):
        away = np.maximum(
            (ends[1] - grid) / (ends[1] - ends[0] or 1e-99), (grid - ends[2]) / (ends[3] - ends[2] or 1e-99)
        )
        return 1 - np.clip(away, 0, 1) ** shape

    of_m, of_n = membership(m), membership(n)
    of_max = np.maximum(np.minimum(of_m, np.maximum.accumulate(of_n)), np.minimum(of_n, np.maximum.accumulate(of_m)))
    return np.trapezoid(np.abs(of_m - of_max) - np.abs(of_n - of_max), grid)


def four_ends(array, depth):
    """One of a problem's arrays, which has `depth` axes when it is crisp."""
    array = np.asarray(array)
    if array.ndim == depth:
        return np.array([array] * 4)
    return np.moveaxis(array[..., [0, 1, -2, -1]], -1, 0)


def row_excess(problem, points):
    """For each point, the most by which a row fails under the problem's reading."""
    alpha, shape, reading = problem.satisfaction, problem.shape, problem.feasibility

    def left(rows):
        return np.sort(four_ends(rows, 2)[:, None] * points[:, None], axis=0).sum(axis=-1)

    def excess(left, right):
        if reading == "ends":
            return (left - right[:, None]).max(axis=0)
        if reading == "possibility":
            return cut_of(left, alpha, shape)[0] - cut_of(right, alpha, shape)[1]
        if reading == "necessity":
            return cut_of(left, 1 - alpha, shape)[1] - cut_of(right, 1 - alpha, shape)[0]
        return rank_by_definition(left, reading, shape) - rank_by_definition(right, reading, shape)

    return excess(left(problem.A), four_ends(problem.b, 1) + (1 - alpha) * four_ends(problem.tolerance, 1)).max(axis=1)


def fuzzy_rows_problem(seed, feasibility, lb, ub):
    """Two variables, and three rows that are fuzzy, and often soft."""
    rng = np.random.default_rng(seed)
    ends = 3 if feasibility == "centroid" or seed % 2 else 4

    def fuzzy(middles):
        return np.sort(middles[..., None] + rng.uniform(-0.6, 0.6, (*middles.shape, ends)), axis=-1)

    quadratic = rng.integers(-3, 4, (2, 2))
    return fuzzyqp.Problem(
        Q=quadratic + quadratic.T,
        c=rng.integers(-9, 10, 2),
        A=fuzzy(rng.integers(-3, 4, (3, 2))),
        b=fuzzy(rng.integers(1, 3, 3)),
        tolerance=fuzzy(np.ones(3)) * rng.integers(0, 2, (3, 1)),
        lb=lb,
        ub=ub,
        sense=rng.choice(["min", "max"]),
        shape=rng.choice([0.5, 1, 2]),
        feasibility=feasibility,
        satisfaction=rng.choice([0, 0.3, 0.8, 1]),
    )


def grid_over(problem, count):
    axes = [np.linspace(low, high, count) for low, high in zip(problem.lb, problem.ub, strict=True)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, problem.n)
