"""A quadratic program with triangular fuzzy costs."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fuzzyqp import arrays, kernels
from fuzzyqp.arrays import Floats
from fuzzyqp.errors import InputError, shorten, unknown
from fuzzyqp.limits import check_size
from fuzzyqp.triangular import Triangular

KEYS = ("name", "sense", "variables", "constraints", "Q", "c", "constant", "A", "b", "Aeq", "beq", "lb", "ub")
SENSES = {
    word: word[:3] for stem in ("min", "max") for word in (stem, stem + "imize", stem + "imise")
}  # fmt: skip


class Model(NamedTuple):
    """A problem's numbers, laid out for the solvers. The objective is in the problem's own sense."""

    quadratic: Floats  # (ends, n, n): one end if Q and c are crisp, else low, mode and high
    linear: Floats  # (ends, n)
    constant: Floats  # (3,)
    sign: float  # −1 when maximising
    rows: Floats  # (m, n): A, then Aeq
    lower: Floats  # (n + m,): bounds on x, then on rows @ x
    upper: Floats


class Problem:
    """Minimise or maximise ½ xᵀQx + cᵀx + constant subject to Ax ≤ b, Aeq x = beq and lb ≤ x ≤ ub.

    An entry of Q, c or the constant is a number or (low, mode, high). Only c is required, and x ≥ 0 unless
    `lb` says otherwise; None in `lb` or `ub` means no bound. `constraints` names the rows of A, then of Aeq.
    The arrays are copied, and read back as read-only attributes, Q and c with a last axis of length 3.
    """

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
        **others: Any,
    ) -> None:
        for key in others:
            raise unknown("key", key, KEYS)
        if c is None or not (n := arrays.length("c", c)):
            raise InputError("c is required, with one entry for each variable")
        inequalities, equalities = _count_rows("A", A, "b", b), _count_rows("Aeq", Aeq, "beq", beq)
        check_size(n, inequalities + equalities)
        if not isinstance(sense, str) or sense.strip().lower() not in SENSES:
            raise unknown("sense", sense, ("min", "max"))
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {shorten(name)}")
        self.name = name
        self.n = n
        self.m = inequalities + equalities
        self.variables = _names("variables", variables, n, "x")
        self.constraints = _names("constraints", constraints, self.m, "row")
        self._inequalities = inequalities

        linear = arrays.fuzzy_array("c", c, (n,))
        quadratic = np.zeros((1, n, n))
        if Q is not None and arrays.length("Q", Q):
            quadratic = arrays.symmetric(arrays.fuzzy_array("Q", Q, (n, n)))
        ends = max(len(linear), len(quadratic))
        limits = _crisp("b", b, inequalities)
        levels = _crisp("beq", beq, equalities)
        lower = arrays.bounds("lb", 0.0 if lb is None else lb, n, -np.inf)
        upper = arrays.bounds("ub", np.inf if ub is None else ub, n, np.inf)
        self._model = Model(
            quadratic=_with_ends(quadratic, ends),
            linear=_with_ends(linear, ends),
            constant=_with_ends(arrays.fuzzy_array("constant", 0 if constant is None else constant, ()), 3),
            sign=1.0 if SENSES[sense.strip().lower()] == "min" else -1.0,
            rows=np.concatenate([_crisp("A", A, inequalities, n), _crisp("Aeq", Aeq, equalities, n)]),
            lower=np.concatenate([lower, np.full(inequalities, -np.inf), levels]),
            upper=np.concatenate([upper, limits, levels]),
        )

    @property
    def sense(self) -> str:
        return "min" if self._model.sign > 0 else "max"

    @property
    def Q(self) -> Floats:
        return np.broadcast_to(np.moveaxis(self._model.quadratic, 0, -1), (self.n, self.n, 3))

    @property
    def c(self) -> Floats:
        return np.broadcast_to(self._model.linear.T, (self.n, 3))

    @property
    def constant(self) -> Triangular:
        return Triangular(*self._model.constant)

    @property
    def A(self) -> Floats:
        return _read_only(self._model.rows[: self._inequalities])

    @property
    def b(self) -> Floats:
        return _read_only(self._model.upper[self.n : self.n + self._inequalities])

    @property
    def Aeq(self) -> Floats:
        return _read_only(self._model.rows[self._inequalities :])

    @property
    def beq(self) -> Floats:
        return _read_only(self._model.upper[self.n + self._inequalities :])

    @property
    def lb(self) -> Floats:
        return _read_only(self._model.lower[: self.n])

    @property
    def ub(self) -> Floats:
        return _read_only(self._model.upper[: self.n])

    def evaluate(self, x: Any) -> Triangular:
        """The fuzzy objective at x, whether or not x is feasible."""
        return Triangular(*kernels.load().assess(self._model, arrays.crisp_array("x", x, (self.n,)))[1])

    def violation(self, x: Any) -> float:
        """How far x is outside the bounds and the scaled rows. Up to 10⁻⁹ counts as feasible."""
        return kernels.load().assess(self._model, arrays.crisp_array("x", x, (self.n,)))[0]

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some of the constructor's arguments changed."""
        kept = {key: getattr(self, key) for key in KEYS}
        if changes.keys() & {"A", "Aeq"}:
            del kept["constraints"]
        return Problem(**kept | changes)

    def __repr__(self) -> str:
        return f"<Problem {self.name or 'without a name'}: {self.sense}, n={self.n}, m={self.m}>"


def is_crisp(problem: Problem) -> bool:
    return len(problem._model.linear) == 1 and problem.constant.low == problem.constant.high


def largest_coefficient(problem: Problem) -> float:
    return float(max(np.abs(problem._model.quadratic).max(), np.abs(problem._model.linear).max()))


def _count_rows(matrix_name: str, matrix: Any, side_name: str, side: Any) -> int:
    rows = 0 if matrix is None else arrays.length(matrix_name, matrix)
    entries = 0 if side is None else arrays.length(side_name, side)
    if rows != entries:
        raise InputError(f"{matrix_name} has {rows} rows, but {side_name} has {entries} entries")
    return rows


def _crisp(name: str, data: Any, *shape: int) -> Floats:
    return arrays.crisp_array(name, data, shape) if shape[0] else np.empty(shape)


def _with_ends(array: Floats, ends: int) -> Floats:
    return np.ascontiguousarray(array) if len(array) == ends else np.repeat(array, ends, axis=0)


def _read_only(view: Floats) -> Floats:
    view.flags.writeable = False
    return view


def _names(key: str, names: Sequence[str] | None, count: int, stem: str) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{stem}{i + 1}" for i in range(count))
    if arrays.length(key, names) != count or not all(isinstance(name, str) and name for name in names):
        raise InputError(f"{key} must be a list of {count} names")
    for name, uses in Counter(names).items():
        if uses > 1:
            raise InputError(f"{key} has the name {shorten(name)} {uses} times")
    return tuple(map(str, names))
