"""A quadratic program with fuzzy coefficients."""

import dataclasses
import itertools
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from fuzzyqp.errors import InputError, shorten, unknown
from fuzzyqp.limits import fits_dense
from fuzzyqp.model import arguments, inputs, labels
from fuzzyqp.model.features import Feature, features_of
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.moved_terms import MovedTerms
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.readings import Reading, read_rows
from fuzzyqp.model.region import Region
from fuzzyqp.model.units import is_well_scaled, natural_units
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.ends import narrowed
from fuzzyqp.numbers.fuzzy import FuzzyNumber, fuzzy_number

_OF_OBJECTIVE = ("sense", "Q", "c", "constant", "shape")
_OF_REGION = ("A", "b", "Aeq", "beq", "lb", "ub", "feasibility", "satisfaction", "tolerance")
KEYS = ("name", "variables", "constraints", *_OF_OBJECTIVE, *_OF_REGION)
Names = tuple[str, ...] | None  # None for numbered ones


class Problem:
    """Minimise or maximise ½ xᵀQx + cᵀx + constant subject to Ax ≤ b, Aeq x = beq and lb ≤ x ≤ ub.

    Any entry but a bound may be fuzzy, with three ends or four. Only c is required, and x ≥ 0 unless `lb` says
    otherwise; None in `lb` or `ub` means no bound. `constraints` names the rows of A, then of Aeq. The arrays are
    copied, and read back as read-only attributes. `objective` and `region` hold them for fuzzyqp's own use.
    """

    name: str | None
    n: int
    m: int
    objective: Objective
    region: Region
    reading: Reading | None  # the crisp form of rows that are fuzzy or soft
    features: frozenset[Feature]
    is_well_scaled: bool
    is_box: bool  # there are no rows, and every variable has a finite range
    is_convex_along_axes: bool  # strictly, at the modes, and as a minimisation
    _variables: Names
    _constraints: Names
    _moved: MovedTerms | None = None

    def __init__(
        self,
        *,
        c: Any = None,
        Q: Any = None,
        constant: Any = 0,
        A: Any = None,
        b: Any = None,
        Aeq: Any = None,
        beq: Any = None,
        lb: Any = None,
        ub: Any = None,
        sense: str = "min",
        name: str | None = None,
        variables: Sequence[str] | None = None,
        constraints: Sequence[str] | None = None,
        shape: float = 1.0,
        feasibility: str = "yager",
        satisfaction: float = 1.0,
        tolerance: Any = None,
        mirrored: Any = None,
        **others: Any,
    ) -> None:
        given = locals()
        fields = {key: given[key] for key in (*KEYS, "mirrored")}
        for key in others:
            raise unknown("key", key, KEYS)
        if labels.has_labels(fields):
            fields = labels.without_labels(fields)
        fields = arguments.with_lone_numbers_listed(fields)
        n = arguments.count_variables(fields)
        (region, kept) = arguments.read_region(fields, n)
        objective = arguments.read_objective(fields, n)
        rows = arguments.checked_names("constraints", fields["constraints"], len(kept))
        if not kept.all():
            rows = tuple(itertools.compress(rows or _numbered("row", len(kept)), kept))
        self._assemble(objective, region, name, arguments.checked_names("variables", fields["variables"], n), rows)

    def _assemble(self, objective: Objective, region: Region, name: Any, variables: Names, rows: Names) -> None:
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {shorten(name)}")
        (m, n) = region.rows.shape
        state = self.__dict__
        state.update(name=name, n=n, m=m, objective=objective, region=region, _variables=variables, _constraints=rows)
        state["reading"] = None if region.is_crisp else self._read_rows()
        state["features"] = features_of(objective, region)
        state["is_well_scaled"] = is_well_scaled(objective, region)
        state["is_box"] = not m and region.is_boxed and not region.is_empty_box
        diagonal = objective.quadratic.end(objective.quadratic.ends // 2).diagonal()
        state["is_convex_along_axes"] = bool((objective.sign * diagonal).min() > 0)

    def _read_rows(self) -> Reading:
        return read_rows(self._typed_region(), self.shape, self.variables, self.constraints)

    def _typed_region(self) -> Region:
        return self._moved.undone(self.region, self.shape, self.constraints) if self._moved else self.region

    def with_moved_terms(self, moved: MovedTerms | None) -> "Problem":
        """For fuzzyqp's own use: the same problem, whose rows are read as they were typed."""
        if moved is None:
            return self
        problem = object.__new__(Problem)
        problem.__dict__["_moved"] = moved
        problem._assemble(self.objective, self.region, self.name, self._variables, self._constraints)
        return problem

    def for_storing(self) -> "Problem":
        """For fuzzyqp's own use: the problem as Ãx ≤ b̃ can say it, since no store holds on which side a term stood."""
        if (region := self._typed_region()) is self.region:
            return self
        return Problem.from_parts(self.objective, region, self.name, self._variables, self._constraints)

    @classmethod
    def from_parts(
        cls, objective: Objective, region: Region, name: str | None = None, variables: Names = None, rows: Names = None
    ) -> "Problem":
        """For fuzzyqp's own use: the parts are trusted, and not copied."""
        problem = object.__new__(cls)
        problem._assemble(objective, region, name, variables, rows)
        return problem

    def with_parts(self, objective: Objective | None = None, region: Region | None = None) -> "Problem":
        """For fuzzyqp's own use: the same names, with a part of the same size replaced."""
        parts = objective or self.objective, region or self.region
        return Problem.from_parts(*parts, self.name, self._variables, self._constraints).with_moved_terms(self._moved)

    def __setattr__(self, key: str, _: object = None) -> NoReturn:
        raise AttributeError(f"a problem is read-only; problem.replace({key}=…) gives a changed copy")

    __delattr__ = __setattr__

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return self._variables or _numbered("x", self.n)

    @cached_property
    def constraints(self) -> tuple[str, ...]:
        return self._constraints or _numbered("row", self.m)

    @cached_property
    def units(self) -> Floats:
        """Each variable's natural unit."""
        return _read_only(natural_units(self.objective, self.region))

    @cached_property
    def coefficient(self) -> float:
        """The size by which ties are judged: the objective's largest coefficient, in sensible units."""
        reach = np.maximum(-self.region.lb, self.region.ub)
        if self.is_well_scaled and not ((reach > 0) & (reach < 0.01)).any():
            return self.objective.largest
        units = np.where((reach > 0) & (reach < 0.01), reach, 1.0) if self.is_well_scaled else self.units
        quadratic, linear = self.objective.quadratic.scaled(units, units), self.objective.linear * units
        return dataclasses.replace(self.objective, quadratic=quadratic, linear=linear).largest

    @property
    def sense(self) -> str:
        return "min" if self.objective.sign > 0 else "max"

    @property
    def shape(self) -> float:
        return self.objective.shape

    @property
    def Q(self) -> Any:
        quadratic = self.objective.quadratic
        count = self.objective.ends
        if fits_dense(self.n):
            return np.broadcast_to(np.moveaxis(quadratic.dense(), 0, -1), (self.n, self.n, count))
        return tuple(quadratic.sparse_end(k % quadratic.ends).copy() for k in range(count))

    @property
    def c(self) -> Floats:
        return np.broadcast_to(self.objective.linear.T, (self.n, self.objective.ends))

    @property
    def constant(self) -> FuzzyNumber:
        return fuzzy_number(self.objective.constant.tolist(), self.shape)

    @property
    def A(self) -> Any:
        return self._shown(self._rows(equalities=False))

    @property
    def b(self) -> Floats:
        return _ends_last(self.region.sides[:, : self.region.inequalities])

    @property
    def Aeq(self) -> Any:
        return self._shown(self._rows(equalities=True))

    @property
    def beq(self) -> Floats:
        return _ends_last(self.region.sides[:, self.region.inequalities :])

    @property
    def lb(self) -> Floats:
        return _read_only(self.region.lb)

    @property
    def ub(self) -> Floats:
        return _read_only(self.region.ub)

    @property
    def tolerance(self) -> Floats:
        return _ends_last(self.region.tolerance)

    @property
    def feasibility(self) -> str:
        return self.region.feasibility

    @property
    def satisfaction(self) -> float:
        return self.region.satisfaction

    def _rows(self, equalities: bool) -> Matrix:
        return self.region.rows.take((np.arange(self.m) >= self.region.inequalities) == equalities)

    def _shown(self, rows: Matrix) -> Any:
        if fits_dense(self.n, self.m):
            return _ends_last(rows.dense())
        ends = tuple(rows.sparse_end(k).copy() for k in range(rows.ends))
        return ends if rows.ends > 1 else ends[0]

    def point(self, x: Any, name: str = "x") -> Floats:
        """A user's point as a checked array."""
        if labels.is_labelled(x):
            x = labels.in_variables_order(name, x, self.variables)
        elif type(x) is np.ndarray and x.dtype == np.float64 and x.shape == (self.n,) and np.abs(x).max() < 1e50:
            return x.copy()
        return inputs.crisp(name, x, (self.n,))

    def evaluate(self, x: Any) -> FuzzyNumber:
        """The fuzzy objective at x, whether or not x is feasible."""
        return fuzzy_number(self.objective.value(self.point(x)), self.shape)

    def violation(self, x: Any) -> float:
        """How far x is outside the bounds and the scaled rows. Up to 10⁻⁹ counts as feasible."""
        if self.reading is None:
            return self.region.violation(self.point(x))
        return self.reading.region.violation(self.reading.lifted(self.point(x)))

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some of the constructor's arguments changed."""
        if changes.keys() <= {"name"}:
            name = changes.get("name", self.name)
            renamed = Problem.from_parts(self.objective, self.region, name, self._variables, self._constraints)
            return renamed.with_moved_terms(self._moved)
        kept = {key: getattr(self, key) for key in KEYS if key not in ("Q", "A", "Aeq", "variables", "constraints")}
        kept |= {"Q": self.objective.quadratic, "A": self._rows(False), "Aeq": self._rows(True)}
        kept |= {
            "variables": self._variables,
            "constraints": None if changes.keys() & {"A", "Aeq"} else self._constraints,
        }
        if labels.has_labels(changes):  # they may be numbered names, in another order
            kept["variables"] = self.variables
            kept["constraints"] = None if changes.keys() & {"A", "Aeq"} else self.constraints
        kept["tolerance"] = self.tolerance if self.region.tolerance.any() else None
        kept["mirrored"] = None if "A" in changes else self.region.mirrored
        changed = Problem(**kept | changes)
        has_same_rows = changed.m == self.m and not changes.keys() & {"A", "Aeq"}
        return changed.with_moved_terms(self._moved if has_same_rows else None)

    def __repr__(self) -> str:
        return f"<Problem {self.name or 'without a name'}: {self.sense}, n={self.n}, m={self.m}>"


def _numbered(stem: str, count: int) -> tuple[str, ...]:
    return tuple(f"{stem}{k}" for k in range(1, count + 1))


def _ends_last(ends: Floats) -> Floats:
    """Crisp numbers have no axis of ends."""
    ends = narrowed(ends)
    return _read_only(ends[0] if len(ends) == 1 else np.moveaxis(ends, 0, -1))


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view
