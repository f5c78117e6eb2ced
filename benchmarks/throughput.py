"""What the queue and the database cost, with two workers and Redis.

Usage: throughput.py [short] [trivial] [million] [single] [recovery] [release]
Needs Redis and Postgres installed, and `pip install optuna`. It starts its own servers.
For `release`, FUZZYQP_RELEASE names the `fuzzyqp` command of another installation, which is run beside this one.
"""

import common  # isort: skip

import contextlib
import itertools
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import psutil
from sqlalchemy import text

import fuzzyqp
import servers
from fuzzyqp_db.codec.identity import jobs_of
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.studies.definitions import load_problem, load_study
from fuzzyqp_report.units import duration
from lab import COMMAND, Lab, study_text

WORKERS = 2
ROUNDS = 3  # of which the median is shown, since a shared machine's speed drifts
KINDS = ("sqlite", "postgres")
TRIVIAL = "vns\nmax_iter = 0"
problems: list[fuzzyqp.Problem] = []


@contextlib.contextmanager
def fresh(kind: str, study: str) -> Iterator[Lab]:
    with tempfile.TemporaryDirectory() as folder, Lab(Path(folder)) as lab:
        address = postgres.new_database() if kind == "postgres" else f"{folder}/study.sqlite"
        lab.environment |= {"FUZZYQP_DB": address, "FUZZYQP_BROKER": redis.url}
        lab.write(study)
        yield lab


def watched(lab: Lab, *arguments: object) -> tuple[float, float]:
    """A command's seconds, and the peak MB of the largest of its processes."""
    began, peak = time.perf_counter(), 0
    process = psutil.Popen(
        [lab.command, *map(str, arguments)],
        cwd=lab.folder,
        env=lab.environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    while True:
        with contextlib.suppress(psutil.Error, OSError, StopIteration):
            for member in (process, *process.children()):
                lines = Path(f"/proc/{member.pid}/status").read_text().splitlines()
                peak = max(peak, int(next(line for line in lines if line.startswith("VmHWM")).split()[1]))
        with contextlib.suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
            assert process.wait(0.25) == 0, arguments
            return time.perf_counter() - began, peak / 1024


def query(lab: Lab, sql: str) -> float:
    with Database(lab.db) as database, database.reading() as connection:
        return float(connection.scalar(text(sql)))


def drain(lab: Lab) -> tuple[float, float]:
    """Jobs a second from the worker's registration to its last result, and its peak MB."""
    _, peak = watched(lab, "worker", "--drain", "--workers", WORKERS)
    status = lab.status()
    assert status["done"] == status["total"]
    seconds = query(lab, "SELECT max(finished_at) FROM results") - query(lab, "SELECT min(started_at) FROM workers")
    return status["done"] / seconds, peak


def bare_solve(job: tuple[int, int, dict]) -> None:
    fuzzyqp.solve(problems[job[0]], seed=job[1], **job[2])


def bare_pool(lab: Lab) -> float:
    """The same solves in a ProcessPoolExecutor, in chunks, with the problems already in memory."""
    with Database(lab.db) as database:
        study = load_study(database, "s")
        problems[:] = [load_problem(database, instance.id) for instance in study.instances]
    params = study.configurations[0].params
    jobs = [(index, seed, params) for index in range(len(problems)) for _, _, seed in jobs_of(study, index)]
    bare_solve(jobs[0])
    began = time.perf_counter()
    with ProcessPoolExecutor(WORKERS) as pool:
        list(pool.map(bare_solve, jobs, chunksize=max(1, len(jobs) // 200)))
    return len(jobs) / (time.perf_counter() - began)


def short() -> None:
    iteration = fuzzyqp.solve(fuzzyqp.generate(n=20, skew=0.5), max_iter=2000).seconds / 2000
    rows = []
    for length, target in ((0.1, 0.9), (0.01, 0.8), (0.001, 0.5)):
        method = f"vns\nmax_iter = {max(1, round(length / iteration) - 3)}"
        for kind in KINDS:
            rounds = []
            for _ in range(ROUNDS):
                with fresh(kind, study_text(method, n=20, count=20, restarts=round(1.6 / length))) as lab:
                    lab("submit", "study.toml")
                    rounds.append((bare_pool(lab), drain(lab)[0]))
            pool, ours = sorted(rounds, key=lambda rates: rates[1] / rates[0])[ROUNDS // 2]
            share = common.judged(f"{ours / pool:.0%}", ours / pool >= target)
            rows.append([kind, duration(WORKERS / pool), f"{pool:,.1f}", f"{ours:,.1f}", f"{target:.0%}", share])
    common.show("Jobs a second beside a bare pool", ["database", "job", "pool", "fuzzyqp", "target", "share"], rows)


def release() -> None:
    """The two take turns. A method that only waits costs both the same, whatever their searches cost."""
    if not (other := os.environ.get("FUZZYQP_RELEASE")):
        print("\nSkipped: FUZZYQP_RELEASE does not name another installation's command.")
        return
    studies = {
        "vns, no iteration": study_text(TRIVIAL, n=2, count=60, restarts=500),
        "waits 1 ms": study_text("unruly:slow\nseconds = 0.001", n=2, count=20, restarts=400),
        "waits 10 ms": study_text("unruly:slow\nseconds = 0.01", n=2, count=20, restarts=50),
    }
    rows = []
    for (job, study), kind in itertools.product(studies.items(), KINDS):
        rates: dict[str, list[float]] = {other: [], COMMAND: []}
        for _, command in itertools.product(range(ROUNDS), rates):
            with fresh(kind, study) as lab:
                lab.command = command
                lab("submit", "study.toml")
                rates[command].append(drain(lab)[0])
        theirs, ours = median(rates[other]), median(rates[COMMAND])
        share = common.judged(f"{ours / theirs:.0%}", ours >= 0.9 * theirs)
        rows.append([kind, job, f"{theirs:,.0f}", f"{ours:,.0f}", share])
    common.show("Jobs a second beside a release (target: 90%)", ["database", "job", "release", "this", "share"], rows)


def optuna_trials(url: str, count: int) -> None:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        study_name="s", storage=url, sampler=optuna.samplers.RandomSampler(), load_if_exists=True
    )
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=count)


def trivial() -> None:
    rows = []
    for kind in KINDS:
        with fresh(kind, study_text(TRIVIAL, n=2, count=100, restarts=500)) as lab:
            lab("submit", "study.toml")
            ours, _ = drain(lab)
            url = f"sqlite:///{lab.folder}/optuna.sqlite"
            url = postgres.new_database().replace("postgresql", "postgresql+psycopg") if kind == "postgres" else url
            with ProcessPoolExecutor(WORKERS) as pool:
                pool.submit(optuna_trials, url, 1).result()
                list(pool.map(optuna_trials, [url] * WORKERS, [5] * WORKERS))
                began = time.perf_counter()
                list(pool.map(optuna_trials, [url] * WORKERS, [300] * WORKERS))
                theirs = 300 * WORKERS / (time.perf_counter() - began)
        rows.append(
            [kind, f"{theirs:,.0f}", f"{ours:,.0f}", common.judged(f"{ours / theirs:.0f}×", ours >= 25 * theirs)]
        )
    common.show("Trivial jobs a second (target: 25×)", ["database", "Optuna", "fuzzyqp", "ratio"], rows)


def server_cpu(server: servers.Server) -> float:
    main = psutil.Process(server.process.pid)
    return sum(main.cpu_times()[:4]) + sum(sum(child.cpu_times()[:2]) for child in main.children())


def status_seconds(lab: Lab) -> float:
    return median(timeit.repeat(lambda: lab("status"), repeat=ROUNDS, number=1))


def million() -> None:
    rows = []
    for kind in KINDS:
        rates = []
        for jobs in (100_000, 1_000_000):
            with fresh(kind, study_text(TRIVIAL, n=2, count=jobs // 1000, restarts=1000)) as lab:
                submit, submit_peak = watched(lab, "submit", "study.toml")
                waiting_status = status_seconds(lab)
                before = server_cpu(postgres), server_cpu(redis)
                rate, worker_peak = drain(lab)
                costs = [
                    (server_cpu(server) - then) / jobs * 1e6
                    for server, then in zip((postgres, redis), before, strict=True)
                ]
                status = max(waiting_status, status_seconds(lab))
                export, export_peak = watched(lab, "export", "s", "--format", "jsonl")
                size = (
                    "pg_database_size(current_database())"
                    if kind == "postgres"
                    else "page_count * page_size FROM pragma_page_count, pragma_page_size"
                )
                disk = query(lab, f"SELECT {size}") / jobs
            rates.append(rate)
            with redis.client() as client:
                broker = client.info("memory")["used_memory_peak"] / 2**20
            peaks = f"{submit_peak:.0f} / {worker_peak:.0f} / {export_peak:.0f}"
            times = map(duration, (submit, status, export))
            rows.append(
                [
                    kind,
                    jobs,
                    f"{rate:,.0f}",
                    f"{rate / rates[0]:.0%}",
                    *times,
                    peaks,
                    f"{broker:.1f}",
                    f"{disk:.0f}",
                    *(f"{cost:.1f}" for cost in costs),
                ]
            )
    header = [
        "database",
        "jobs",
        "jobs/s",
        "share",
        "submit",
        "status",
        "export",
        "MB: submit / worker / export",
        "Redis MB",
        "bytes/job",
        "Postgres µs/job",
        "Redis µs/job",
    ]
    common.show("Scale (targets: 80%, submit 60 s, status 1 s, 500 MB a process, Redis 50 MB)", header, rows)


def single() -> None:
    """Jobs long enough to travel alone, which is when one result costs the servers the most."""
    jobs, processes = 3000, 40
    with fresh("postgres", study_text("unruly:slow\nseconds = 0.3", n=20, count=30, restarts=jobs // 30)) as lab:
        lab("submit", "study.toml")
        before = server_cpu(postgres), server_cpu(redis)
        watched(lab, "worker", "--drain", "--workers", processes)
        costs = [
            duration((server_cpu(server) - then) / jobs) for server, then in zip((postgres, redis), before, strict=True)
        ]
    common.show(
        f"Server CPU for a result that travels alone ({processes} processes that sleep 0.3 s a job)",
        ["Postgres", "Redis"],
        [costs],
    )


def recovery() -> None:
    rows = []
    for kind in KINDS:
        with fresh(kind, study_text("unruly:gated", count=1, restarts=1)) as lab:
            lab("submit", "study.toml")
            doomed = lab.start("worker", "--workers", 1)
            lab.wait_until("running", 1)
            lab.start("worker", "--workers", 1)
            time.sleep(4)
            doomed.kill()
            began = time.perf_counter()
            servers.wait_for(lambda: len(list(lab.folder.glob("solving-*"))) == 2)
            seconds = time.perf_counter() - began
        rows.append([kind, common.judged(duration(seconds), seconds <= 30)])
    common.show("From kill -9 of a worker until its job runs again (target: 30 s)", ["database", "time"], rows)


if __name__ == "__main__":
    common.show_machine()
    parts = {part.__name__: part for part in (short, trivial, million, single, recovery, release)}
    with servers.Redis() as redis, servers.Postgres() as postgres:
        for name in sys.argv[1:] or parts:
            parts[name]()
