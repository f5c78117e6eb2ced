"""What a problem may have that not every method, engine, analysis or writer can handle.

Nothing is supported until it says so: each lists its features by name, so a new one is refused everywhere at first.
"""

from collections.abc import Set
from enum import Enum

from fuzzyqp.model.objective import Objective
from fuzzyqp.model.region import Region


class Feature(Enum):
    """The value is how a message names it."""

    FUZZY_OBJECTIVE = "a fuzzy objective"
    TRAPEZOIDS = "trapezoids"
    CURVED_SIDES = "curved sides"
    ROWS = "constraints"
    FUZZY_ROWS = "fuzzy constraints"
    SOFT_ROWS = "soft constraints"
    NEGATIVE_VARIABLES = "variables that may be negative"
    INTEGERS = "whole numbers"
    BUY_INS = "buy-ins"
    COUNTS = "a limit on the number of nonzeros"


# Short for their members, in the lists of what is supported. A new feature joins none of them.
CRISP = frozenset({Feature.ROWS, Feature.NEGATIVE_VARIABLES})
FUZZY_COSTS = frozenset({Feature.FUZZY_OBJECTIVE, Feature.TRAPEZOIDS, Feature.CURVED_SIDES})
FUZZY = FUZZY_COSTS | {Feature.FUZZY_ROWS, Feature.SOFT_ROWS}
DISCRETE = frozenset({Feature.INTEGERS, Feature.BUY_INS, Feature.COUNTS})


def features_of(objective: Objective, region: Region) -> frozenset[Feature]:
    is_fuzzy = not objective.is_crisp
    domain = region.domain
    has = {
        Feature.FUZZY_OBJECTIVE: is_fuzzy,
        Feature.TRAPEZOIDS: objective.ends > 3,
        Feature.CURVED_SIDES: is_fuzzy and objective.shape != 1,
        Feature.ROWS: region.rows.shape[0] > 0,
        Feature.FUZZY_ROWS: region.rows.ends > 1 or len(region.sides) > 1,
        Feature.SOFT_ROWS: region.tolerance.any(),
        Feature.NEGATIVE_VARIABLES: region.lb.min() < 0,
        Feature.INTEGERS: domain.integer is not None and domain.integer.any(),
        Feature.BUY_INS: domain.buy_in is not None and domain.buy_in.any(),
        Feature.COUNTS: domain.has_count,
    }
    return frozenset(feature for feature, is_there in has.items() if is_there)


def refusal(name: str, supported: Set[Feature], features: Set[Feature]) -> str | None:
    """Why the thing of this name cannot take a problem with these features, or None if it can."""
    if features <= supported:
        return None
    missing = [feature.value for feature in Feature if feature in features - supported]
    return f"{name} does not support {' or '.join(missing)}"
