"""A race of 128 configurations on 100 instances, beside the full grid and beside Optuna.

    python benchmarks/racing.py [grid] [chance] [quality] [time]

Only `time` depends on the machine's load. `quality` and `time` need Optuna.
"""

from common import judged, show, show_machine, usable_cores  # isort: skip

import argparse
import multiprocessing
import tempfile
import time
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy import stats

from fuzzyqp.scoring.race_plan import Race, read_race
from fuzzyqp.scoring.race_rules import Scores, decided
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.records import Configuration
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_producer.submitting import expand
from fuzzyqp_report.evidence.stored import stored_evidence
from fuzzyqp_report.inference.comparisons import compare_pairs
from fuzzyqp_report.inference.ranks import best_contender
from fuzzyqp_report.inference.statistics import holm, sign_test
from fuzzyqp_report.inference.verdict import reach_verdict
from fuzzyqp_report.options import ReportOptions
from fuzzyqp_study.running import complete_study
from racing_tasks import TASKS, TIMED, Task, optuna_search

ALPHA = 0.05
FRESH = 300  # instances on which two winners meet


def raced(task: Task, seed: int, folder: Path) -> tuple[Configuration, int]:
    """The winner of a real race, and the jobs that it took, those on the instances held out included."""
    db = folder / f"race-{task.name}-{seed}.sqlite"
    counts = complete_study(task.write(folder, seed, race=True), db, None, None)
    with Database(db) as database, open_study(database, task.name) as reader:
        return reader.study.configurations[read_race(reader.study.race).finalists[0]], counts.done


def against_the_grid(folder: Path, tasks: list[Task], seeds: int) -> None:
    rows, shares, told = [], [], 0
    for task in tasks:
        for seed in range(seeds):
            winner, jobs = raced(task, seed, folder)
            db = folder / f"race-{task.name}-{seed}.sqlite"  # whose jobs the grid need not repeat
            full = complete_study(task.write(folder, seed, race=False), db, None, None).done
            with Database(db) as database, open_study(database, task.name) as reader:
                cells = reach_verdict(stored_evidence(reader), ReportOptions()).cells
            best = best_contender(cells)
            tests = compare_pairs(cells, [(best, k) for k in range(len(cells.labels)) if k != best], ALPHA)
            test = next((test for test in tests if test.b == winner.label), None)
            tally = f"{test.wins}-{test.ties}-{test.losses}" if test else "the same"
            p_values = [f"{p:.2g}" for p in (test.p, test.p_holm)] if test else ["", ""]
            rows.append([task.name, seed, jobs, f"{jobs / full:.1%}", tally, *p_values])
            shares.append(jobs / full)
            told += test is not None and test.winner == test.a
    header = ["task", "seed", "jobs", "of the grid's", "grid's best against the winner", "p", "Holm's p"]
    show("The race beside the full grid", header, rows)
    print(judged(f"At most {max(shares):.1%} of the grid's jobs", max(shares) <= 0.15))
    print(judged(f"The grid tells its best from the winner in {told} of {len(rows)}", not told))


def _declares_a_win(race: Race, table: np.ndarray) -> bool:
    stages = np.array(race.stages)

    def results(columns: list[int], stage: int) -> Scores:
        seen = table[stages <= stage][:, columns]
        return Scores(stats.rankdata(seen, axis=1), np.arange(len(seen)), np.zeros((len(columns), 1)))

    best, *others = table[stages == race.rounds][:, decided(race, results).finalists].T
    return min(holm([sign_test((best < other).sum(), (best > other).sum()) for other in others])) <= ALPHA


def by_chance(folder: Path, races: int) -> None:
    """Every result is an independent draw, so any difference that the last test declares, either way, is false."""
    rows, rng = [], np.random.default_rng(0)
    for baselines in ((), ("multistart",), ("multistart", "nasseri", "luozhong")):
        with expand(TASKS[0].write(folder, 0, race=True, baselines=baselines)) as expanded:
            race = read_race(expanded.study.race)
        share = fmean(_declares_a_win(race, rng.random((100, len(race.runs)))) for _ in range(races))
        rows.append([len(baselines), races, judged(f"{share:.1%}", share <= ALPHA)])
    show("Configurations that do not differ", ["baselines", "simulated races", "a difference is declared"], rows)


def _duel(task: Task, seed: int, folder: Path, winner: Configuration, jobs: int) -> tuple[float, float, int]:
    """The mean gaps of our winner and of Optuna's on fresh instances, and Optuna's trials."""
    theirs, trials = optuna_search(task, task.cases(folder, seed), seed, jobs)
    fresh = task.cases(folder, 1000 + seed, FRESH)
    ours, others = (
        fmean(task.gap(case, params | task.judging) for case in fresh) for params in (winner.params, theirs)
    )
    return ours, others, trials


def quality(folder: Path, tasks: list[Task], seeds: int) -> None:
    for task in tasks:
        races = [raced(task, seed, folder) for seed in range(seeds)]
        with multiprocessing.Pool(usable_cores()) as pool:
            duels = pool.starmap(_duel, [(task, seed, folder, *race) for seed, race in enumerate(races)], chunksize=1)
        rows = [[seed, races[seed][1], trials, f"{a:.4%}", f"{b:.4%}"] for seed, (a, b, trials) in enumerate(duels)]
        header = ["seed", "jobs", "Optuna's trials", "race", "Optuna"]
        show(f"{task.name}: the winner's mean gap on {FRESH} fresh instances", header, rows)
        ours, theirs, _ = np.array(duels).T
        wins, losses = int((ours < theirs).sum()), int((ours > theirs).sum())
        print(f"The race is better on {wins} seeds and worse on {losses} (p = {sign_test(wins, losses):.2g}).")
        print(judged(f"The mean is {ours.mean():.4%} against {theirs.mean():.4%}", ours.mean() <= theirs.mean()))


def wall_time(folder: Path) -> None:
    """Ours counts starting the workers and making the instances. Optuna is given both."""
    cores, cases = usable_cores(), TIMED.cases(folder, 0)
    began = time.perf_counter()
    _, jobs = raced(TIMED, 0, folder)
    ours = time.perf_counter() - began
    rows = [["fuzzyqp", "SQLite", cores, f"{ours:.1f}", ""]]
    for stored, processes in ((True, cores), (False, 1)):
        began = time.perf_counter()
        optuna_search(TIMED, cases, 0, jobs, processes, folder / f"optuna-{processes}.sqlite" if stored else None)
        theirs = time.perf_counter() - began
        share = f"{ours / theirs:.2f}"
        if stored and processes == cores:  # like for like
            share = judged(share, ours <= theirs / 5)
        rows.append(["Optuna", "SQLite" if stored else "memory", processes, f"{theirs:.1f}", share])
    show(f"{jobs:,} jobs of 10 ms", ["tuner", "results kept in", "processes", "seconds", "our time as a share"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["grid", "chance", "quality", "time"])
    parser.add_argument("--seeds", type=int, help="by default 3 for grid and 10 for quality")
    parser.add_argument("--task", action="append", choices=[task.name for task in TASKS])
    options = parser.parse_args()
    tasks = [task for task in TASKS if not options.task or task.name in options.task]
    show_machine()
    parts = {
        "grid": lambda folder: against_the_grid(folder, tasks, options.seeds or 3),
        "chance": lambda folder: by_chance(folder, 4000),
        "quality": lambda folder: quality(folder, tasks, options.seeds or 10),
        "time": wall_time,
    }
    for part in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[part](Path(folder))


if __name__ == "__main__":
    main()
