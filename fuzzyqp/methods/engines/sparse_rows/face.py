"""The face on which a point lies: the bounds and rows that bind there are held as equalities."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from fuzzyqp.methods.engines.sparse_rows.position import Position
from fuzzyqp.numbers.arrays import Floats

_REGULARISATION = 1e-12  # rows that repeat each other must not stop the factorisation
_MOST_ROWS_OF_A_VARIABLE = 40
_FORCING = 1e-12  # the share of the squared slope that conjugate gradients may leave


class Face:
    """It works on the free variables, each divided by its scale. What is within `near` units of binding binds."""

    def __init__(self, position: Position, scales: Floats, near: float) -> None:
        self._position = position
        region = position.region
        x = position.x
        reach = near * position.units
        self._free = free = np.flatnonzero((x > position.lb + reach) & (x < position.ub - reach))
        binds = np.ones(position.rows.shape[0], bool)
        binds[: region.inequalities] = position.slack <= (abs(position.rows) @ reach)[: region.inequalities]
        rows = position.rows[:, free] @ sparse.diags_array(scales[free])
        lengths = np.sqrt(rows.power(2).sum(axis=1))
        self._binding = np.flatnonzero(binds & (lengths > 0))
        self._scales = scales[free]
        self._lengths = lengths[self._binding]
        self._rows = sparse.diags_array(1 / self._lengths) @ rows[self._binding]
        self._columns = self._rows.T.tocsr()
        self.dense_seconds = len(self._binding) ** 3 / 6e9  # to factorise it, at the worst

    def factorise(self) -> bool:
        """This comes first. Returns whether it worked."""
        from scipy.sparse.linalg import splu  # slow to import

        if not len(self._binding):
            return True
        # A variable that is in many rows would fill their products with each other, so it stays in the system.
        is_crowded = np.diff(self._columns.indptr) > _MOST_ROWS_OF_A_VARIABLE
        thin = self._columns[~is_crowded]
        crowded = self._columns[is_crowded]
        system = thin.T @ thin + _REGULARISATION * sparse.eye_array(len(self._binding))
        if extra := crowded.shape[0]:
            system = sparse.block_array([[system, crowded.T], [crowded, -sparse.eye_array(extra)]])
        try:
            self._factors = splu(system.tocsc(), "MMD_AT_PLUS_A", 1e-6 if extra else 0.0, 1, 1, {"SymmetricMode": True})
        except RuntimeError:
            return False
        return True

    def _shortest(self, sides: Floats) -> Floats:
        """The shortest step that changes the binding rows by so much."""
        step = np.zeros(len(self._free))
        left = sides
        for _ in range(3):
            if np.abs(left).max(initial=0) <= 1e-13 * np.abs(sides).max(initial=0):
                break
            padded = np.concatenate([left, np.zeros(self._factors.shape[0] - len(left))])
            step += self._columns @ self._factors.solve(padded)[: len(left)]
            left = sides - self._rows @ step
        return step

    def _flattened(self, vector: Floats) -> Floats:
        return vector - self._shortest(self._rows @ vector)

    def _in_full(self, vector: Floats) -> Floats:
        full = np.zeros(len(self._position.x))
        full[self._free] = vector * self._scales
        return full

    def exact_point(self) -> Floats:
        """The position, moved right onto the face."""
        position = self._position
        x = self._position.x
        exact = np.where(x - position.lb < position.ub - x, position.lb, position.ub)
        exact[self._free] = x[self._free]
        gaps = (position.region.sides[0] - position.rows @ exact)[self._binding] / self._lengths
        return exact + self._in_full(self._shortest(gaps))

    def directions(self, steps: int, rng: np.random.Generator, is_late: Callable[[], bool]) -> Iterator[Floats]:
        """By conjugate gradients: the way to the face's minimum, and then any direction that does not curve up."""
        if not len(self._free):
            return
        quadratic = self._position.quadratic[self._free][:, self._free]
        scales = self._scales
        slopes = -self._position.gradient[self._free] * scales
        residual = self._flattened(self._flattened(slopes))
        noise = 1e-24 * float(slopes @ slopes)
        if is_stationary := residual @ residual <= noise:
            # It may be a saddle, which a random slope brings out.
            residual = self._flattened(rng.standard_normal(len(slopes)))
            noise = 1e-16 * len(slopes)
        way = np.zeros(len(slopes))
        direction = residual
        length = residual @ residual
        enough = max(_FORCING * float(length), noise)
        downward = []
        for _ in range(steps):
            if length <= enough or is_late():
                break
            image = scales * (quadratic @ (scales * direction))
            if (curvature := direction @ image) <= 1e-14 * (direction @ direction):
                downward = [direction, -direction]
                break
            way += length / curvature * direction
            residual = self._flattened(residual - length / curvature * image)
            direction = residual + (residual @ residual) / length * direction
            length = residual @ residual
        for vector in downward if is_stationary else [way, *downward[:1]]:
            vector = self._flattened(vector)
            yield self._in_full(np.where(np.abs(vector) > 1e-14 * np.abs(vector).max(), vector, 0))
