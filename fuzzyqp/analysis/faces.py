"""The conditions of optimality on the face where a point lies, and how they answer a change in the data."""

import contextlib
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from fuzzyqp.analysis.programs import blocks
from fuzzyqp.errors import InputError
from fuzzyqp.methods.libraries.highs import run_model
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Flags, Floats

_MOST_ON_FACE = 3_000  # variables between their bounds and binding rows, which are factorised as dense matrices
_DEPENDENT = 1e-9  # a singular value of the binding rows
# Shares of a figure's own size: what rounding leaves of 0, and how far on the wrong side of 0 a method may leave it.
_ROUNDING, _SLIP = 1e-13, 1e-9
# Guesses at how near its limit a binding item is, since a point may be rounded or come from an interior-point method.
_BINDING = (1e-7, 1e-5, 1e-9, 1e-4, 1e-3)
_REFINEMENTS = 3
_PROBES = 4


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ½ xᵀQx + cᵀx, with `items` x between `lower` and `upper`.

    The items are the variables and then the rows, so that a bound and a row are treated alike. The matrices' entries
    are of about size 1. Costs and limits may be of any sizes, so no figure is judged by the size of another.
    """

    quadratic: Crisp
    linear: Floats
    items: Crisp
    lower: Floats
    upper: Floats

    def gradient(self, x: Floats) -> Floats:
        return np.asarray(self.quadratic @ x + self.linear)

    def gradient_terms(self, x: Floats) -> Floats:
        return np.asarray(abs(self.quadratic) @ np.abs(x) + np.abs(self.linear))


def face_of_minimum(program: Program, near: Floats, typical: Floats) -> "Face | None":
    """The face that `near` lies on or beside, if a local minimum of the whole program is there.

    The variables' `typical` sizes only guide the guesses, each of which is checked.
    """
    values = program.items @ near
    terms = abs(program.items) @ np.abs(near)
    n = len(near)
    slack = np.where(program.lower == program.upper, 0, np.minimum(values - program.lower, program.upper - values))
    sizes = np.maximum(terms, abs(program.items * typical).max(axis=1).toarray())
    margins = [_ROUNDING * terms, *(share * sizes for share in _BINDING)]
    guesses = {binding.tobytes(): binding for binding in (slack <= margin for margin in margins)}
    widths = [int((~binding[:n]).sum() + binding[n:].sum()) for binding in guesses.values()]
    if min(widths) > _MOST_ON_FACE:
        raise InputError(
            f"sensitivity is limited to {_MOST_ON_FACE:,} binding rows and variables between their bounds, and this"
            f" point has {min(widths):,}. Change the figure that you care about, and solve again"
        )
    small = (binding for binding, width in zip(guesses.values(), widths, strict=True) if width <= _MOST_ON_FACE)
    return next((face for binding in small if (face := Face(program, near, binding)).is_minimum), None)


class Face:
    """The stationary point `x` of the face through a point, at which Qx + c + itemsᵀ `multipliers` = 0.

    The items that are `held` at a limit are independent, and define the face. The others have no multiplier.
    """

    def __init__(self, program: Program, near: Floats, binding: Flags) -> None:
        self.program = program
        self.binding = binding
        n = len(near)
        values = program.items @ near
        self.fixed = program.lower == program.upper
        self.at_upper: Flags = binding & (program.upper - values < values - program.lower)
        self.held = self.binding.copy()
        if (dependent := self._factorise()).size:
            self._release(dependent, near)
            self._factorise()

        limits = np.where(self.at_upper, program.upper, program.lower)
        self.x = np.where(self.held[:n], limits[:n], near)
        self.multipliers = np.zeros(len(limits))
        # Each round takes away most of the error that large figures have left in small ones.
        for _ in range(_REFINEMENTS):
            excess = (program.items @ self.x - limits)[self.rows]
            step, prices, _slides = self.response(-excess[:, None], self._imbalance()[self.free, None])
            self.x[self.free] += step[:, 0]
            self.multipliers[self.rows] += prices[:, 0]
        self.multipliers[:n] = -self._imbalance()
        self._value_sizes, self._multiplier_sizes = self._sizes(
            np.abs(step).max(initial=0), np.abs(prices).max(initial=0)
        )
        self.x[~self.held[:n] & (np.abs(self.x) <= _ROUNDING * self._value_sizes[:n])] = 0
        is_allowed = self.held & (self.fixed | (self.at_upper == (self.multipliers > 0)))
        noise = np.where(is_allowed, _ROUNDING, _SLIP) * self._multiplier_sizes
        self.multipliers[np.abs(self.multipliers) <= noise] = 0

    def _imbalance(self) -> Floats:
        return np.asarray(self.program.gradient(self.x) + self.program.items.T @ self.multipliers)

    def _sizes(self, last_step: float, last_prices: float) -> tuple[Floats, Floats]:
        """Of each item's value and multiplier: its own terms, and what it takes from others' rounding errors.

        Random changes of the size of each equation's terms show which figures an error in that equation reaches.
        """
        program = self.program
        n = len(self.x)
        rng = np.random.default_rng(0)
        reach = np.abs(self.x) + last_step * ~self.held[:n]
        own_multipliers = np.zeros(len(self.held))
        own_multipliers[self.rows] = np.abs(self.multipliers[self.rows]) + last_prices
        own_multipliers[:n] = program.gradient_terms(reach) + abs(program.items).T @ own_multipliers
        own_values = abs(program.items) @ reach
        sides = own_values[self.rows, None] * rng.normal(size=(len(self.rows), _PROBES))
        costs = own_multipliers[:n, None] * rng.normal(size=(n, _PROBES))
        step = np.zeros((n, _PROBES))
        multipliers = np.zeros((len(self.held), _PROBES))
        step[self.free], multipliers[self.rows], _ = self.response(sides, costs[self.free])
        multipliers[:n] = program.quadratic @ step + costs + program.items.T @ multipliers
        return own_values + np.abs(program.items @ step).max(axis=1), own_multipliers + np.abs(multipliers).max(axis=1)

    def _factorise(self) -> Floats:
        """Returns the combinations of the held rows that vanish on the free variables."""
        n = len(self.program.linear)
        self.free, self.rows = np.flatnonzero(~self.held[:n]), n + np.flatnonzero(self.held[n:])
        left, singular, right = linalg.svd(self.program.items[self.rows][:, self.free].toarray())
        rank = int((singular > _DEPENDENT).sum())
        self._inverse = right[:rank].T / singular[:rank] @ left[:, :rank].T
        self._quadratic = self.program.quadratic[self.free][:, self.free]
        along = right[rank:].T
        self._steepest = np.abs(self._quadratic.data).max(initial=0)
        self._split(along, least=1e-11 * self._steepest)
        return np.asarray(left[:, rank:])

    def _split(self, along: Floats, least: float) -> None:
        """Divide the face's directions into flat ones and curved ones, which are scaled to a curvature of 1."""
        curvature = along.T @ (self._quadratic @ along)
        # Where none is flat, Cholesky's factor saves a step of many seconds in which Ctrl-C goes unheard.
        with contextlib.suppress(linalg.LinAlgError):
            linalg.cholesky(curvature - least * np.eye(len(curvature)))
            self._curved = linalg.solve_triangular(linalg.cholesky(curvature, lower=True), along.T, lower=True).T
            self._flat = along[:, :0]
            self.is_saddle = False
            return
        curvatures, directions = linalg.eigh(curvature, driver="evd")
        self.is_saddle = bool((curvatures < -100 * least).any())
        curved = curvatures > least
        self._flat = along @ directions[:, ~curved]
        self._curved = along @ directions[:, curved] / np.sqrt(curvatures[curved])

    def _release(self, dependent: Floats, near: Floats) -> None:
        """Let go of as few items as leave the rest independent, with multipliers of the right signs if any have."""
        import highspy  # slow to import, and seldom needed

        program = self.program
        n = len(near)
        rows = self.rows
        # The dual of the steepest feasible direction has such multipliers, and none on the items of its basis.
        lower = np.where(self.fixed | (self.binding & ~self.at_upper), 0, -np.inf)
        upper = np.where(self.fixed | self.at_upper, 0, np.inf)
        matrix = program.items[rows]
        highs = highspy.Highs()
        for option, value in (("output_flag", False), ("solver", "simplex"), ("presolve", "off")):
            highs.setOptionValue(option, value)
        highs.addVars(n, lower[:n], upper[:n])
        highs.changeColsCost(n, np.arange(n), program.gradient(near) / self._gradient_units(near))
        highs.addRows(len(rows), lower[rows], upper[rows], matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        run_model(highs, np.inf)
        basis = highs.getBasis()
        basic = np.array([status == highspy.HighsBasisStatus.kBasic for status in basis.col_status + basis.row_status])
        candidates = np.r_[np.arange(n), rows][basic]
        columns = sparse.hstack([matrix, sparse.eye_array(len(rows))], "csc")[:, basic]
        order = linalg.qr(dependent.T @ columns, mode="r", pivoting=True)[1]
        self.held[candidates[order[: dependent.shape[1]]]] = False

    def _gradient_units(self, near: Floats) -> Floats:
        """Variables that no held row links are programs of their own, whose free variables set the size of prices."""
        block = blocks(self.program.items[self.rows])
        terms = self.program.gradient_terms(near)
        units = np.full(block.max() + 1, np.inf)
        np.minimum.at(units, block[terms > 0], terms[terms > 0])
        np.maximum.at(units, block[self.free], terms[self.free])
        return units[block]

    def response(self, sides: Floats, costs: Floats) -> tuple[Floats, Floats, Flags]:
        """For each column of changes to the held rows' sides and the free variables' costs, those of these variables
        and of these rows' multipliers, and whether the face then has no stationary point."""
        step = self._inverse @ sides
        slope = self._quadratic @ step + costs
        size = self._steepest * np.abs(step).max(axis=0, initial=0) + np.abs(costs).max(axis=0, initial=0)
        step = step - self._curved @ (self._curved.T @ slope)
        slides = np.abs(self._flat.T @ slope).max(axis=0, initial=0) > 1e-7 * size
        return step, -self._inverse.T @ (self._quadratic @ step + costs), slides

    def room(self) -> tuple[Floats, Floats]:
        """How far each held item's multiplier, and each other item's value, may fall and rise on this face."""
        values = self.program.items @ self.x
        below, above = values - self.program.lower, self.program.upper - values
        for gaps in (below, above):
            gaps[(gaps >= -_SLIP * self._value_sizes) & (gaps <= _ROUNDING * self._value_sizes)] = 0
        below[self.held] = np.where(self.at_upper & ~self.fixed, self.multipliers, np.inf)[self.held]
        above[self.held] = np.where(self.at_upper | self.fixed, np.inf, -self.multipliers)[self.held]
        return below, above

    @property
    def has_ties(self) -> bool:
        """Whether other points of the face are as good."""
        return bool(self._flat.size)

    @property
    def is_minimum(self) -> bool:
        return not (self.is_saddle or self.multipliers[self.free].any() or (np.array(self.room()) < 0).any())
