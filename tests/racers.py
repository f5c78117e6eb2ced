"""A quick method whose quality is known, for races."""

import contextlib
import os
import signal
import time
from pathlib import Path

import numpy as np

import fuzzyqp


def slope(rng, n=2):
    """The objective is x[0] + x[1] and a constant that tells the instances apart."""
    return fuzzyqp.Problem(c=np.ones(n), constant=rng.random(), ub=100)


def noisy(problem, run, *, aim=0.5, mode="plain", idle=0, noise=0.1):
    """Best at aim = 0.3 and mode = "good". Files in the current folder make it fail, crash once, or wait."""
    if mode == "good" and Path("broken").exists():
        raise ValueError("broken")
    with contextlib.suppress(FileNotFoundError):
        Path("bomb").unlink()
        os.kill(os.getpid(), signal.SIGKILL)
    while Path("gate").exists():
        time.sleep(0.02)
    luck = np.random.default_rng([int(run.rng.integers(2**32)), round(aim * 1e6), len(mode)]).normal()
    return np.full(problem.n, 10 + abs(aim - 0.3) + 0.3 * (mode != "good") + noise * luck)


def control(problem, run):
    return np.full(problem.n, 10.5)
