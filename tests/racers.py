"""A quick method whose quality is known, for races."""

import os
import signal
import time
from pathlib import Path

import numpy as np

import fuzzyqp


def slope(rng, n=2):
    """The objective is x[0] + x[1] and a constant that tells the instances apart."""
    return fuzzyqp.Problem(c=np.ones(n), constant=rng.random(), ub=100)


def noisy(problem, run, *, aim=0.5, mode="plain", noise=0.1, seconds=0.0):
    """Best at aim = 0.3 and mode = "good". It fails at mode = "good" while a file called `broken` exists."""
    time.sleep(seconds)
    if mode == "good" and Path("broken").exists():
        raise ValueError("broken")
    if Path("bomb").exists() and aim > 0.8:
        Path("bomb").unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    luck = np.random.default_rng([int(run.rng.integers(2**32)), round(aim * 1e6), len(mode)]).normal()
    return np.full(problem.n, 10 + abs(aim - 0.3) + 0.3 * (mode != "good") + noise * luck)


def control(problem, run):
    return np.full(problem.n, 10.5)
