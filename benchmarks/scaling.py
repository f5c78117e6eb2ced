"""How the search's time and memory grow, what fuzziness and a search of your own cost, and how time limits hold."""

import common  # isort: skip

import multiprocessing
import resource
import runpy
import signal
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean

import fuzzyqp
from fuzzyqp_report.units import duration


def default_search(generator: str, n: int, time_limit: float | None) -> list[object]:
    fuzzyqp.solve(fuzzyqp.generate(generator=generator, n=20), max_iter=1)
    problem = fuzzyqp.generate(generator=generator, n=n, skew=0.5, **{"degree": 10} if generator == "maxcut" else {})
    result = fuzzyqp.solve(problem, time_limit=time_limit)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    nonzeros = problem.objective.quadratic.nonzeros
    return [
        generator,
        f"{n:,}",
        f"{nonzeros:,}",
        time_limit,
        result.evaluations,
        duration(result.seconds),
        f"{peak:.0f} MB",
    ]


def growth() -> None:
    cases = [("random", n, None) for n in (100, 500, 1000)] + [("maxcut", 10**k, None) for k in (3, 4, 5)]
    cases += [("maxcut", 10**5, 10), ("maxcut", 10**6, 10)]
    # A new process for each, so that the peak is its own.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = [pool.submit(default_search, *case).result() for case in cases]
    header = ["generator", "n", "nonzeros of Q", "time limit", "descents", "time", "peak memory, generation included"]
    common.show("A default search on skewed problems", header, rows)


def least_time(problem: fuzzyqp.Problem, *method: object, **options: object) -> float:
    return min(fuzzyqp.solve(problem, *method, **options).cpu_seconds for _ in range(3))


def cost_of_fuzziness() -> None:
    rows = []
    for n, m in ((20, 0), (100, 0), (20, 10), (50, 25)):
        ratios = []
        for seed in range(5):
            crisp = fuzzyqp.generate(seed, n=n, m=m, spread=0)
            triangles, trapezoids = (fuzzyqp.fuzzify(crisp, 0.5, skew=1, seed=seed, core=core) for core in (0, 0.3))
            times = [least_time(problem, max_iter=100) for problem in (crisp, triangles, trapezoids)]
            ratios.append((times[1] / times[0], times[2] / times[1]))
        rows.append(
            [n, m, *(f"{geometric_mean(each):.2f}, at most {max(each):.2f}" for each in zip(*ratios, strict=True))]
        )
    common.show("Times of 100 iterations", ["n", "m", "skewed triangles / crisp", "trapezoids / triangles"], rows)


def own_search() -> None:
    method = runpy.run_path(str(Path(__file__).parent.parent / "examples" / "own_vns.py"))["toward_a_random_point"]
    rows = []
    for m in (100, 20, 0):
        problem = fuzzyqp.generate(n=200, m=m)
        built_in, own = least_time(problem, max_evaluations=101), least_time(problem, method, rounds=100)
        rows.append([200, m, duration(built_in), duration(own), f"{own / built_in:.2f}"])
    common.show("101 descents", ["n", "m", "vns", "examples/own_vns.py", "ratio"], rows)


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
    cost_of_fuzziness()
    own_search()
    punctuality()
