"""An interior-point method for a convex program, which is PIQP's unless that would take many seconds.

Nothing can interrupt PIQP. Mehrotra's steps, as written here, see Ctrl-C and the clock after each factorisation.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from fuzzyqp import clock
from fuzzyqp.methods.libraries.convex_libraries import Answer, by_piqp, dense, iterations_within, suits_piqp
from fuzzyqp.model.factorising import is_mostly_full
from fuzzyqp.model.matrix import Crisp
from fuzzyqp.numbers.arrays import Floats

_REGULARISATION = 1e-9
_TOLERANCE = 1e-10
_TO_BOUNDARY = 0.995
Step = tuple[Floats, Floats, Floats]  # of x, the slacks and the prices


def by_interior_point(
    quadratic: Crisp, linear: Floats, rows: Crisp, lower: Floats, upper: Floats, each: float, deadline: float
) -> Answer | None:
    """An iteration is expected to take `each` seconds. None if too few of them fit, or they lead nowhere."""
    iterations = iterations_within(deadline - clock.now(), each)
    if not iterations:
        return None
    if suits_piqp(each):
        return by_piqp(quadratic, linear, rows, lower, upper, iterations)
    path = _Path(quadratic, linear, rows, lower, upper)
    seconds = 0.0
    try:
        with np.errstate(all="raise", under="ignore"):
            path.begin()
            for _ in range(iterations):
                began = clock.now()
                if path.has_converged() or began + seconds > deadline:
                    break
                path.advance()
                seconds = clock.now() - began
    except (FloatingPointError, RuntimeError, linalg.LinAlgError):
        pass  # rounding has taken over, and the last point may still be of use
    return path.answer() if np.abs(path.x).max() < 1e18 else None


class _Path:
    """Each constraint is sign × (x, rows @ x)[place] + slack = side. An equality's slack stays 0."""

    def __init__(self, quadratic: Crisp, linear: Floats, rows: Crisp, lower: Floats, upper: Floats) -> None:
        self._is_dense = is_mostly_full(quadratic, rows)
        layout = dense if self._is_dense else sparse.csr_array
        self._quadratic = layout(quadratic)
        self._rows = layout(rows)
        self._linear = linear
        below, above = np.flatnonzero((lower > -np.inf) & (lower < upper)), np.flatnonzero(upper < np.inf)
        self._places = np.r_[below, above]
        self._signs = np.r_[-np.ones(len(below)), np.ones(len(above))]
        self._sides = np.r_[-lower[below], upper[above]]
        self._has_slack = (lower < upper)[self._places]
        self._count = len(lower)
        self.x = np.zeros(len(linear))
        self._slacks = 1.0 * self._has_slack
        self._prices = 1.0 * self._has_slack

    def begin(self) -> None:
        """From a full step, moved well inside."""
        x, slacks, prices = self._newton()(self._slacks * self._prices)
        self.x = x
        for values, step in ((self._slacks, slacks), (self._prices, prices)):
            values += step
            values[self._has_slack] += 1 - 1.5 * values[self._has_slack].min(initial=0)

    def advance(self) -> None:
        solve = self._newton()
        products = self._slacks * self._prices
        _, slacks, prices = predictor = solve(products)
        length = self._longest(predictor)
        gap = max(products.sum(), 1e-100)
        reached = (self._slacks + length * slacks) @ (self._prices + length * prices)
        centre = (reached / gap) ** 3 * gap / max(self._has_slack.sum(), 1)
        x, slacks, prices = step = solve(products + slacks * prices - centre)
        length = _TO_BOUNDARY * self._longest(step)
        self.x = self.x + length * x
        self._slacks += length * slacks
        self._prices += length * prices

    def has_converged(self) -> bool:
        bends = self._quadratic @ self.x
        terms = abs(self.x @ bends) + abs(self.x @ self._linear)
        slopes = max(np.abs(bends).max(), np.abs(self._linear).max(), 1)
        return bool(
            (np.abs(self._excess()) <= _TOLERANCE * (1 + np.abs(self._sides) + np.abs(self.x).max())).all()
            and np.abs(self._imbalance()).max() <= 100 * _TOLERANCE * slopes
            and self._slacks @ self._prices <= _TOLERANCE * (1 + terms)
        )

    def answer(self) -> Answer:
        prices = -self._gathered(self._signs * self._prices)[: len(self.x)]
        return Answer(self.x, self.has_converged(), float(self._slacks @ self._prices), prices)

    def _gathered(self, values: Floats) -> Floats:
        return np.bincount(self._places, values, self._count).astype(float)

    def _excess(self) -> Floats:
        return np.asarray(self._signs * np.r_[self.x, self._rows @ self.x][self._places] + self._slacks - self._sides)

    def _imbalance(self) -> Floats:
        forces = self._gathered(self._signs * self._prices)
        n = len(self.x)
        return np.asarray(self._quadratic @ self.x + self._linear + forces[:n] + forces[n:] @ self._rows)

    def _longest(self, step: Step) -> float:
        has_slack = self._has_slack
        rates = np.r_[step[1][has_slack] / self._slacks[has_slack], step[2][has_slack] / self._prices[has_slack]]
        return float(-1 / rates.min(initial=-1))

    def _newton(self) -> Callable[[Floats], Step]:
        """Gives the step that meets all conditions, and lowers each product of a slack and its price by so much."""
        n = len(self.x)
        excess = self._excess()
        imbalance = self._imbalance()
        reciprocals = self._has_slack / np.where(self._has_slack, self._prices, 1)
        stiffness = 1 / (self._slacks * reciprocals + _REGULARISATION)
        solve = self._factorised(np.maximum(self._gathered(stiffness), _REGULARISATION**2))

        def step(falls: Floats) -> Step:
            gaps = excess - falls * reciprocals
            forces = self._gathered(self._signs * gaps * stiffness)
            moves = solve(-imbalance - forces[:n], forces[n:])
            prices = (self._signs * moves[self._places] + gaps) * stiffness
            return moves[:n], -(falls + self._slacks * prices) * reciprocals, prices

        return step

    def _factorised(self, weights: Floats) -> Callable[[Floats, Floats], Floats]:
        """Gives (d, rows @ d), where Q d + weights × d + rowsᵀ (weights × rows @ d + on_rows) = on_x."""
        n = len(self.x)
        rows = self._rows
        diagonal = weights[:n] + _REGULARISATION
        of_rows = weights[n:]
        if self._is_dense:
            system = self._quadratic + (rows.T * of_rows) @ rows
            system[np.diag_indices(n)] += diagonal
            triangle = linalg.cho_factor(system.T, overwrite_a=True, check_finite=False)

            def by_cholesky(on_x: Floats, on_rows: Floats) -> Floats:
                moves = linalg.cho_solve(triangle, on_x - on_rows @ rows, check_finite=False)
                return np.asarray(np.r_[moves, rows @ moves])

            return by_cholesky
        system = sparse.block_array([[self._quadratic, rows.T], [rows, None]])
        system = (system + sparse.diags_array(np.r_[diagonal, -1 / of_rows])).tocsc()
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})

        def by_lu(on_x: Floats, on_rows: Floats) -> Floats:
            sides = np.r_[on_x, -on_rows / of_rows]
            found = factors.solve(sides)
            found += factors.solve(sides - system @ found)
            return np.asarray(np.r_[found[:n], (found[n:] - on_rows) / of_rows])

        return by_lu
