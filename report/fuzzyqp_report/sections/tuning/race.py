"""The picture of a race, and its entry in `report.json`."""

import itertools
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from fuzzyqp.scoring.race_plan import Race
from fuzzyqp_report.content import RaceEntry
from fuzzyqp_report.inference.cells import Cells
from fuzzyqp_report.inference.comparisons import Comparison, compare_pairs
from fuzzyqp_report.inference.verdict import Verdict
from fuzzyqp_report.render import drawing
from fuzzyqp_report.render.document import Plot
from fuzzyqp_report.sections.tuning.effects import is_numeric

_MOST_LINES = 500


def confirmations(race: Race, raced: Cells, verdict: Verdict) -> list[Comparison]:
    """The best against each other finalist, on the instances held out."""
    held_out = raced.select(verdict.cells.instance_ids, race.finalists)
    return compare_pairs(held_out, [(0, k) for k in range(1, len(race.finalists))], verdict.options.alpha)


def race_data(race: Race, raced: Cells, confirmed: list[Comparison]) -> RaceEntry:
    best = raced.contenders[race.finalists[0]] if race.finalists else None
    return {
        "best": best.label if best else None,
        "best_method": best.method if best else None,
        "best_params": best.settings if best else None,
        "survivors": [raced.labels[k] for k in race.alive],
        "jobs": race.jobs,
        "full_jobs": race.full_jobs,
        "confirmed": [comparison.entry() for comparison in confirmed],
        "rounds": [
            {"instances": end, "survivors": [raced.labels[k] for k in survivors]}
            for end, survivors in zip(_ends(race), race.survivors, strict=False)
        ],
        "held_out": [instance.name for i, instance in enumerate(raced.instances) if race.is_held_out(i)],
    }


def _ends(race: Race) -> list[int]:
    return list(itertools.accumulate(map(race.stages.count, range(race.rounds + 1))))


def race_picture(race: Race, raced: Cells, best: int, parameter: str | None) -> Plot:
    """How many were left in each round and, below that, which values of a parameter of the best's method."""
    ends = _ends(race)
    opened = range(min(race.stage + 1, race.rounds))
    reached = {k: ends[stage] for stage in opened for k in race.alive_in(stage)}
    figure, counting = drawing.canvas(4.6 if parameter else 2.6)
    caption = "The race: how many of a method's configurations ran on each instance. The instances held out are shaded."
    panels = [counting]
    if parameter is not None:
        grid = figure.add_gridspec(2, height_ratios=(2, 3))
        counting.set_subplotspec(grid[0])
        panels.append(figure.add_subplot(grid[1], sharex=counting))
        counting.tick_params(labelbottom=False)
        _lifelines(panels[1], race, raced, reached, best, parameter)
        caption += f" Below, each line is a configuration at its value of {parameter}, and ends where it left the race."
        if any(best in group and len(group) > _MOST_LINES for group in race.groups):
            caption += f" Only the {_MOST_LINES} that lasted longest are drawn."
    for series, group in enumerate(race.groups):
        members = set(group)
        counts = [len(members.intersection(race.entrants[stage])) for stage in opened]
        if race.finalists:
            counts.append(len(members.intersection(race.finalists)))
        edges = [0, *ends[: len(counts)]]
        counting.stairs(counts, edges, baseline=None, **drawing.line(series))
        for count, left, before in zip(counts, edges, [0, *counts], strict=False) if len(race.groups) == 1 else ():
            if count != before:
                counting.annotate(f"{count:,}", (left, count), (2, 2), textcoords="offset points", size=8)
    if len(race.groups) > 1:
        drawing.legend(figure, counting.patches[:], [raced.contenders[group[0]].method for group in race.groups])
    counting.set(yscale="log", ylabel="configurations", ylim=(0.7, 2 * max(map(len, race.groups))), xlim=(0, ends[-1]))
    counting.yaxis.set(major_formatter="{x:,.0f}", minor_locator=ticker.NullLocator())
    for panel in panels:
        panel.axvspan(ends[-2], ends[-1], color=drawing.GREY, alpha=0.4, linewidth=0, zorder=0)
    panels[-1].set_xlabel("instances, in the order of the race")
    rows = [(raced.labels[k], count, k in race.alive) for k, count in reached.items()]
    return Plot("race", caption, figure, ("configuration", "raced_instances", "survived"), rows)


def _lifelines(axes: Axes, race: Race, raced: Cells, reached: dict[int, int], best: int, parameter: str) -> None:
    group = next(group for group in race.groups if best in group)
    values: list[Any] = [raced.contenders[k].settings.get(parameter) for k in group]
    if is_numeric(values) and len(set(values)) > 8:
        heights = np.array(values, dtype=float)
        if heights.min() > 0 and np.median(heights) < heights.max() / 4:
            axes.set_yscale("log")
            axes.yaxis.set(major_formatter="{x:g}", minor_formatter=ticker.NullFormatter())
    else:
        names = ["default" if value is None else str(value) for value in values]
        levels = list(map(str, sorted(set(values)))) if is_numeric(values) else list(dict.fromkeys(names))
        axes.set_yticks(range(len(levels)), [drawing.short(level, 16) for level in levels])
        heights = np.zeros(len(group))
        for height, level in enumerate(levels):
            members = sorted((j for j, name in enumerate(names) if name == level), key=lambda j: reached[group[j]])
            heights[members] = height + np.linspace(-0.4, 0.4, len(members) + 2)[1:-1]
    shown = sorted(range(len(group)), key=lambda j: -reached[group[j]])[:_MOST_LINES]
    colours = [drawing.BLUE if group[j] in race.alive else "#999999" for j in shown]
    axes.hlines(heights[shown], 0, [reached[group[j]] for j in shown], colors=colours, linewidth=0.7)
    height = heights[group.index(best)]
    end = len(race.stages) if race.finalists else reached[best]
    axes.hlines(height, 0, end, colors=drawing.VERMILION, linewidth=2)
    name = "the best" if race.finalists else "the leader"
    axes.annotate(name, (end, height), (-2, 3), textcoords="offset points", ha="right", color=drawing.VERMILION)
    axes.set_ylabel(drawing.short(parameter))
