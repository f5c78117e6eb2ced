"""The fields of a problem, which are the arguments of `Problem` and the keys of its JSON and array files.

The constructor, `replace`, pandas labels, those files, packing and digests all go by this table.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

import numpy as np

from fuzzyqp.model import inputs
from fuzzyqp.numbers.arrays import Floats

Fields = dict[str, Any]  # values under the keys of `FIELDS`, in any form that a user may give


class Kind(Enum):
    TEXT = auto()
    NAMES = auto()
    NUMBER = auto()
    FUZZY_NUMBER = auto()
    VECTOR = auto()
    FLAGS = auto()
    MATRIX = auto()  # with a column for each variable


class Axis(Enum):
    VARIABLES = auto()
    INEQUALITIES = auto()
    EQUALITIES = auto()


@dataclass(frozen=True)
class Field:
    kind: Kind
    over: Axis | None = None  # what it has an entry for or, as a matrix, a row
    default: Any = None  # of each entry. A field that has it all over is left out of files, and None always is.

    def is_default(self, value: Any) -> bool:
        if value is None or self.default is None:
            return value is None
        return bool(np.all(value == self.default))


@dataclass(frozen=True, kw_only=True)
class Attribute(Field):
    """A field of `Domain`. At its default it is neither packed nor hashed, so a new one changes no stored problem."""

    read: Callable[[str, Any, int], Any]  # its checked value, from its key, what the user gave, and n
    in_units: Callable[[Any, Floats], Any]  # its value for x / units, from that for x


def _unitless(value: Any, units: Floats) -> Any:
    """A whole number's unit is always 1."""
    return value


# In the order in which files have them.
FIELDS = {
    "name": Field(Kind.TEXT, default=""),
    "sense": Field(Kind.TEXT),
    "variables": Field(Kind.NAMES),
    "constraints": Field(Kind.NAMES),
    "Q": Field(Kind.MATRIX, Axis.VARIABLES),
    "c": Field(Kind.VECTOR, Axis.VARIABLES),
    "constant": Field(Kind.FUZZY_NUMBER),
    "A": Field(Kind.MATRIX, Axis.INEQUALITIES),
    "b": Field(Kind.VECTOR, Axis.INEQUALITIES),
    "Aeq": Field(Kind.MATRIX, Axis.EQUALITIES),
    "beq": Field(Kind.VECTOR, Axis.EQUALITIES),
    "tolerance": Field(Kind.VECTOR, Axis.INEQUALITIES, default=0.0),
    "mirrored": Field(Kind.FLAGS, Axis.INEQUALITIES, default=False),
    "lb": Attribute(Kind.VECTOR, Axis.VARIABLES, read=partial(inputs.bounds, absent=-np.inf), in_units=np.divide),
    "ub": Attribute(Kind.VECTOR, Axis.VARIABLES, read=partial(inputs.bounds, absent=np.inf), in_units=np.divide),
    "integer": Attribute(Kind.FLAGS, Axis.VARIABLES, False, read=inputs.flags, in_units=_unitless),
    "buy_in": Attribute(Kind.VECTOR, Axis.VARIABLES, 0.0, read=inputs.thresholds, in_units=np.divide),
    "max_nonzero": Attribute(Kind.NUMBER, read=inputs.count, in_units=_unitless),
    "min_nonzero": Attribute(Kind.NUMBER, default=0, read=inputs.count, in_units=_unitless),
    "counted": Attribute(Kind.FLAGS, Axis.VARIABLES, True, read=inputs.flags, in_units=_unitless),
    "shape": Field(Kind.NUMBER, default=1.0),
    "feasibility": Field(Kind.TEXT, default="yager"),
    "satisfaction": Field(Kind.NUMBER, default=1.0),
}
ATTRIBUTES = {key: field for key, field in FIELDS.items() if isinstance(field, Attribute)}


def keys_of(*kinds: Kind) -> tuple[str, ...]:
    return tuple(key for key, field in FIELDS.items() if field.kind in kinds)


def keys_over(axis: Axis) -> tuple[str, ...]:
    return tuple(key for key, field in FIELDS.items() if field.over is axis)
