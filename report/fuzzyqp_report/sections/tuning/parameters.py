"""A parameter study in detail: the best configurations by group, and what each parameter does."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.spelling import spell
from fuzzyqp_report.content import BestEntry, Row, SectionEntries
from fuzzyqp_report.inference.cells import Cells, known_mean
from fuzzyqp_report.inference.comparisons import compare_pairs, net_wins
from fuzzyqp_report.inference.groups import instance_groups
from fuzzyqp_report.inference.ranks import mean_cpu, ranks
from fuzzyqp_report.inference.verdict import Verdict
from fuzzyqp_report.render import drawing
from fuzzyqp_report.render.document import TALLY, TESTED, Column, Plot, Section, Table, decimal, percent, time, whole
from fuzzyqp_report.sections.tuning.choices import Choice, choice_within, choices
from fuzzyqp_report.sections.tuning.effects import Axis, importances, parameter_axes
from fuzzyqp_report.units import counted

_MOST_NAMED = 6
_MOST_HEAT_CELLS = 900


def parameters(verdict: Verdict) -> Section | None:
    alpha = verdict.options.alpha
    is_race = verdict.raced is not None
    groups = {} if is_race else instance_groups(verdict.cells)
    best = []
    effects: list[Row] = []
    strengths: list[Row] = []
    maps = list[Plot]()
    basis = _basis(verdict)
    for choice in choices(verdict):
        method = choice.best.method
        cells = choice.field
        within = {name: choice_within(cells.select(rows), alpha) for name, rows in groups.items()}
        best += [_row(group, each) for group, each in ({"all": choice} | within).items() if each.count]
        table = ranks(cells)
        if not len(table):
            continue
        axes = parameter_axes(cells)
        means = table.mean(axis=0)
        found = importances(cells)
        effects += [{**row, "method": method} for key in axes for row in _effect(cells, axes, key, means, alpha)]
        strengths += [each._asdict() | {"method": method} for each in found]
        strongest = [each.parameter for each in found[:2]]
        if len(strongest) == 2 and len(axes[strongest[0]]) * len(axes[strongest[1]]) <= _MOST_HEAT_CELLS:
            chosen = {key: axis for key, axis in axes.items() if key in strongest}
            maps.append(_heat_map(f"parameters-{len(maps) + 1}", method, chosen, means, len(axes) > 2))
            maps[-1].caption += basis
    if not best:
        return None
    tables = _best_table(best, verdict), _importance_table(strengths, basis), _effect_table(effects, basis)
    if is_race:
        note = f"A race measures the parameters only roughly, and cannot rule out an effect.{basis}"
    else:
        note = "A group's best is chosen and tested on that group's instances, which flatters it."
    shown = [_without_empty_columns(table) for table in tables if table.rows]
    blocks: list[str | Table | Plot] = [note] if is_race or groups else []
    blocks += [*shown[:2], *maps, *shown[2:]]
    data: SectionEntries = {
        "best_configurations": best,
        "parameter_effects": tables[2].rows,
        "parameter_importance": tables[1].rows,
    }
    return Section("parameters", "Parameters", blocks, data)


def _basis(verdict: Verdict) -> str:
    """For the captions of a race, whose parameters are measured on far fewer instances than the study has."""
    race = verdict.evidence.race
    raced = verdict.raced
    if race is None or raced is None:
        return ""
    first = raced.select(np.flatnonzero(np.array(race.stages) == 0))
    return f" This rests on the race's first {counted(first.base_count, verdict.unit)}, where every configuration ran."


def _without_empty_columns(table: Table) -> Table:
    columns = [column for column in table.columns if any(row[column.key] is not None for row in table.rows)]
    return replace(table, columns=columns)


def _row(group: str, choice: Choice) -> BestEntry:
    return {
        "method": choice.best.method,
        "group": group,
        "count": choice.count,
        "best": choice.best.label,
        "fastest": choice.fastest,
        "not_distinguishable": choice.alike,
    }


def _best_table(entries: list[BestEntry], verdict: Verdict) -> Table:
    is_race = verdict.raced is not None
    others = "survived the race" if is_race else "a sign test with Holm's correction does not show to be worse"
    caption = f"Each method's configuration of the lowest mean rank, and the others that {others}."
    if verdict.design.chosen_on is not None:
        caption += " In the group all, the best is chosen on one half of the instances and tested on the other."
    return Table(
        "best-configurations",
        caption,
        [
            *(Column(key, key) for key in ("method", "group")),
            whole("count", f"{verdict.unit}s"),
            Column("best", "best"),
            Column("fastest", "fastest of all these"),
            Column("others", "also survived" if is_race else "not shown to be worse"),
        ],
        [
            {
                "method": entry["method"],
                "group": entry["group"],
                "count": entry["count"],
                "best": entry["best"],
                "fastest": entry["fastest"],
                "others": _some(entry["not_distinguishable"]),
            }
            for entry in entries
        ],
    )


def _importance_table(rows: list[Row], basis: str) -> Table:
    return Table(
        "parameter-importance",
        "The share of the variance of the configurations' mean ranks that each parameter explains by itself, and"
        " the F test of its effect, with the instances as blocks. Unless the configurations form a full grid, the"
        " other parameters' effects are taken out first, also in choosing the best value, and a share is less what"
        f" chance would explain.{basis}",
        [
            *(Column(key, key) for key in ("method", "parameter")),
            percent("share", "share"),
            Column("best_values", "best value"),
            TESTED[1],
        ],
        rows,
        grouped=True,
    )


def _effect_table(rows: list[Row], basis: str) -> Table:
    caption = f"Each value's mean rank among its method's configurations.{basis}"
    tested = (
        " The value of the lowest mean rank is set against each other, in all pairs of configurations that differ in"
        " that parameter alone. An instance counts once in the sign test, for the value that wins more of the pairs."
        " Holm's correction is within a parameter. The best value is chosen on the same instances, which flatters it."
    )
    return Table(
        "parameter-effects",
        caption + tested if any(row["pairs"] for row in rows) else caption,
        [
            *(Column(key, key) for key in ("method", "parameter", "value")),
            decimal("mean_rank", "mean rank"),
            time("cpu_seconds", "CPU"),
            whole("pairs"),
            whole("wins", "best wins"),
            *TALLY[1:3],
            *TESTED[:2],
        ],
        rows,
        grouped=True,
    )


def _some(labels: list[str]) -> str:
    more = f" and {len(labels) - _MOST_NAMED} more (see report.json)" if len(labels) > _MOST_NAMED else ""
    return "; ".join(labels[:_MOST_NAMED]) + more or "none"


def _by_other_settings(members: list[int], rest: list[tuple[str, ...]]) -> dict[tuple[str, ...], list[int]]:
    """A band of a sampled range has many configurations that agree in all the other parameters."""
    found: dict[tuple[str, ...], list[int]] = {}
    for k in members:
        found.setdefault(rest[k], []).append(k)
    return found


def _effect(cells: Cells, axes: dict[str, Axis], key: str, means: Floats, alpha: float) -> Iterator[Row]:
    axis = axes[key]
    cpu = mean_cpu(cells)
    best = min(axis, key=lambda value: means[axis[value]].mean())
    rest = [
        tuple(spell(contender.settings.get(other)) for other in axes if other != key) for contender in cells.contenders
    ]
    leading = _by_other_settings(axis[best], rest)
    pairs: dict[str, int] = {}
    results: dict[str, Floats] = {}
    for value, members in axis.items():
        blocks = [(leading[same], own) for same, own in _by_other_settings(members, rest).items() if same in leading]
        if value != best and blocks:
            pairs[value] = sum(len(ours) * len(theirs) for ours, theirs in blocks)
            # An instance counts once, for the value that wins more of the pairs.
            results[value] = np.sign(known_mean(np.array([net_wins(cells, *block) for block in blocks])))
    named = [(axis[best][0], axis[value][0]) for value in results]
    tests = dict(zip(results, compare_pairs(cells, named, alpha, list(results.values())), strict=True))
    for value, members in axis.items():
        tested = vars(tests[value]) if value in tests else dict.fromkeys(("wins", "ties", "losses", "p", "p_holm"))
        yield tested | {
            "pairs": pairs.get(value),
            "parameter": key,
            "value": value,
            "mean_rank": means[members].mean(),
            "cpu_seconds": cpu[members].mean(),
        }


def _heat_map(slug: str, method: str, axes_by_key: dict[str, Axis], means: Floats, averaged: bool) -> Plot:
    (down, rows), (across, columns) = axes_by_key.items()
    grid = np.array(
        [
            [means[both].mean() if (both := sorted({*r} & {*c})) else np.nan for c in columns.values()]
            for r in rows.values()
        ]
    )
    figure, axes = drawing.canvas(min(6.5, max(2.4, 1.3 + 0.3 * len(rows))))
    image = axes.imshow(grid, cmap="cividis_r", aspect="auto", origin="lower")
    names = [drawing.short(value, 24).replace(" to ", " to\n") for value in columns]
    tilt = 45 if sum(len(name.split("\n")[0]) for name in names) > 45 else 0
    axes.set_xticks(range(len(columns)), names, rotation=tilt)
    axes.set_yticks(range(len(rows)), [drawing.short(value, 24) for value in rows])
    axes.set(xlabel=drawing.short(across), ylabel=drawing.short(down))
    for (i, j), rank in np.ndenumerate(grid) if len(columns) <= 12 else ():
        if not np.isnan(rank):
            axes.text(
                j,
                i,
                f"{rank:.1f}",
                ha="center",
                va="center",
                size=8,
                color="white" if 2 * rank > np.nanmin(grid) + np.nanmax(grid) else "black",
            )
    figure.colorbar(image, label="mean rank")
    how = ", averaged over its other parameters" if averaged else ""
    caption = f"The mean rank of {method} by {down} and {across}{how}. Lower is better."
    values = [(r, c, grid[i, j]) for i, r in enumerate(rows) for j, c in enumerate(columns)]
    return Plot(slug, caption, figure, (down, across, "mean_rank"), values)
