"""Cuts and QUBOs, beside D-Wave's samplers. Usage: hard.py [gset] [beasley] [palubeckis] [box]

Needs FUZZYQP_DATA, and `pip install dwave-samplers`. Every instance is shuffled first.
The problems are binary, as their files are read. With `box`, vns gets them as continuous ones over the unit box.
"""

import common  # isort: skip

import sys
import time
from statistics import fmean, geometric_mean

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler
from scipy import sparse

import fuzzyqp
import hard_sets
from fuzzyqp_report.units import duration
from hard_sets import Binary

SEEDS = 5
AS_BOX = "box" in sys.argv


def vns(instance: Binary, seconds: float, seed: int = 0, to_target: bool = True) -> tuple[float, float]:
    """The value, and the CPU seconds."""
    problem, target = instance.problem(AS_BOX), instance.best_known - 1e-6 if to_target else None
    began = time.process_time()
    x = fuzzyqp.solve(problem, seed=seed, time_limit=seconds, target=target).x
    seconds = time.process_time() - began
    return instance.value(x), seconds


def dwave_model(instance: Binary) -> dimod.BinaryQuadraticModel:
    pairs = sparse.triu(instance.quadratic, format="coo")
    return dimod.BinaryQuadraticModel.from_numpy_vectors(-instance.linear, (*pairs.coords, -pairs.data), 0, "BINARY")


def sampled(
    instance: Binary, sampler: dimod.Sampler, model: dimod.BinaryQuadraticModel, **options
) -> tuple[float, float]:
    began = time.process_time()
    samples = sampler.sample(model, num_reads=1, **options)
    seconds = time.process_time() - began
    values = samples.first.sample
    return instance.value(np.array([values[j] for j in range(len(instance.linear))], float)), seconds


def annealed(instance: Binary, seconds: float) -> tuple[float, float]:
    """One read with as many sweeps as fill the time. What a call costs before its first sweep is not counted."""
    sampler, model, trial = SimulatedAnnealingSampler(), dwave_model(instance), 10**7 // len(instance.linear)
    setting_up, with_trial = (sampled(instance, sampler, model, num_sweeps=count, seed=1)[1] for count in (1, trial))
    sweeps = int(trial * seconds / (with_trial - setting_up))
    value, spent = sampled(instance, sampler, model, num_sweeps=sweeps, seed=1)
    return value, spent - setting_up


def gap(instance: Binary, value: float) -> float:
    return (instance.best_known - value) / instance.best_known


def measure_gset() -> None:
    rows, gaps, small_misses = [], [], []
    for instance in hard_sets.load("gset"):
        instance = instance.shuffled(0)
        (ours, our_time), (theirs, their_time) = vns(instance, 3, to_target=False), annealed(instance, 3)
        gaps.append((gap(instance, ours), gap(instance, theirs)))
        small_misses += [instance.name] * (len(instance.linear) <= 2000 and ours < instance.best_known)
        values = (f"{value:.0f}" for value in (instance.best_known, ours, theirs))
        rows.append([instance.name, len(instance.linear), *values, duration(our_time), duration(their_time)])
    common.show("Gset, 3 s each", ["graph", "n", "best known", "vns", "annealing", "vns's time", "annealing's"], rows)
    ours, theirs = map(fmean, zip(*gaps, strict=True))
    print(f"\nMean gaps: vns {ours:.3%}, annealing {theirs:.3%}, a ratio of {ours / theirs:.2f}.")
    print("With n ≤ 2,000, vns missed the best known cut on:", ", ".join(small_misses) or "none", flush=True)


def measure_beasley(cap: float = 3.0) -> None:
    rows, ratios = [], []
    for instance in hard_sets.load("qubo", "bqp"):
        instance = instance.shuffled(0)
        sampler, model = TabuSampler(), dwave_model(instance)
        setting_up = min(sampled(instance, sampler, model, timeout=0, num_restarts=0)[1] for _ in range(3))
        limits = {"timeout": int(1000 * cap), "energy_threshold": 1e-6 - instance.best_known}
        ours = [vns(instance, cap, seed) for seed in range(SEEDS)]
        theirs = [sampled(instance, sampler, model, seed=seed, **limits) for seed in range(SEEDS)]
        reached = [sum(value >= instance.best_known for value, _ in runs) for runs in (ours, theirs)]
        our_time, whole = fmean(seconds for _, seconds in ours), fmean(seconds for _, seconds in theirs)
        ratios.append((whole / our_time, max(whole - setting_up, 1e-3) / our_time))
        times = duration(our_time), duration(whole), duration(setting_up)
        rows.append([instance.name, *(f"{count} of {SEEDS}" for count in reached), *times])
    header = ["problem", "vns reached", "tabu reached", "vns", "tabu", "tabu's setting up"]
    common.show("Beasley: the mean CPU time to the best known value", header, rows)
    whole, net = map(geometric_mean, zip(*ratios, strict=True))
    print(f"\nTabu takes {whole:.1f} times as long, or {net:.1f} times without its setting up.", flush=True)


def measure_palubeckis() -> None:
    rows = []
    for instance in hard_sets.load("qubo", "p"):
        instance = instance.shuffled(0)
        ours, seconds = vns(instance, 10)
        limits = {"timeout": 10_000, "energy_threshold": 1e-6 - instance.best_known}
        theirs, their_seconds = sampled(instance, TabuSampler(), dwave_model(instance), seed=0, **limits)
        gaps = (f"{gap(instance, value):.4%}" for value in (ours, theirs))
        rows.append([instance.name, *gaps, duration(seconds), duration(their_seconds)])
    common.show("Palubeckis, with 10 s each", ["problem", "vns's gap", "tabu's gap", "vns", "tabu"], rows)


if __name__ == "__main__":
    common.show_machine()
    fuzzyqp.solve(fuzzyqp.generate(generator="maxcut", spread=0).replace(integer=not AS_BOX), max_iter=1)
    for name in [word for word in sys.argv[1:] if word != "box"] or ["gset", "beasley", "palubeckis"]:
        globals()[f"measure_{name}"]()
