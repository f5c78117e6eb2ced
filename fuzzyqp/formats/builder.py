"""Collect a problem term by term, as the formats with named variables and rows give it."""

import math
import warnings
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from fuzzyqp.errors import FuzzyQPWarning, InputError
from fuzzyqp.limits import INFINITE_BOUND, check_size
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Ends


@dataclass
class Row:
    """lower ≤ Σ terms[j] x[j] ≤ upper"""

    name: str | None
    lower: float = -math.inf
    upper: float = math.inf
    terms: defaultdict[int, float] = field(default_factory=lambda: defaultdict(float))


class Builder:
    def __init__(self) -> None:
        self.name: str | None = None
        self.sense = "min"
        self.variables: dict[str, int] = {}
        self.rows: list[Row] = []
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        # Keyed by no variable for the constant, one for c, and two for Q.
        self._costs: dict[tuple[int, ...], Ends] = {}

    def variable(self, name: str) -> int:
        """The variable's index, which is the next one if the name is new."""
        if name not in self.variables:
            check_size(len(self.variables) + 1)
            self.variables[name] = len(self.variables)
        return self.variables[name]

    def add_row(self, name: str | None, lower: float = -math.inf, upper: float = math.inf) -> Row:
        check_size(0, len(self.rows) + 1)
        self.rows.append(Row(name, lower, upper))
        return self.rows[-1]

    def add_cost(self, indices: tuple[int, ...], value: float | Ends) -> None:
        """Add to the constant, to c[j] or to the single entry Q[i, j]."""
        low, mode, high = value if isinstance(value, tuple) else (value, value, value)
        before = self._costs.get(indices, (0.0, 0.0, 0.0))
        self._costs[indices] = before[0] + low, before[1] + mode, before[2] + high

    def add_term(self, indices: tuple[int, ...], value: float | Ends) -> None:
        """Add value × the product of these variables to the objective."""
        self.add_cost(indices, value)
        if len(indices) == 2:
            self.add_cost(indices[::-1], value)  # since the objective has ½ xᵀQx

    def free_negative_variables(self) -> None:
        """A negative upper bound with no lower one cannot mean x ≥ 0."""
        for name, j in self.variables.items():
            if self.upper.get(j, 0.0) < 0 and j not in self.lower:
                self.lower[j] = -math.inf
                message = f"{name} has a negative upper bound and no lower one, which is taken to be −∞, not 0"
                warnings.warn(message, FuzzyQPWarning, stacklevel=2)

    def build(self) -> Problem:
        if not (n := len(self.variables)):
            raise InputError("the problem has no variables")
        fuzzy = any(low != high for low, _, high in self._costs.values())
        costs = [np.zeros((n,) * degree + (3,) * fuzzy) for degree in range(3)]
        for indices, ends in self._costs.items():
            costs[len(indices)][indices] = ends if fuzzy else ends[1]
        inequalities: list[tuple[str, Row, float, float]] = []
        equalities: list[tuple[str, Row, float, float]] = []
        for number, row in enumerate(self.rows, 1):
            name = row.name or f"row{number}"
            if not (row.lower < math.inf and row.upper > -math.inf):
                raise InputError(f"the constraint {name} has a side that no point can meet, or that is not a number")
            if row.lower == row.upper:
                equalities.append((name, row, 1.0, row.upper))
                continue
            two_sided = row.lower > -INFINITE_BOUND and row.upper < INFINITE_BOUND
            if row.upper < INFINITE_BOUND:
                inequalities.append((name + "_upper" * two_sided, row, 1.0, row.upper))
            if row.lower > -INFINITE_BOUND:
                inequalities.append((name + "_lower" * two_sided, row, -1.0, -row.lower))
        check_size(n, len(inequalities) + len(equalities))
        return Problem(
            name=self.name,
            sense=self.sense,
            variables=list(self.variables),
            constraints=_distinct([name for name, *_ in inequalities + equalities]),
            constant=costs[0],
            c=costs[1],
            Q=costs[2],
            A=_matrix(inequalities, n),
            b=[limit for *_, limit in inequalities],
            Aeq=_matrix(equalities, n),
            beq=[level for *_, level in equalities],
            lb=[self.lower.get(j, 0.0) for j in range(n)],
            ub=[self.upper.get(j, math.inf) for j in range(n)],
        )


def _distinct(names: list[str]) -> list[str]:
    """Names of constraints only label the output, so repeated ones are numbered and not refused."""
    taken, uses = set(names), Counter[str]()
    for k, name in enumerate(names):
        uses[name] += 1
        while uses[name] > 1 and names[k] in taken:
            names[k] += f"_{uses[name]}"
        taken.add(names[k])
    return names


def _matrix(rows: list[tuple[str, Row, float, float]], n: int) -> Floats:
    matrix = np.zeros((len(rows), n))
    for i, (_, row, sign, _) in enumerate(rows):
        matrix[i, list(row.terms)] = [sign * value for value in row.terms.values()]
    return matrix


def refuse(feature: str) -> InputError:
    return InputError(f"{feature} are not supported: variables must be continuous and constraints linear")
