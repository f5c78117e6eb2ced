"""How much each parameter of a method matters."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.spelling import spell
from fuzzyqp_report.inference.cells import Cells
from fuzzyqp_report.inference.ranks import ranks
from fuzzyqp_report.inference.statistics import holm

Axis = dict[str, list[int]]  # for each value or band of values, the configurations that have it
_BANDS = 4
_FEWEST_TO_TEST = 4


class Importance(NamedTuple):
    parameter: str
    share: float  # of the variance of the configurations' mean ranks
    best_values: str
    p_holm: float  # NaN on too few instances for a test


def is_numeric(values: Sequence[Any]) -> bool:
    return all(type(value) in (int, float) for value in values)


def parameter_axes(cells: Cells) -> dict[str, Axis]:
    """Those that vary. The many values of a sampled range are gathered into bands."""
    keys = dict.fromkeys(key for contender in cells.contenders for key in contender.settings)
    columns = {key: [contender.settings.get(key) for contender in cells.contenders] for key in keys}
    axes = {key: axis for key, values in columns.items() if len(axis := _axis(values)) > 1}
    if len(axes) > 1 and _is_grid(axes, len(cells.contenders)):
        return axes
    crowded = [key for key, axis in axes.items() if len(axis) > 2 * _BANDS and is_numeric(columns[key])]
    return axes | {key: _banded(axes[key]) for key in crowded}


def _axis(values: list[Any]) -> Axis:
    axis: Axis = {}
    for k in sorted(range(len(values)), key=values.__getitem__) if is_numeric(values) else range(len(values)):
        axis.setdefault("default" if values[k] is None else spell(values[k]), []).append(k)
    return axis


def _is_grid(axes: dict[str, Axis], count: int) -> bool:
    """Whether each combination of values is exactly one configuration. A sample's bands hold several."""
    value_of = [{k: value for value, members in axis.items() for k in members} for axis in axes.values()]
    combinations = {tuple(values[k] for values in value_of) for k in range(count)}
    return math.prod(map(len, axes.values())) == len(combinations) == count


def _banded(axis: Axis) -> Axis:
    """Neighbouring values together, with about as many configurations in each band."""
    bands: dict[int, list[str]] = {}
    total = sum(map(len, axis.values()))
    before = 0
    for value, members in axis.items():
        bands.setdefault(_BANDS * (2 * before + len(members)) // (2 * total), []).append(value)
        before += len(members)
    return {
        " to ".join(dict.fromkeys([values[0], values[-1]])): [k for value in values for k in axis[value]]
        for values in bands.values()
    }


def importances(cells: Cells) -> list[Importance]:
    """The strongest first. A parameter that matters only together with another does not show here."""
    table = ranks(cells)
    axes = parameter_axes(cells)
    if not len(table):
        return []
    total = _variation(table)
    found = []
    p_values = []
    for key, axis in axes.items():
        own = table
        chance = 0.0
        if not _is_grid(axes, table.shape[1]):
            # In a sample the parameters are not quite balanced, so the others' effects must not pass for this one's.
            own = _without(table, [other for name, other in axes.items() if name != key])[0]
            noise, freedom = _without(table, list(axes.values()))
            chance = (len(axis) - 1) * _variation(noise) / max(freedom, 1)
        by_value = np.column_stack([own[:, members].mean(axis=1) for members in axis.values()])
        explained = float(np.dot([*map(len, axis.values())], (by_value.mean(axis=0) - own.mean()) ** 2)) - chance
        best = list(axis)[int(by_value.mean(axis=0).argmin())]
        share = max(0.0, explained / total) if total > 1e-12 else 0.0
        found.append(Importance(key, share, best, p_holm=math.nan))
        p_values.append(_p_of_no_effect(by_value))
    if len(table) >= _FEWEST_TO_TEST:
        found = [each._replace(p_holm=p) for each, p in zip(found, holm(p_values), strict=True)]
    return sorted(found, key=lambda importance: -importance.share)


def _variation(table: Floats) -> float:
    """The sum of squares of the configurations' means."""
    return float(table.shape[1] * table.mean(axis=0).var())


def _without(table: Floats, axes: list[Axis]) -> tuple[Floats, int]:
    """What is left of each row after a least-squares fit of the axes' effects, and its degrees of freedom."""
    places = np.arange(table.shape[1])
    design = np.column_stack([places >= 0, *(np.isin(places, members) for axis in axes for members in axis.values())])
    effects, _, rank, _ = np.linalg.lstsq(design.astype(float), table.T, rcond=None)
    return table - (design @ effects).T, len(places) - int(rank)


def _p_of_no_effect(by_value: Floats) -> float:
    """The F test of an analysis of variance, with the instances as blocks."""
    count, values = by_value.shape
    centred = by_value - by_value.mean(axis=1, keepdims=True)
    effect = count * (centred.mean(axis=0) ** 2).sum()
    noise = ((centred - centred.mean(axis=0)) ** 2).sum()
    if count < 2 or effect < 1e-12:
        return 1.0
    return float(special.fdtrc(values - 1, (values - 1) * (count - 1), (count - 1) * effect / max(noise, 1e-12)))
