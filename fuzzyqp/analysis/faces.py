"""The conditions of optimality on the face where a point lies, and how they answer a change in the data."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from fuzzyqp.errors import InputError
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Flags, Floats

_MOST_ON_FACE = 3_000  # variables between their bounds and binding rows, which are factorised as dense matrices
_ZERO = 1e-9
# Guesses at how near its limit a binding item is, since a point may be rounded or come from an interior-point method.
_BINDING = (1e-7, 1e-5, 1e-9, 1e-4, 1e-3)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise ½ xᵀQx + cᵀx, with `items` x between `lower` and `upper`. The numbers are of about size 1.

    The items are the variables and then the rows, so that a bound and a row are treated alike.
    """

    quadratic: Crisp
    linear: Floats
    items: Crisp
    lower: Floats
    upper: Floats

    def sizes(self, x: Floats) -> Floats:
        """For each item, the size by which its rounding errors are judged."""
        return np.asarray(np.maximum(1, abs(self.items) @ np.abs(x)))


def face_of_minimum(program: Program, near: Floats) -> "Face | None":
    """The face that `near` lies on or beside, if a local minimum of the whole program is there."""
    values, sizes, n = program.items @ near, program.sizes(near), len(near)
    slack = np.where(program.lower == program.upper, 0, np.minimum(values - program.lower, program.upper - values))
    guesses = {int((binding := slack <= tolerance * sizes).sum()): binding for tolerance in _BINDING}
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
        self.program, self.binding, n = program, binding, len(near)
        values, self.fixed = program.items @ near, program.lower == program.upper
        self.at_upper: Flags = binding & (program.upper - values < values - program.lower)
        self.held = self.binding.copy()
        if (dependent := self._factorise()).size:
            self._release(dependent, near)
            self._factorise()

        limits = np.where(self.at_upper, program.upper, program.lower)
        self.x = np.where(self.held[:n], limits[:n], near)
        excess = (program.items @ self.x - limits)[self.rows]
        step, prices, _ = self.response(-excess[:, None], self._gradient(self.x)[self.free, None])
        self.x[self.free] += step[:, 0]
        self.multipliers = np.zeros(len(limits))
        self.multipliers[self.rows] = prices[:, 0]
        self.multipliers[:n] = -self._gradient(self.x) - program.items.T @ self.multipliers
        terms = abs(program.quadratic) @ np.abs(self.x) + np.abs(program.linear)
        terms = terms + abs(program.items[n:]).T @ np.abs(self.multipliers[n:])
        noise = (
            _ZERO * np.r_[np.maximum(terms, 1e-3), np.full(len(limits) - n, max(1e-3, terms[self.free].max(initial=0)))]
        )
        self.multipliers[np.abs(self.multipliers) <= noise] = 0

    def _gradient(self, x: Floats) -> Floats:
        return np.asarray(self.program.quadratic @ x + self.program.linear)

    def _factorise(self) -> Floats:
        """Returns the combinations of the held rows that vanish on the free variables."""
        n = len(self.program.linear)
        self.free, self.rows = np.flatnonzero(~self.held[:n]), n + np.flatnonzero(self.held[n:])
        left, singular, right = linalg.svd(self.program.items[self.rows][:, self.free].toarray())
        rank = int((singular > _ZERO).sum())
        self._inverse = right[:rank].T / singular[:rank] @ left[:, :rank].T
        self._quadratic, along = self.program.quadratic[self.free][:, self.free], right[rank:].T
        curvatures, directions = linalg.eigh(along.T @ (self._quadratic @ along))
        least = 1e-11 * max(1e-3, np.abs(self._quadratic.data).max(initial=0))
        self.is_saddle, curved = bool((curvatures < -100 * least).any()), curvatures > least
        self._flat = along @ directions[:, ~curved]
        self._curved = along @ directions[:, curved] / np.sqrt(curvatures[curved])
        return np.asarray(left[:, rank:])

    def _release(self, dependent: Floats, near: Floats) -> None:
        """Let go of as few items as leave the rest independent, with multipliers of the right signs if any have."""
        import highspy  # slow to import, and seldom needed

        program, n, rows = self.program, len(near), self.rows
        # The dual of the steepest feasible direction has such multipliers, and none on the items of its basis.
        lower = np.where(self.fixed | (self.binding & ~self.at_upper), 0, -np.inf)
        upper = np.where(self.fixed | self.at_upper, 0, np.inf)
        matrix, gradient, highs = program.items[rows], self._gradient(near), highspy.Highs()
        for option, value in (("output_flag", False), ("solver", "simplex"), ("presolve", "off")):
            highs.setOptionValue(option, value)
        highs.addVars(n, lower[:n], upper[:n])
        highs.changeColsCost(n, np.arange(n), gradient / max(1e-3, np.abs(gradient).max()))
        highs.addRows(len(rows), lower[rows], upper[rows], matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        highs.run()
        basis = highs.getBasis()
        basic = np.array([status == highspy.HighsBasisStatus.kBasic for status in basis.col_status + basis.row_status])
        candidates = np.r_[np.arange(n), rows][basic]
        columns = sparse.hstack([matrix, sparse.eye_array(len(rows))], "csc")[:, basic]
        order = linalg.qr(dependent.T @ columns, mode="r", pivoting=True)[1]
        self.held[candidates[order[: dependent.shape[1]]]] = False

    def response(self, sides: Floats, costs: Floats) -> tuple[Floats, Floats, Flags]:
        """For each column of changes to the held rows' sides and the free variables' costs, those of these variables
        and of these rows' multipliers, and whether the face then has no stationary point."""
        step = self._inverse @ sides
        slope = self._quadratic @ step + costs
        step = step - self._curved @ (self._curved.T @ slope)
        slides = np.abs(self._flat.T @ slope).max(axis=0, initial=0) > 1e-7 * np.abs(slope).max(axis=0, initial=1e-3)
        return step, -self._inverse.T @ (self._quadratic @ step + costs), slides

    def room(self) -> tuple[Floats, Floats]:
        """How far each held item's multiplier, and each other item's value, may fall and rise on this face."""
        values, noise = self.program.items @ self.x, _ZERO * self.program.sizes(self.x)
        below, above = values - self.program.lower, self.program.upper - values
        below[np.abs(below) <= noise], above[np.abs(above) <= noise] = 0, 0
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
