"""Quality against time: the summary, the verdict at equal time, convergence and performance profiles."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import ticker

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp_report import drawing
from fuzzyqp_report.cells import Cells, gaps
from fuzzyqp_report.comparisons import compare_pairs
from fuzzyqp_report.document import PAIR, TALLY, TESTED, Column, Plot, Section, Table, percent, time, whole
from fuzzyqp_report.ordering import yager
from fuzzyqp_report.ranks import by_method, mean_cpu
from fuzzyqp_report.selection import MOST_FEATURED
from fuzzyqp_report.timing import TIMES, Timing, read_timing
from fuzzyqp_report.units import counted
from fuzzyqp_report.verdict import Verdict

_GAP = (
    "A gap is by how much Yager's index is worse than the instance's target, relative to the target's size."
    " The target is the instance's reference or else the best value that any run found. A hit is a gap of at"
    " most 0.001%. With wide, skewed spreads, a point that wins by Kerre's comparison can have the larger gap."
)


def _common(cells: Cells) -> Cells:
    """The instances answered by all contenders that have answered any, so that means compare like with like."""
    active = np.flatnonzero(cells.answered.any(axis=0))
    return cells.select(np.flatnonzero(cells.answered[:, active].all(axis=1) & ~np.isnan(cells.target)))


def quality(verdict: Verdict) -> Section | None:
    cells = _common(verdict.cells)
    grids, solved = cells.grids, ~np.isnan(cells.grids.value[..., 0])
    if not solved.any():
        return None
    gap = np.nansum(gaps(yager(grids.value), cells.target[:, None], cells.coefficient[:, None]), axis=0)
    gap, cpu = gap / np.where(solved.any(axis=0), solved.sum(axis=0), np.nan), mean_cpu(cells)
    hit_rate = np.where(cells.answered.any(axis=0), (grids.hits / np.maximum(grids.runs, 1)).mean(axis=0), np.nan)
    timed = bool((cpu > 0).any())
    table = Table(
        "summary",
        f"Each configuration over the {counted(len(solved), 'instance')} that all have answered. The mean gap"
        " is over those that it solved.",
        [
            Column("label", "configuration"),
            whole("solved"),
            percent("mean_gap", "mean gap"),
            percent("hit_rate", "hit rate"),
            *[time("cpu_seconds", "CPU")] * timed,
        ],
        [
            {
                "label": label,
                "solved": solved[:, k].sum(),
                "mean_gap": gap[k],
                "hit_rate": hit_rate[k],
                "cpu_seconds": cpu[k],
            }
            for k, label in enumerate(cells.labels)
        ],
    )
    blocks: list[str | Table | Plot] = [_GAP, table]
    if len(cpu) > 1 and ((cpu > 0) & ~np.isnan(gap)).any():
        blocks.insert(1, _scatter(cells, gap, cpu))
    return Section("quality", "Quality against time" if timed else "Quality", blocks, {"summary": table.rows})


def _scatter(cells: Cells, gap: Floats, cpu: Floats) -> Plot:
    few = len(cpu) <= MOST_FEATURED
    series = {label: [k] for k, label in enumerate(cells.labels)} if few else by_method(cells)
    if len(series) > MOST_FEATURED:
        series = {"a configuration": list(range(len(cpu)))}
    figure, axes = drawing.canvas(3.0)
    shown = np.where(cpu > 0, cpu, np.nan)
    handles = [
        axes.plot(
            shown[members], gap[members], linestyle="", markersize=7 if few else 4, alpha=0.85, **drawing.marker(k)
        )[0]
        for k, members in enumerate(series.values())
    ]
    axes.set_xlim(np.nanmin(shown) / 2, np.nanmax(shown) * 2)
    drawing.time_axis(axes, "CPU time for an instance")
    drawing.gap_axis(axes, "mean gap")
    axes.set_ylim(min(-2e-5, 2 * np.nanmin(gap)), max(1e-3, 3 * np.nanmax(gap)))
    drawing.legend(figure, handles, list(series))
    rows = list(zip(cells.labels, cpu, gap, strict=True))
    return Plot("quality-time", "Lower and further left is better.", figure, ("label", "cpu_seconds", "mean_gap"), rows)


def traced(verdict: Verdict) -> Iterator[Section]:
    design = verdict.design
    cells = design.tested.select(columns=design.featured)
    timed = [k for k, seconds in enumerate(mean_cpu(cells)) if seconds > 0]
    cells = _common(cells.select(columns=timed))
    if not timed or not cells.instances:
        return
    pairs = [(timed.index(a), timed.index(b)) for a, b in design.featured_pairs if a in timed and b in timed]
    timing = read_timing(verdict.evidence, cells, pairs)
    if pairs:
        yield _equal_time(verdict, timing)
    if timing.reached.any() or (timing.gap < 1).any():
        yield Section("convergence", "Convergence", [*_curves(timing, verdict.featured_note)])
    if len(timed) > 1 and np.isfinite(timing.to_target).any():
        yield Section("profiles", "Performance profiles", [_profiles(timing, verdict.featured_note)])


def _equal_time(verdict: Verdict, timing: Timing) -> Section:
    cells, pairs = timing.cells, list(timing.ahead)
    tests = compare_pairs(cells, pairs, verdict.options.alpha, list(timing.ahead.values()))
    rows = [
        vars(test) | {"by_default": int((np.abs(cells.by_base(timing.by_default[pair])) == 1).sum())}
        for pair, test in zip(pairs, tests, strict=True)
    ]
    columns = [*PAIR, *TALLY[:3], whole("by_default", "by default"), *TESTED]
    table = Table("equal-time", f"Sign tests at equal CPU time.{verdict.featured_note}", columns, rows)
    how = (
        "On each instance, a configuration's restarts are laid end to end, and both sides are stopped at the total of"
        " the one that used less. The best points by then are compared. A side that has no point yet loses by default."
    )
    return Section("equal-time", "At equal CPU time", [how, table], {"equal_time": table.rows})


def _curves(timing: Timing, note: str) -> Iterator[Plot]:
    labels = timing.cells.labels
    first = max(0, int(((timing.gap < 0.999) | (timing.reached > 0)).any(axis=0).argmax()) - 1)
    ends = np.clip(np.searchsorted(TIMES, timing.longest), first, len(TIMES) - 1) + 1
    captions = {
        "convergence": (
            "The mean gap of a run against its CPU time. A run that has no point yet counts as 100%, as does a"
            " larger gap."
        ),
        "targets": (
            "The share of targets that a run has reached, of five on each instance: gaps from 10% down to 0.001%."
        ),
    }
    for (slug, caption), curves in zip(captions.items(), (np.maximum(timing.gap, 0), timing.reached), strict=True):
        figure, axes = drawing.canvas(3.0)
        handles = []
        for k, end in enumerate(ends):
            look: dict[str, Any] = drawing.line(k) | drawing.marker(k) | {"markevery": [-1], "clip_on": False}
            handles += axes.plot(TIMES[first:end], curves[k, first:end], **look)
        axes.set_xlim(TIMES[first], max(TIMES[ends.max() - 1] * 1.3, TIMES[first] * 5))
        drawing.time_axis(axes, "CPU time of a run")
        if slug == "convergence":
            drawing.gap_axis(axes, "mean gap")
        else:
            axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
            axes.set_ylabel("targets reached")
        axes.set_ylim(0, 1.02)
        drawing.legend(figure, handles, labels)
        rows = [(labels[k], TIMES[t], curves[k, t]) for k, end in enumerate(ends) for t in range(first, end)]
        header = "label", "cpu_seconds", "mean_gap" if slug == "convergence" else "share"
        yield Plot(slug, f"{caption} A curve ends with its longest run.{note}", figure, header, rows)


def profile(costs: Floats, factors: Floats) -> Floats:
    """Dolan and Moré's: for each contender, the share of instances on which it is within each factor of the best."""
    costs = np.maximum(costs, 1e-9)
    best = costs.min(axis=1, keepdims=True)
    ratios = np.sort(costs / np.where(np.isfinite(best), best, 1), axis=0)
    return np.array([np.searchsorted(column, factors, side="right") for column in ratios.T]) / len(costs)


def _profiles(timing: Timing, note: str) -> Plot:
    costs, labels = np.maximum(timing.to_target, 1e-9), timing.cells.labels
    widest = np.nanmax(np.where(np.isfinite(costs), costs, 0).max(axis=1) / costs.min(axis=1))
    factors = np.geomspace(1, max(4, 1.5 * widest), 200)
    shares = profile(costs, factors)
    figure, axes = drawing.canvas(3.0)
    handles = [axes.step(factors, share, where="post", **drawing.line(k))[0] for k, share in enumerate(shares)]
    axes.set_xscale("log", base=2 if factors[-1] < 100 else 10)
    axes.xaxis.set_major_formatter(lambda factor, _: f"{factor:,.0f}×")
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    axes.set(xlim=(1, factors[-1]), ylim=(-0.01, 1.02), xlabel="factor of the fastest's time", ylabel="instances")
    drawing.legend(figure, handles, labels)
    caption = (
        "The share of instances on which a configuration hits the target within a factor of the fastest's time."
        f" The time is all that its restarts spent before a hit, divided by their hits.{note}"
    )
    rows = [
        (label, *point)
        for label, share in zip(labels, shares, strict=True)
        for point in zip(factors, share, strict=True)
    ]
    return Plot("performance-profiles", caption, figure, ("label", "factor", "share"), rows)
