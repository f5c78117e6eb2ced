"""This search beside an earlier release's, in turns. Usage: beside_release.py PYTHON

PYTHON is the interpreter of the other installation. Needs FUZZYQP_DATA. Both sides run this file, so it uses the
public names of fuzzyqp alone.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean, geometric_mean, median

ROUNDS = 3


def time_to_optima(name: str) -> float:
    import fuzzyqp

    folder, times = Path(os.environ["FUZZYQP_DATA"], name), []
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        problem, optimum, seconds = fuzzyqp.read(next(folder.glob(f"{row['name']}.*"))), float(row["value"]), []
        target = optimum + 1e-5 * max(1, abs(optimum)) * (1 if problem.sense == "min" else -1)
        for seed in range(10):
            fresh, began = problem.replace(constant=problem.constant), time.process_time()
            assert fuzzyqp.solve(fresh, seed=seed, target=target, time_limit=3).stopped == "target"
            seconds.append(time.process_time() - began)
        times.append(fmean(seconds))
    return geometric_mean(times)


def time_of_search(repeats: int, max_iter: int | None = None, **instance: float) -> float:
    import fuzzyqp

    problems, began = [fuzzyqp.generate(seed, **instance) for seed in range(5)], time.process_time()
    for seed in range(repeats):
        fuzzyqp.solve(problems[seed % 5], seed=seed, max_iter=max_iter)
    return (time.process_time() - began) / repeats


def warm() -> dict[str, float]:
    time_of_search(1, n=4), time_of_search(1, n=4, m=0)
    return {
        "BoxQP, to the optimum": time_to_optima("boxqp"),
        "RandQP, to the optimum": time_to_optima("randqp"),
        "one descent, n = 2": time_of_search(5000, 0, n=2, skew=0.5),
        "100 iterations, n = 10, symmetric": time_of_search(50, n=10),
        "100 iterations, n = 10, skewed": time_of_search(50, n=10, skew=0.5),
        "100 iterations, n = 50, skewed": time_of_search(5, n=50, skew=0.5),
    }


def cold() -> dict[str, float]:
    import fuzzyqp

    solve, problem, began = fuzzyqp.solve, fuzzyqp.generate(n=4), time.process_time()
    solve(problem)
    return {"the first solve, with an empty cache": time.process_time() - began}


def measured_by(python: str, part: str, **environment: str) -> dict[str, float]:
    environment = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"} | environment
    return json.loads(subprocess.check_output([python, "-P", __file__, "--part", part], env=environment))


if __name__ == "__main__":
    if sys.argv[1] == "--part":
        print(json.dumps({"warm": warm, "cold": cold}[sys.argv[2]]()))
        sys.exit()
    pythons = sys.argv[1], sys.executable
    turns = [[measured_by(python, "warm") for python in pythons] for _ in range(ROUNDS)]
    sides = [{work: median(run[work] for run in runs) for work in runs[0]} for runs in zip(*turns, strict=True)]
    for side, python in zip(sides, pythons, strict=True):
        with tempfile.TemporaryDirectory() as cache:
            side |= measured_by(python, "cold", NUMBA_CACHE_DIR=cache)
    for work, theirs in sides[0].items():
        print(f"{work:40}{1e3 * theirs:12.3f} ms{1e3 * sides[1][work]:12.3f} ms{sides[1][work] / theirs:8.2f}×")
