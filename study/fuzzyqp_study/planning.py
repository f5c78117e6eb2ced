"""Count a study's jobs, and estimate its time and disk from a short pilot."""

import math
import random
import time
from pathlib import Path
from statistics import fmean
from typing import Any

from fuzzyqp import kernels
from fuzzyqp.errors import FuzzyQPError, describe_error
from fuzzyqp.methods.registry import Method, find_method
from fuzzyqp.solving.solve import run_method
from fuzzyqp_db.packing import unpack_problem
from fuzzyqp_db.records import Configuration, Instance
from fuzzyqp_producer.submitting import Expanded, expand

# From benchmarks/throughput.py: what claiming and storing a job add to its time, and to a SQLite file beside
# x and the trace.
_OVERHEAD_SECONDS = 1e-4
_OVERHEAD_BYTES = 200
_MOST_SAMPLES = 30


def plan_study(path: Path, workers: int, pilot_seconds: float) -> dict[str, Any]:
    """Stores nothing. `at_least` marks estimates for which the pilot was too short."""
    with expand(path) as expanded:
        study = expanded.study
        kernels.load()
        share = pilot_seconds / len(study.configurations)
        rows = [
            _pilot(expanded, entry, find_method(entry.method, path.parent), share) for entry in study.configurations
        ]
        disk = sum(len(expanded.packed(instance)) + 300 for instance in study.instances)
    jobs, cpu = sum(row["jobs"] for row in rows), sum(row["jobs"] * row["seconds_each"] for row in rows)
    point_bytes = 8 * fmean(instance.attributes["n"] for instance in study.instances)
    disk += sum(row["jobs"] * (_OVERHEAD_BYTES + point_bytes + row.pop("trace_bytes")) for row in rows)
    return {
        "name": study.name,
        "instances": len(study.instances),
        "jobs": jobs,
        "workers": workers,
        "seconds": max((cpu + jobs * _OVERHEAD_SECONDS) / workers, *(row["seconds_each"] for row in rows)),
        "cpu_seconds": cpu,
        "bytes": round(disk),
        "at_least": any(row["at_least"] for row in rows),
        "configurations": rows,
    }


def _spread_over_sizes(instances: list[Instance]) -> list[Instance]:
    """A sample in which every beginning covers the range of sizes about evenly."""
    shuffled = random.Random(0).sample(instances, len(instances))
    by_size = sorted(shuffled, key=lambda instance: (instance.attributes["n"], instance.attributes["m"]))
    golden = (math.sqrt(5) - 1) / 2
    return [by_size[int((0.9 + k * golden) % 1 * len(by_size))] for k in range(_MOST_SAMPLES)]


def _pilot(expanded: Expanded, configuration: Configuration, method: Method, budget: float) -> dict[str, Any]:
    study = expanded.study
    limit, deadline = configuration.time_limit, time.monotonic() + budget
    seconds: list[float] = []
    traces, at_least = [], False
    for seed, instance in enumerate(_spread_over_sizes(study.instances)):
        if seconds and time.monotonic() > deadline:
            break
        problem, cap = unpack_problem(expanded.packed(instance)), max(budget, 0.2)
        try:
            result = run_method(problem, method, configuration.params, seed, limit and min(limit, cap), cutoff=cap)
        except Exception as error:
            raise FuzzyQPError(f"{configuration.label} failed on {instance.name}: {describe_error(error)}") from None
        cut_short = result.stopped == "time" or result.seconds >= cap
        seconds.append(limit if limit and cut_short else result.seconds)
        traces.append(result.trace.nbytes)
        at_least |= cut_short and not limit
    return {
        "label": configuration.label,
        "jobs": len(study.instances) * (study.restarts if configuration.random else 1),
        "samples": len(seconds),
        "seconds_each": fmean(seconds),
        "at_least": at_least,
        "trace_bytes": fmean(traces),
    }
