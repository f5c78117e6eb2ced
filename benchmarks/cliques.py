"""The largest cliques of the DIMACS graphs. Needs FUZZYQP_DATA.

The copy `binary` is the problem that the file is read as, shuffled. The others are quadratic programs over the simplex.
"""

import common  # isort: skip

import argparse
import csv
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import sparse

import discrete_sets
import fuzzyqp
from fuzzyqp_report.units import duration

METHODS = "vns", "multistart"
# The spread and the skew of each kind of copy on the simplex. All but the first are shuffled and scaled too.
COPIES = {"plain": None, "scaled": None, "symmetric": (0.2, 0.0), "skewed": (0.2, 0.8)}


def read(path: Path) -> fuzzyqp.Problem:
    with warnings.catch_warnings(action="ignore", category=fuzzyqp.FuzzyQPWarning):  # of the vertices' weights
        return fuzzyqp.read(path)


def graph_of(binary: fuzzyqp.Problem) -> np.ndarray:
    """Two vertices are joined unless they share a row."""
    rows = sparse.csr_array(binary.A)
    return ((rows.T @ rows).toarray() == 0) & ~np.eye(binary.n, dtype=bool)


def as_problem(joined: np.ndarray, units: np.ndarray, factor: float) -> fuzzyqp.Problem:
    """Motzkin and Straus's program in the variables y = units × x. A clique of w has the value factor / 2w."""
    quadratic = np.where(joined, 0.0, 2.0)
    np.fill_diagonal(quadratic, 1)
    return fuzzyqp.Problem(Q=factor * quadratic * np.outer(units, units), c=0 * units, Aeq=[units], beq=[1])


def clique_size(joined: np.ndarray, y: np.ndarray) -> int:
    """Checked here on the graph, and not by the solver that is on trial. 0 unless y is feasible and on a clique."""
    held = np.flatnonzero(y > 1e-7)
    is_clique = (joined[np.ix_(held, held)] | np.eye(len(held), dtype=bool)).all()
    return len(held) if is_clique and y.min() >= 0 and abs(y.sum() - 1) <= 1e-9 else 0


def attempt_binary(binary: fuzzyqp.Problem, best: int, method: str, seed: int, seconds: float) -> tuple[int, float]:
    problem = discrete_sets.shuffled(binary, seed)
    began = time.process_time()
    x = fuzzyqp.solve(problem, method, seed, time_limit=seconds, target=best).x
    spent = time.process_time() - began
    return clique_size(graph_of(problem), x / max(x.sum(), 1)), spent


def attempt(binary: fuzzyqp.Problem, best: int, copy: str, method: str, seed: int, seconds: float) -> tuple[int, float]:
    """The size of the clique found, and the CPU seconds."""
    if copy == "binary":
        return attempt_binary(binary, best, method, seed, seconds)
    joined = graph_of(binary)
    rng, units, factor = np.random.default_rng(seed), np.ones(len(joined)), 1.0
    if copy != "plain":
        order = rng.permutation(len(joined))
        joined, units, factor = joined[np.ix_(order, order)], 10 ** rng.uniform(-2, 2, len(joined)), 1000.0
    problem, target = as_problem(joined, units, factor), factor / (2 * best - 1)
    if COPIES[copy]:
        problem = fuzzyqp.fuzzify(problem, *COPIES[copy], seed=seed)
    began = time.process_time()
    # Skew moves Yager's index of each clique, so that no value shows that the largest is found.
    x = fuzzyqp.solve(problem, method, seed, time_limit=seconds, target=None if copy == "skewed" else target).x
    return clique_size(joined, units * x), time.process_time() - began


def measure(copy: str, seeds: int, seconds: float) -> None:
    rows, reached = [], dict.fromkeys(METHODS, 0)
    folder = common.data_folder("clique")
    for known in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        binary, best = read(folder / f"{known['name']}.clq.gz"), int(known["value"])
        rows.append([known["name"], binary.n, best])
        for method in METHODS:
            sizes, times = np.array([attempt(binary, best, copy, method, s, seconds) for s in range(seeds)]).T
            reached[method] += (hits := int((sizes >= best).sum()))
            rows[-1] += [f"{sizes.mean():.4g}", f"{hits} of {seeds}", duration(times.mean())]
    header = ["graph", "n", "best known", *(word for method in METHODS for word in (method, "reached", "time"))]
    common.show(f"{copy} copies, with a cap of {seconds:g} s: the means of {seeds} seeds", header, rows)
    ours, control = (reached[method] / (seeds * len(rows)) for method in METHODS)
    floor, aim = common.judged("floor 75%", ours >= 0.75), common.judged("aim 90%", ours >= 0.9)
    print(f"\nvns reached {ours:.0%}: {floor}, {aim}. multistart reached {control:.0%}.", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--copies", nargs="+", choices=["binary", *COPIES], default=["binary"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=3.0)
    options = parser.parse_args()
    common.show_machine()
    fuzzyqp.solve(as_problem(np.eye(200, dtype=bool), np.ones(200), 1.0), max_iter=1)
    fuzzyqp.solve(read(common.data_folder("clique") / "C250.9.clq.gz"), max_iter=1)
    for copy in options.copies:
        measure(copy, options.seeds, options.seconds)
