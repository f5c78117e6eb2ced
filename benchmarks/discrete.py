"""Whole numbers, buy-ins and counts, beside Gurobi and SCIP. Needs FUZZYQP_DATA, and `pip install gurobipy`.

Every solver gets the shuffled problem, the best known value as its target, one thread and 3 s. None is published for
the portfolios, so there it is what Gurobi finds in 3 s, or beyond its licence what vns does with another seed.
hard.py and cliques.py measure the cuts, QUBOs and cliques.
"""

import common  # isort: skip

import argparse
import contextlib
import math
import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

import numpy as np
from scipy import sparse

import discrete_checks
import discrete_sets
import fuzzyqp
import peers
from discrete_sets import Instance
from fuzzyqp import clock
from fuzzyqp_report.units import duration
from fuzzyqp_worker.solving.clocks import CpuClock

SECONDS = 3.0
OVERRUN = 1.1  # a time limit counts as kept up to this factor
PEERS = {"gurobi": peers.gurobi, "scip": peers.scip}
OUR_TOLERANCE = 1e-8
PEERS_TOLERANCE = 1e-5  # theirs on whole numbers, which rounding passes on to the rows
FRONTIER_SECONDS = 1.0
MOST_BYTES = 10**9


class Run(NamedTuple):
    gap: float  # to the best known value, and 100% without a feasible point
    is_feasible: bool
    reached: bool
    seconds: float

    def __str__(self) -> str:
        return duration(self.seconds) if self.reached else f"{self.gap:.4%} off" if self.is_feasible else "no point"

    @property
    def time_to_target(self) -> float:
        return min(self.seconds, SECONDS) if self.reached else SECONDS


class Outcome(NamedTuple):
    held_back: bool
    runs: dict[str, Run]  # of the solvers that take the problem


class Goal(NamedTuple):
    reached: float = 1.0
    gap: float = math.inf
    seconds: float = math.inf  # for each problem

    def verdict(self, kind: str, runs: list[Run]) -> str:
        text = f"{kind} {self.reached:.0%}"
        text += f", {self.gap:.2%}" * (self.gap < math.inf) + f", each in {self.seconds} s" * (self.seconds < math.inf)
        is_met = (
            all(run.is_feasible and run.time_to_target <= self.seconds for run in runs)
            and fmean(run.reached for run in runs) >= self.reached
            and fmean(run.gap for run in runs) <= self.gap
        )
        return common.judged(text, is_met)


GOALS = {
    "qkp": {"floor": Goal(0.9, 1e-4), "aim": Goal(seconds=0.1)},
    "mdp": {"floor": Goal(), "aim": Goal(seconds=0.1)},
    "qaplib": {"floor": Goal(0.75, 2e-3), "aim": Goal(0.9, 5e-4)},
    "buy_in": {"floor": Goal(0.8, 5e-4), "aim": Goal()},
    "qplib_discrete": {"floor": Goal(0.7, 1e-2), "aim": Goal(0.9, 1e-3)},
}


def timed(solve: peers.Solve) -> tuple[np.ndarray | None, float]:
    began = time.process_time()
    x = solve()
    return x, time.process_time() - began


def vns(problem: fuzzyqp.Problem, target: float | None, seconds: float, seed: int) -> peers.Solve:
    def solve() -> np.ndarray | None:
        with clock.using(CpuClock()):
            return fuzzyqp.solve(problem, seed=seed, time_limit=seconds, target=target).x

    return solve


def warm_up(problem: fuzzyqp.Problem) -> None:
    """Load the compiled search. On a copy, since a problem remembers what has been worked out about it."""
    fuzzyqp.solve(discrete_sets.shuffled(problem, 1), max_iter=2)


def attempt(instance: Instance, solve: peers.Solve, tolerance: float) -> Run:
    x, seconds = timed(solve)
    value = discrete_checks.value(instance.problem, x, tolerance)
    if value is None:
        return Run(1.0, False, False, seconds)
    sign = 1 if instance.problem.sense == "min" else -1
    gap = max(sign * (value - instance.best_known), 0) / abs(instance.best_known)
    return Run(gap, True, sign * value <= sign * instance.target and seconds <= OVERRUN * SECONDS, seconds)


def with_best_known(instance: Instance, options: argparse.Namespace) -> Instance:
    if instance.best_known is not None:
        return instance
    problem = discrete_sets.shuffled(instance.problem, 1)
    value = None
    if "gurobi" in options.peers:
        with contextlib.suppress(peers.TooLargeError):
            x = peers.discrete(peers.gurobi, problem, -math.inf, SECONDS)()
            value = discrete_checks.value(problem, x, PEERS_TOLERANCE)
    if value is None:
        value = discrete_checks.value(problem, vns(problem, None, SECONDS, options.seed + 1)(), OUR_TOLERANCE)
    assert value is not None, f"no solver finds a point of {instance.name}"
    return instance._replace(best_known=value)


def compare(instance: Instance, options: argparse.Namespace) -> Outcome:
    problem = instance.problem
    warm_up(problem)
    runs = {"vns": attempt(instance, vns(problem, instance.target, SECONDS, options.seed), OUR_TOLERANCE)}
    for name in options.peers:
        with contextlib.suppress(peers.TooLargeError):
            solve = peers.discrete(PEERS[name], problem, instance.target, SECONDS)
            runs[name] = attempt(instance, solve, PEERS_TOLERANCE)
    return Outcome(instance.held_back, runs)


def parts(outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    tuned = [outcome for outcome in outcomes if not outcome.held_back]
    held_back = [outcome for outcome in outcomes if outcome.held_back]
    return {"tuned": tuned, "held back": held_back, "all": outcomes} if held_back else {"tuned": tuned}


def runs_of(solver: str, outcomes: list[Outcome]) -> list[Run]:
    return [outcome.runs[solver] for outcome in outcomes if solver in outcome.runs]


def summary(runs: list[Run]) -> str:
    if not runs:
        return "-"
    return f"{sum(run.reached for run in runs)} of {len(runs)}, {fmean(run.gap for run in runs):.4%}"


def verdicts(name: str, outcomes: list[Outcome]) -> str:
    if name in GOALS:
        return "; ".join(goal.verdict(kind, runs_of("vns", outcomes)) for kind, goal in GOALS[name].items())
    ours = [outcome.runs["vns"] for outcome in outcomes if "gurobi" in outcome.runs]
    if not ours:
        return "not judged without Gurobi"
    return common.judged(f"floor never worse than Gurobi, on {len(ours)}", all(run.reached for run in ours))


def measure(name: str, options: argparse.Namespace) -> list[Outcome]:
    solvers = ["vns", *options.peers]
    rows, outcomes, frontier = [], [], []
    for loaded in discrete_sets.load(name, options.tuning, options.prefix, options.seed):
        instance = with_best_known(loaded, options)
        outcomes.append(compare(instance, options))
        label = instance.name + " (held back)" * instance.held_back
        runs = [str(outcomes[-1].runs.get(solver, "too large")) for solver in solvers]
        rows.append([label, instance.problem.n, f"{instance.best_known:.10g}", *runs])
        if instance.name.startswith("port5"):
            frontier.append(instance)
    if not outcomes:
        return []
    common.show(f"{name}: the CPU time to the best known value, or the gap", ["problem", "n", "best", *solvers], rows)
    rows = [
        [part, *(summary(runs_of(solver, some)) for solver in solvers), verdicts(name, some)]
        for part, some in parts(outcomes).items()
        if some
    ]
    common.show(f"{name}: best known values reached, and the mean gap", ["problems", *solvers, "vns is judged"], rows)
    if frontier:
        measure_frontier(frontier, options.seed)
    return outcomes


def measure_frontier(points: list[Instance], seed: int) -> None:
    """Each return gets an equal share of the time, and no target."""
    share = FRONTIER_SECONDS / discrete_sets.RETURNS
    fresh = [point._replace(problem=discrete_sets.shuffled(point.problem, seed)) for point in points]
    runs = [attempt(point, vns(point.problem, None, share / OVERRUN, seed), OUR_TOLERANCE) for point in fresh]
    seconds = sum(run.seconds for run in runs)
    is_met = seconds <= share * len(runs) and all(run.reached for run in runs)
    aim = common.judged(f"aim {discrete_sets.RETURNS} returns in {FRONTIER_SECONDS:g} s", is_met)
    print(f"\nThe frontier of port5 in {duration(seconds)}, against searches of 3 s each: {summary(runs)}; {aim}.")


def show_speed(by_set: dict[str, list[Outcome]]) -> None:
    published = [outcome for name, outcomes in by_set.items() if name in GOALS for outcome in outcomes]
    everything = [outcome for outcomes in by_set.values() for outcome in outcomes]
    rows = []
    for name, outcomes in (by_set | {"all but the portfolios": published} | parts(everything)).items():
        if taken := [outcome for outcome in outcomes if "gurobi" in outcome.runs]:
            ours, theirs = (geometric_mean(r.time_to_target for r in runs_of(one, taken)) for one in ("vns", "gurobi"))
            ratio = theirs / ours
            judged = common.judged("floor 30", ratio >= 30) + "; " + common.judged("aim 300", ratio >= 300)
            rows.append([name, len(taken), duration(ours), duration(theirs), f"{ratio:.1f}", judged])
    title = "The time to the best known value where Gurobi takes the problem: geometric means, with a miss as 3 s"
    if rows:
        common.show(title, ["problems", "count", "vns", "gurobi", "times sooner", "vns is judged"], rows)


def assignment(name: str = "sko64") -> fuzzyqp.Problem:
    return fuzzyqp.read(common.data_folder("qaplib") / f"{name}.dat.gz", format="qaplib")


def sparse_knapsack(n: int = 100_000) -> fuzzyqp.Problem:
    """Each item has a profit with about ten others, and half of the total weight fits."""
    rng = np.random.default_rng(0)
    pairs = sparse.coo_array((rng.integers(1, 101, 5 * n), rng.integers(n, size=(2, 5 * n))), (n, n))
    weights = rng.integers(1, 51, (1, n))
    row = {"A": weights, "b": [weights.sum() // 2]}
    return fuzzyqp.Problem(sense="max", Q=pairs + pairs.T, c=rng.integers(1, 101, n), ub=1, integer=True, **row)


def large_run(make: Callable[..., fuzzyqp.Problem], small: object) -> list[object]:
    """A row of the table, for a process that does nothing else. Its memory includes making the problem."""
    warm_up(make(small))
    problem = make()
    x, seconds = timed(vns(problem, None, SECONDS, 0))
    # getrusage would give the peak of the parent process, if that is higher.
    peak = 1024 * int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])
    value = discrete_checks.value(problem, x, OUR_TOLERANCE)
    memory = common.judged(f"{peak / 1e6:.0f} MB", peak < MOST_BYTES)
    limit = common.judged(f"{seconds:.2f} s", seconds <= OVERRUN * SECONDS)
    return [make.__name__, problem.n, "no point (MISSED)" if value is None else f"{value:.10g}", memory, limit]


def measure_large() -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = list(pool.map(large_run, (assignment, sparse_knapsack), ("nug12", 1000)))
    common.show("Large problems, with a limit of 3 s", ["problem", "n", "value", "under 1 GB", "within 10%"], rows)


if __name__ == "__main__":
    everything = [*discrete_sets.SETS, "large"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=everything, default=everything)
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    parser.add_argument("--tuning", action="store_true", help="leave out the third that is held back")
    parser.add_argument("--prefix", default="", help="take only the problems whose names begin with this")
    parser.add_argument("--seed", type=int, default=0, help="of the shuffling and the search")
    arguments = parser.parse_args()
    common.show_machine()
    show_speed({name: measure(name, arguments) for name in arguments.sets if name != "large"})
    if "large" in arguments.sets:
        measure_large()
