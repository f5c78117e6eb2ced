"""A made-up method whose true quality is a smooth function of its parameters, which is what suits Optuna's model."""

import numpy as np

import fuzzyqp


def flat(rng):
    return fuzzyqp.Problem(c=[1.0], constant=rng.random(), ub=1000)


def bowl(problem, run, *, a=0.3, b=0.7, scale=0.1, kind="good", noise=0.0):
    """At its best with the defaults. Its luck is drawn afresh for each configuration and instance."""
    loss = (a - 0.3) ** 2 + (b - 0.7) ** 2 / 2 + (np.log10(scale) + 1) ** 2 / 30 + 0.05 * (kind != "good")
    entropy = [int(run.rng.integers(2**32)), *(round(1e9 * value) for value in (a, b, scale)), len(kind)]
    return [100 + loss + noise * np.random.default_rng(entropy).normal()]
