"""A parameter study's answer: each method's best configuration, and what each parameter does."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.spelling import spell
from fuzzyqp_report import drawing
from fuzzyqp_report.cells import Cells
from fuzzyqp_report.comparisons import Pair, compare_pairs, head_to_head
from fuzzyqp_report.document import TALLY, TESTED, Column, Plot, Section, Table, decimal, time, whole
from fuzzyqp_report.groups import instance_groups
from fuzzyqp_report.ranks import best_contender, by_method, mean_cpu, ranks
from fuzzyqp_report.verdict import Verdict

Axis = dict[str, list[int]]  # for each value, the configurations that have it
_MOST_NAMED = 6
_MOST_HEAT_CELLS = 900


def parameters(verdict: Verdict) -> Section | None:
    alpha, groups = verdict.options.alpha, instance_groups(verdict.cells)
    best, effects, sentences, maps = [], [], [], list[Plot]()
    for method, columns in by_method(verdict.cells).items():
        if len(columns) < 2 or not len(table := ranks(cells := verdict.cells.select(columns=columns))):
            continue
        overall = _best(method, "all", cells, alpha)
        best += [overall, *(_best(method, name, cells.select(rows), alpha) for name, rows in groups.items())]
        sentences.append(f"The best of {method}'s {len(columns)} configurations is {_choice(overall)}")
        axes, means = _axes(cells), table.mean(axis=0)
        effects += [row | {"method": method} for key in axes for row in _effect(cells, axes, key, means, alpha)]
        strongest = sorted(axes, key=lambda key: -np.ptp([means[members].mean() for members in axes[key].values()]))[:2]
        if len(strongest) == 2 and len(axes[strongest[0]]) * len(axes[strongest[1]]) <= _MOST_HEAT_CELLS:
            chosen = {key: axis for key, axis in axes.items() if key in strongest}
            maps.append(_heat_map(f"parameters-{len(maps) + 1}", method, chosen, means, len(axes) > 2))
    if not best:
        return None
    best_table = Table(
        "best-configurations",
        "Each method's configuration of the lowest mean rank, and those that a sign test with Holm's"
        " correction does not show to be worse.",
        [
            *(Column(key, key) for key in ("method", "group")),
            whole("count", f"{verdict.unit}s"),
            Column("best", "best"),
            Column("fastest", "fastest that is not worse"),
            Column("others", "cannot be told from the best"),
        ],
        [row | {"others": _some(row["not_distinguishable"])} for row in best if row["count"]],
    )
    effect_table = Table(
        "parameter-effects",
        "Each value's mean rank among its method's configurations, and the sign test of the best value"
        " against it, with the other parameters held equal.",
        [
            *(Column(key, key) for key in ("method", "parameter", "value")),
            decimal("mean_rank", "mean rank"),
            time("cpu_seconds", "CPU"),
            whole("wins", "best wins"),
            *TALLY[1:3],
            *TESTED[:2],
        ],
        effects,
    )
    caution = (
        "These are chosen and tested on the same instances, which flatters the best. Confirm a choice with"
        " another seed."
    )
    blocks: list[str | Table | Plot] = [*sentences, caution, best_table, *maps, *[effect_table] * bool(effects)]
    data = {"best_configurations": [row for row in best if row["count"]], "parameter_effects": effect_table.rows}
    return Section("parameters", "Parameters", blocks, data)


def _some(labels: list[str]) -> str:
    more = f" and {len(labels) - _MOST_NAMED} more (see report.json)" if len(labels) > _MOST_NAMED else ""
    return "; ".join(labels[:_MOST_NAMED]) + more or "none"


def _choice(row: dict[str, Any]) -> str:
    if not (alike := row["not_distinguishable"]):
        return f"{row['best']}, which is shown to be better than every other."
    others = alike[0] if len(alike) == 1 else f"{len(alike)} others"
    faster = "" if row["fastest"] == row["best"] else f" The fastest choice is {row['fastest']}."
    return f"{row['best']}, but {others} cannot be told from it.{faster}"


def _best(method: str, group: str, cells: Cells, alpha: float) -> dict[str, Any]:
    best, cpu = best_contender(cells), np.nan_to_num(mean_cpu(cells))
    others = [k for k in range(len(cpu)) if k != best]
    tests = compare_pairs(cells, [(best, k) for k in others], alpha)
    alike = [k for k, test in zip(others, tests, strict=True) if test.winner != cells.labels[best]]
    return {
        "method": method,
        "group": group,
        "count": len(ranks(cells)),
        "best": cells.labels[best],
        "fastest": cells.labels[min([best, *alike], key=cpu.__getitem__)],
        "not_distinguishable": [cells.labels[k] for k in alike],
    }


def _axes(cells: Cells) -> dict[str, Axis]:
    axes: dict[str, Axis] = {}
    for key in dict.fromkeys(key for contender in cells.contenders for key in contender.settings):
        values = [contender.settings.get(key) for contender in cells.contenders]
        numeric = all(type(value) in (int, float) for value in values)
        axis: Axis = {}
        for k in np.argsort(np.array(values), kind="stable").tolist() if numeric else range(len(values)):
            axis.setdefault("default" if values[k] is None else spell(values[k]), []).append(k)
        if len(axis) > 1:
            axes[key] = axis
    return axes


def _effect(cells: Cells, axes: dict[str, Axis], key: str, means: Floats, alpha: float) -> Iterator[dict[str, Any]]:
    axis, cpu = axes[key], mean_cpu(cells)
    best = min(axis, key=lambda value: means[axis[value]].mean())
    rest = [
        tuple(spell(contender.settings.get(other)) for other in axes if other != key) for contender in cells.contenders
    ]
    counterpart = {rest[k]: k for k in axis[best]}
    matched: dict[str, list[Pair]] = {
        value: pairs
        for value, members in axis.items()
        if value != best and (pairs := [(counterpart[rest[k]], k) for k in members if rest[k] in counterpart])
    }
    # An instance counts once, for the value that wins under more settings of the other parameters.
    results = []
    for pairs in matched.values():
        each = np.array([head_to_head(cells, a, b) for a, b in pairs])
        results.append(np.where(np.isnan(each).all(axis=0), np.nan, np.sign(np.nansum(each, axis=0))))
    tests = dict(
        zip(matched, compare_pairs(cells, [pairs[0] for pairs in matched.values()], alpha, results), strict=True)
    )
    for value, members in axis.items():
        tested = vars(tests[value]) if value in tests else dict.fromkeys(("wins", "ties", "losses", "p", "p_holm"))
        yield tested | {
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
    figure, axes = drawing.canvas(min(6.5, 1.3 + 0.3 * len(rows)))
    image = axes.imshow(grid, cmap="cividis_r", aspect="auto", origin="lower")
    tilt = 45 if sum(map(len, columns)) > 45 else 0
    axes.set_xticks(range(len(columns)), [drawing.short(value, 16) for value in columns], rotation=tilt)
    axes.set_yticks(range(len(rows)), [drawing.short(value, 16) for value in rows])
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
    figure.colorbar(image, label="mean rank (lower is better)")
    caption = f"The mean rank of {method} by {down} and {across}{', averaged over its other parameters' * averaged}."
    values = [(r, c, grid[i, j]) for i, r in enumerate(rows) for j, c in enumerate(columns)]
    return Plot(slug, caption, figure, (down, across, "mean_rank"), values)
