"""CPU time to the published optimum, beside other solvers. Usage: optima.py [SET…] [PEER…]

Needs FUZZYQP_DATA, and `pip install gurobipy`, whose free licence covers these sizes.
"""

import common  # isort: skip

import sys
import time
from statistics import geometric_mean

import numpy as np

import fuzzyqp
import peers
from fuzzyqp.methods.engines.choice import ENGINES
from fuzzyqp_report.units import duration

SEEDS = 5
GLOBAL_PEERS = peers.gurobi, peers.scip, peers.scipy_multistart
SETS = {
    "boxqp": (3.0, GLOBAL_PEERS),
    "randqp": (3.0, GLOBAL_PEERS),
    "globallib": (3.0, GLOBAL_PEERS),
    "maros_meszaros": (10.0, (peers.piqp,)),
}


def violation(problem: fuzzyqp.Problem, x: np.ndarray) -> float:
    """Checked here with plain NumPy, and not by the solver that is on trial."""
    rows = np.vstack([problem.A, problem.Aeq, -problem.Aeq, np.eye(problem.n), -np.eye(problem.n)])
    sides = np.concatenate([problem.b, problem.beq, -problem.beq, problem.ub, -problem.lb])
    return float(((rows @ x - sides) / np.maximum(1, np.abs(rows * np.clip(x, -1e6, 1e6)).max(axis=1))).max())


def timed(solve: peers.Solve, problem: fuzzyqp.Problem, optimum: float, cap: float) -> tuple[float, bool, bool]:
    """The seconds, which are the cap for a miss; whether it reached the optimum; and whether it was infeasible."""
    began = time.process_time()
    x = solve()
    seconds = time.process_time() - began
    if x is None:
        return cap, False, False
    value = x @ problem.Q[..., 1] @ x / 2 + problem.c[:, 1] @ x + problem.constant.mode
    # The others work to tolerances of 1e-6, and are given ten times that.
    infeasible = violation(problem, x) > (1e-8 if solve.__module__ == __name__ else 1e-5)
    reached = abs(value - optimum) <= 1.05e-5 * max(1, abs(optimum)) and not infeasible and seconds <= cap
    return seconds if reached else cap, reached, infeasible


def vns(problem: fuzzyqp.Problem, target: float, cap: float, seed: int) -> peers.Solve:
    fresh = problem.replace(constant=problem.constant)  # made anew, so that nothing of an earlier run is at hand
    return lambda: fuzzyqp.solve(fresh, target=target, time_limit=cap, seed=seed).x


def measure(name: str, chosen: set[str]) -> None:
    cap, rivals = SETS[name]
    rivals = [rival for rival in rivals if rival.__name__ in chosen] or rivals
    runs: dict[str, list[tuple[float, bool, bool]]] = {}
    for path, optimum in common.public_problems(name):
        problem = fuzzyqp.read(path)
        target = optimum + 1e-5 * max(1, abs(optimum)) * (1 if problem.sense == "min" else -1)
        ours = [timed(vns(problem, target, cap, seed), problem, optimum, cap) for seed in range(SEEDS)]
        seconds, reached, infeasible = zip(*ours, strict=True)
        runs.setdefault("vns", []).append((sum(seconds) / SEEDS, all(reached), any(infeasible)))
        for rival in rivals:
            runs.setdefault(rival.__name__, []).append(timed(rival(problem, target, cap), problem, optimum, cap))
    rows = []
    for solver, found in runs.items():
        seconds, reached, infeasible = zip(*found, strict=True)
        ratio = geometric_mean(theirs / own[0] for theirs, own in zip(seconds, runs["vns"], strict=True))
        times = duration(geometric_mean(seconds)), duration(max(seconds))
        rows.append([solver, f"{sum(reached)} of {len(found)}", sum(infeasible), *times, f"{ratio:,.2f}"])
    header = ["solver", "reached", "infeasible", "geometric mean", "slowest", "time / vns"]
    common.show(f"{name}, with a cap of {cap:g} s; vns is the mean of {SEEDS} seeds", header, rows)


if __name__ == "__main__":
    common.show_machine()
    warm_up = fuzzyqp.generate(n=4, spread=0)
    for solver in (*GLOBAL_PEERS, peers.piqp):
        solver(warm_up, 0, 1)()
    for engine in ENGINES:
        engine.compile()
    for name in [word for word in sys.argv[1:] if word in SETS] or SETS:
        measure(name, set(sys.argv[1:]))
