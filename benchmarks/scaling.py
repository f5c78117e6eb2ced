"""How the search's time and memory grow, what skew costs, and how well it keeps a time limit."""

import common  # isort: skip

import multiprocessing
import resource
import signal
import time
from concurrent.futures import ProcessPoolExecutor
from statistics import geometric_mean

import fuzzyqp
from fuzzyqp_report.units import duration


def default_search(n: int, curvature: str) -> list[object]:
    problem = fuzzyqp.generate(n=n, m=n // 2, curvature=curvature, skew=0.5)
    result = fuzzyqp.solve(problem)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [curvature, n, n // 2, result.iterations, result.evaluations, duration(result.seconds), f"{peak:.0f} MB"]


def growth() -> None:
    # A new process for each, so that the peak is its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        cases = [(n, "indefinite") for n in (100, 200, 500, 1000)] + [(1000, "convex"), (1000, "concave")]
        rows = [pool.submit(default_search, *case).result() for case in cases]
    header = ["curvature", "n", "m", "iterations", "descents", "time", "peak memory"]
    common.show("A default search on dense, skewed problems (target at n = 1,000: 30 s and 500 MB)", header, rows)


def cost_of_skew() -> None:
    rows = []
    for n, m in ((20, 0), (100, 0), (20, 10), (50, 25), (100, 50)):
        ratios = []
        for seed in range(5):
            crisp = fuzzyqp.generate(seed, n=n, m=m, spread=0)
            pair = fuzzyqp.fuzzify(crisp, 0.5, skew=1, seed=seed), crisp
            fuzzy, plain = (min(fuzzyqp.solve(p, max_iter=100).cpu_seconds for _ in range(3)) for p in pair)
            ratios.append(fuzzy / plain)
        rows.append([n, m, f"{geometric_mean(ratios):.2f}", common.judged(f"{max(ratios):.2f}", max(ratios) <= 2)])
    common.show("Time of skewed / crisp for 100 iterations (target: 2)", ["n", "m", "mean", "worst of 5"], rows)


def punctuality() -> None:
    rows = []
    for n in (20, 200, 1000):
        problem = fuzzyqp.generate(n=n, skew=0.5)
        for limit in (0.05, 0.5, 3):
            began = time.perf_counter()
            status = fuzzyqp.solve(problem, time_limit=limit).status
            late = time.perf_counter() - began - limit
            rows.append([n, duration(limit), status, common.judged(duration(late), late <= max(0.05, limit / 10))])
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 1)
    began = time.perf_counter()
    try:
        fuzzyqp.solve(problem, time_limit=60)
    except KeyboardInterrupt:
        late = time.perf_counter() - began - 1
        rows.append([problem.n, "Ctrl-C", "interrupted", common.judged(duration(late), late <= 1)])
    common.show("Overrun (target: 10% or 50 ms; Ctrl-C: 1 s)", ["n", "limit", "status", "late by"], rows)


if __name__ == "__main__":
    common.show_machine()
    growth()
    cost_of_skew()
    punctuality()
