"""Large problems with sparse rows. Usage: rows.py [ncvxqp] [qplib] [maros_large] [growth]

`qplib` and `maros_large` need FUZZYQP_DATA. All four take about a minute and a half.
"""

import common  # isort: skip

import csv
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import piqp
from scipy import sparse

import fuzzyqp
from fuzzyqp_report.units import duration
from oracles import ncvxqp

# At n = 1,000 these are CUTEst's recorded values, and at 10,000 those of Frank–Wolfe steps with restarts.
RECORDED = [-71643300, -57811000, -31426200, -93967200, -66282600, -35486100, -43523100, -30488600, -21578800]
NCVXQP = {(k, 1000): float(value) for k, value in enumerate(RECORDED, 1)}
NCVXQP |= {(1, 10_000): -7.51351e9, (5, 10_000): -6.64495e9, (9, 10_000): -2.122325e9}
REPEATS = 5


def published(name: str) -> list[tuple[Path, float]]:
    folder = common.data_folder(name)
    with (folder / "reference.csv").open() as file:
        return [(next(folder.glob(f"{row['name']}.*")), float(row["value"])) for row in csv.DictReader(file)]


def parts(problem: fuzzyqp.Problem) -> dict:
    """A crisp problem's own numbers, as SciPy and NumPy hold them."""
    region, count = problem.region, problem.region.inequalities
    rows, sides = region.rows.sparse_end(0), region.sides[0]
    costs = {"Q": problem.objective.quadratic.sparse_end(0), "c": problem.objective.linear[0]}
    limits = {"A": rows[:count], "b": sides[:count], "Aeq": rows[count:], "beq": sides[count:]}
    return costs | limits | {"lb": region.lb, "ub": region.ub, "constant": problem.constant.mode}


def value_at(fields: dict, x: np.ndarray | None, tolerance: float = 1e-8) -> float:
    """Computed apart from the solver that is on trial. It is infinite outside the region."""
    if x is None:
        return np.inf
    worst = np.max(np.maximum(fields["lb"] - x, x - fields["ub"]) / np.maximum(1, np.abs(x)))
    for rows, sides, size in (("A", "b", np.positive), ("Aeq", "beq", np.abs)):
        if rows in fields:
            excess = size(fields[rows] @ x - fields[sides]) / np.maximum(1, abs(fields[rows]) @ np.abs(x))
            worst = max(worst, excess.max(initial=0))
    return x @ (fields["Q"] @ x) / 2 + fields["c"] @ x + fields.get("constant", 0) if worst <= tolerance else np.inf


def timed(problem: fuzzyqp.Problem, **options: float) -> tuple[np.ndarray | None, float]:
    fresh, began = problem.replace(), time.process_time()
    return fuzzyqp.solve(fresh, **options).x, time.process_time() - began


def measure_ncvxqp() -> None:
    rows = []
    for (number, n), known in NCVXQP.items():
        fields, row = ncvxqp(number, n), [f"NCVXQP{number}", f"{n:,}", f"{known:.7g}"]
        for limit in (1, 10):
            # The values at n = 1,000 are rounded to six digits, and most are probably optimal.
            goal = known + 50 * (n == 1000)
            early = {"target": goal} if n == 1000 else {}
            x, seconds = timed(fuzzyqp.Problem(**fields), time_limit=limit, **early)
            row += [common.judged(f"{value_at(fields, x):.8g}", value_at(fields, x) <= goal), duration(seconds)]
        rows.append(row)
    common.show("NCVXQP", ["problem", "n", "known", "in 1 s", "CPU time", "in 10 s", "CPU time"], rows)


def measure_qplib() -> None:
    rows = []
    for path, known in published("qplib"):
        problem, goal = fuzzyqp.read(path), known + 1e-6 * abs(known)
        x, seconds = timed(problem, time_limit=10, target=goal)
        value = value_at(parts(problem), x)
        rows.append([path.name, problem.n, known, common.judged(f"{value:.10g}", value <= goal), duration(seconds)])
    common.show("QPLIB, with 10 s each", ["problem", "n", "best known", "reached", "CPU time"], rows)


def by_piqp(fields: dict) -> tuple[np.ndarray, float]:
    quadratic, equalities, inequalities = (sparse.csc_matrix(fields[name]) for name in ("Q", "Aeq", "A"))
    began, solver = time.process_time(), piqp.SparseSolver()
    solver.setup(
        quadratic, fields["c"], equalities, fields["beq"], inequalities, None, fields["b"], fields["lb"], fields["ub"]
    )
    solver.solve()
    return np.array(solver.result.x), time.process_time() - began


def measure_maros_large() -> None:
    rows, times = [], []
    for path, optimum in published("maros_large"):
        fields = parts(problem := fuzzyqp.read(path))
        runs = [(timed(problem), by_piqp(fields)) for _ in range(REPEATS)]
        (x, ours), (peers_x, theirs) = (min(own, key=lambda run: run[1]) for own in zip(*runs, strict=True))
        error, peers_error = (
            abs(value - optimum) / max(1, abs(optimum))
            for value in (value_at(fields, x), value_at(fields, peers_x, 1e-5))
        )
        times.append((ours, theirs))
        errors = common.judged(f"{error:.0e}", error <= 1e-5), f"{peers_error:.0e}"
        ratio = common.judged(f"{ours / theirs:.2f}", ours <= 2 * theirs)
        rows.append([path.name, f"{problem.n:,}", *errors, duration(ours), duration(theirs), ratio])
    ours, theirs = np.sum(times, axis=0)
    ratio = common.judged(f"{ours / theirs:.2f}", ours <= 2 * theirs)
    rows.append(["all", "", "", "", duration(ours), duration(theirs), ratio])
    header = ["problem", "n", "error", "PIQP's error", "vns", "PIQP", "vns / PIQP"]
    common.show(f"Large Maros–Meszaros problems: the least CPU time of {REPEATS} runs", header, rows)


def measure_growth() -> None:
    rows = []
    for n in (1000, 10_000, 100_000):
        problem = fuzzyqp.Problem(**(fields := ncvxqp(5, n)))
        x, seconds = timed(problem, max_iter=0)
        tracemalloc.start()
        timed(problem, max_iter=0)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append([f"{n:,}", f"{value_at(fields, x):.7g}", duration(seconds), f"{megabytes:.1f} MB"])
    common.show("One descent of NCVXQP5", ["n", "value", "CPU time", "arrays, without the libraries' own"], rows)


if __name__ == "__main__":
    common.show_machine()
    for sample in (fuzzyqp.Problem(**ncvxqp(9, 1000)), fuzzyqp.generate(n=4)):
        fuzzyqp.solve(sample, max_iter=1)
    for name in sys.argv[1:] or ["ncvxqp", "growth", "qplib", "maros_large"]:
        globals()[f"measure_{name}"]()
