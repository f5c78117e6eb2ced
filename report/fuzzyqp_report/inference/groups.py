"""Groups of instances that share the value of an attribute, such as a size or a curvature."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fuzzyqp.numbers.arrays import Ints
from fuzzyqp.numbers.spelling import spell
from fuzzyqp_report.inference.cells import Cells

_MOST_VALUES = 8


def instance_groups(cells: Cells) -> dict[str, Ints]:
    """The rows of each group. An attribute that is constant, or that only repeats another, makes none."""
    groups: dict[str, Ints] = {}
    partitions: list[set[bytes]] = []
    for key in dict.fromkeys(key for instance in cells.instances for key in instance.attributes):
        parts = dict(_split(key, [instance.attributes.get(key) for instance in cells.instances]))
        partition = {rows.tobytes() for rows in parts.values()}
        if len(parts) > 1 and partition not in partitions:
            partitions.append(partition)
            groups |= parts
    return groups


def _split(key: str, values: list[Any]) -> Iterator[tuple[str, Ints]]:
    spelled = np.array([spell(value) for value in values])
    distinct = {text: value for text, value in zip(spelled.tolist(), values, strict=True) if value is not None}
    numeric = all(type(value) in (int, float) for value in distinct.values())
    if len(distinct) <= _MOST_VALUES:
        for text in sorted(distinct, key=distinct.__getitem__) if numeric else distinct:
            yield f"{key} = {text}", np.flatnonzero(spelled == text)
    elif numeric:
        numbers = np.array(values, dtype=np.float64)
        quarter = np.searchsorted(np.nanquantile(numbers, [0.25, 0.5, 0.75]), numbers)
        for k in range(4):
            if len(rows := np.flatnonzero((quarter == k) & ~np.isnan(numbers))):
                yield f"{key} = {numbers[rows].min():g} to {numbers[rows].max():g}", rows
