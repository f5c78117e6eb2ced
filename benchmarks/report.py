"""The report's time and memory, on 100,000 and 1,000,000 results. Usage: report.py [FOLDER TO KEEP THE REPORTS IN]

The results are made up, since only their number matters: every job gets a random value and a trace of six rows.
"""

import common  # isort: skip

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fuzzyqp
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.queue import claims, leases
from fuzzyqp_producer.submitting import expand, record
from fuzzyqp_report.units import duration
from lab import COMMAND, study_text

FIVE = ("vns", "multistart", "luozhong", "nasseri", "kheirfam")
GRID = (f"vns\nmax_iter = {list(range(10, 210, 10))}\nt_max = {list(range(1, 11))}",)
# The methods, the restarts, and the instances for a million results.
SHAPES = {"5 configurations": (FIVE, 20, 10_000), "200 configurations": (GRID, 1, 5000)}


def fill(folder: Path, study: str) -> int:
    (folder / "study.toml").write_text(study)
    rng = np.random.default_rng(0)
    template = claims.result_row(0, 1, fuzzyqp.solve(fuzzyqp.generate()))
    with Database(folder / "fuzzyqp.sqlite", create=True) as database, expand(folder / "study.toml") as expanded:
        total = record(database, expanded)
        holder = claims.Holder(leases.register(database, "w", {}, host="h", process="", version="0", slots=1), 0)
        while batch := claims.claim(database, holder, 1, 10_000):
            effort = np.array([job.configuration_id for job in batch])[:, None]
            modes = np.sort(rng.exponential(20 / (3 + effort), (len(batch), 6)).round())[:, ::-1] - 100
            times = np.sort(rng.random((len(batch), 6))) * effort / 100
            traces = np.dstack([times, times, modes - 10, modes, modes + 12])
            keys = "seconds", "cpu_seconds", "low", "mode", "high"
            rows = [
                template._replace(
                    job_id=job.id, trace=trace.tobytes(), **dict(zip(keys, trace[-1].tolist(), strict=True))
                )
                for job, trace in zip(batch, traces, strict=True)
            ]
            claims.settle(database, holder, rows)
    return total


def measure(folder: Path, out: Path) -> tuple[float, float]:
    began = time.perf_counter()
    process = subprocess.Popen([COMMAND, "report", "s", "--out", out], cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    return time.perf_counter() - began, usage.ru_maxrss / 1024


if __name__ == "__main__":
    common.show_machine()
    rows = []
    for shape, (methods, restarts, instances) in SHAPES.items():
        times = []
        for count in (instances // 10, instances):
            with tempfile.TemporaryDirectory() as name:
                study = study_text(
                    *methods, restarts=restarts, n='[4, 5]\ncurvature = ["convex", "concave"]', count=count // 4
                )
                total, out = (
                    fill(Path(name), study),
                    Path(sys.argv[1] if sys.argv[1:] else name, f"{len(rows)}").absolute(),
                )
                seconds, peak = measure(Path(name), out)
                page = (out / "index.html").stat().st_size / 1e6
            times.append(seconds)
            rows.append(
                [
                    shape,
                    count,
                    total,
                    duration(seconds),
                    f"{seconds / times[0]:.1f}×",
                    f"{peak:.0f} MB",
                    f"{page:.1f} MB",
                ]
            )
    header = ["shape", "instances", "results", "time", "growth", "peak memory", "page"]
    common.show("The report", header, rows)
