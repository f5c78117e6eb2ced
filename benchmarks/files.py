"""Time to write and to read a sparse problem in each format, as it grows.

python benchmarks/files.py [LARGEST_N]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import sparse

import fuzzyqp

CRISP, FUZZY = ("mps", "lp", "qplib"), ("fqp", "json", "npz", "mat")


def sparse_problem(n, fuzzy):
    """About 10 n nonzeros in Q, and 2 n in n / 5 rows."""
    rng = np.random.default_rng(0)
    half = sparse.random_array((n, n), density=5 / n, rng=rng)
    Q, A = half + half.T, sparse.random_array((n // 5, n), density=10 / n, rng=rng)
    return fuzzyqp.Problem(Q=(0.9 * Q, Q, 1.2 * Q) if fuzzy else Q, c=rng.normal(size=n), A=A, b=np.ones(n // 5), ub=1)


def measure(problem, path):
    start = time.process_time()
    fuzzyqp.write(problem, path)
    written = time.process_time()
    again = fuzzyqp.read(path)
    seconds = time.process_time() - written
    x = np.random.default_rng(1).random(problem.n)
    assert again.evaluate(x) == problem.evaluate(x)
    size = path.stat().st_size / 1e6
    print(f"| {path.suffix} | {problem.n:,} | {size:.1f} | {written - start:.2f} | {seconds:.2f} |", flush=True)


def main(largest=100_000):
    print("| Format | Variables | MB | Write, s | Read, s |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for kind in CRISP + FUZZY:
            for n in (largest // 10, largest):
                measure(sparse_problem(n, kind in FUZZY), Path(folder, f"sparse.{kind}"))
        for kind in ("csv", "xlsx"):
            measure(fuzzyqp.generate(n=400), Path(folder, f"dense.{kind}"))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
