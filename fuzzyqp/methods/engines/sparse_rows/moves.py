"""The moves that a descent is made of, and which of them suits the rows."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.methods.engines.base import Descent
from fuzzyqp.methods.engines.sparse_rows.face import Face
from fuzzyqp.methods.engines.sparse_rows.position import Position
from fuzzyqp.methods.engines.sparse_rows.targets import Projections, Vertices
from fuzzyqp.model.factorising import factorising_seconds
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Floats

# Estimates in seconds. They do not come from the clock, so that a run can be repeated.
_LIGHT_FACTORS = 4e-7  # for each nonzero; where the factors fill in more, pivots are dearer than projections
_LONGEST_FACTORISATION = 0.3
_PIVOT = 5e-9  # for each variable and row
_LONGEST_SOLVE = 2.0
_FACTORISATIONS = 15  # in a projection
_STEP, _PRODUCT = 2e-7, 3e-9  # for each nonzero

_NEAR = 1e-8  # in a variable's units
_FACE_STEPS = 100
_FIRST_STRIDE, _LINEAR_STRIDE = 10.0, 200.0  # past the second, projections land on vertices
_SHORTEST_STRIDE = 0.1
_MOMENTUM = 0.5


class Moves:
    """Each returns how far the costs fell."""

    pulls: Floats  # how large each variable's slope can be when every variable moves by its unit
    effort = 0.0  # the estimated seconds of all moves so far
    _stride = _FIRST_STRIDE
    _short_stride = 3.0
    _previous: Floats | None = None  # where the last projected step began

    def __init__(self, position: Position, rng: np.random.Generator, deadline: float) -> None:
        self._position = position
        self._rng = rng
        self._deadline = deadline
        self._vertices = Vertices(position.region, deadline)
        self._size = sum(position.rows.shape)
        self._is_loose = abs(position.rows[position.region.inequalities :]).sum(axis=0) == 0
        self._light = _LIGHT_FACTORS * (position.rows.nnz + 1000)

    @cached_property
    def factorising_seconds(self) -> float:
        rows = self._position.rows
        halfway = (clock.now() + self._deadline) / 2
        return factorising_seconds(sparse.eye_array(rows.shape[1], format="csr"), rows, self._light, halfway)

    @cached_property
    def projections(self) -> Projections:
        return Projections(self._position.region, self._position.units, self.factorising_seconds, self._deadline)

    def measure_pulls(self) -> None:
        position = self._position
        pulls = (abs(position.quadratic) @ position.units + np.abs(position.linear)) * position.units
        self._typical_pull = float(pulls.mean()) or 1.0
        self.pulls = np.maximum(pulls, 1e-3 * self._typical_pull) / position.units
        self._bends = np.maximum(position.quadratic.diagonal(), 1e-100)

    def begin(self, afresh: bool) -> None:
        self._previous = None
        self._stride = _FIRST_STRIDE if afresh else self._stride

    def step(self, descent: Descent, is_crawling: bool = False) -> float:
        """Frank–Wolfe steps crawl where the minimum lies inside a face, and projected ones then take over."""
        self.effort += _STEP * (self._position.quadratic.nnz + self._position.rows.nnz)
        fall = self._by_coordinates()
        further = None
        is_heavy = self.factorising_seconds > self._light and self._stride < _LINEAR_STRIDE
        if is_crawling or (is_heavy and descent == "auto"):
            further = self._to_nearby() if self._relaxes else None
            further = self._to_projection() if further is None else further
        return fall + (self._to_vertex(descent == "first") if further is None else further)

    def _by_coordinates(self) -> float:
        """Move the variables that are in no equality, each downhill."""
        position = self._position
        if not self._is_loose.any():
            return 0.0
        way = np.where(position.gradient < 0, position.ub, position.lb) - position.x
        lengths = np.minimum(np.abs(way), np.abs(position.gradient) / self._bends)
        return position.along(np.sign(way) * lengths * self._is_loose)

    def _to_vertex(self, takes_first: bool) -> float:
        """Toward the lowest vertex by the slopes, or the first that is found to be lower than the point."""
        position = self._position
        pivots = 1 + self._size // 200 if takes_first else 10 * self._size
        for _ in range(30):
            vertex = self._vertex(position.gradient, pivots, takes_first)
            fall = 0.0 if vertex is None else position.toward(vertex)
            if fall > 0 or self._vertices.is_solved or pivots > 10 * self._size or not takes_first:
                break
            pivots *= 2
        return fall

    def _vertex(self, costs: Floats, pivots: int, gradually: bool) -> Floats | None:
        if is_heavy := self.factorising_seconds > self._light:
            pivots = min(pivots, 100 + int(_LONGEST_SOLVE / (_PIVOT * self._size)))
        gradually = gradually or (is_heavy and not self.projections.is_affordable)
        vertex = self._vertices.lowest(costs, self._position.lb, self._position.ub, pivots, gradually)
        self.effort += _PIVOT * self._size * self._vertices.pivots
        return vertex

    @property
    def _relaxes(self) -> bool:
        return self.projections.is_dear and self._short_stride > _SHORTEST_STRIDE

    def feasible_near(self, x: Floats) -> Floats | None:
        if clock.now() >= self._deadline:
            return None
        found = self.projections.nearby(x, closely=False) if self.projections.is_dear else None
        return self.projections.nearest(x, np.ones(len(x))) if found is None else found

    def _to_nearby(self) -> float | None:
        """A projected step without a factorisation, which converges only for a short stride."""
        position = self._position
        projections = self.projections
        products = self.projections.products
        step = self._short_stride / self._typical_pull * position.units**2 * position.gradient
        target = projections.nearby(position.x - step, closely=True)
        self.effort += _PRODUCT * (projections.products - products) * (position.rows.nnz + self._size)
        if target is None:
            self._short_stride /= 10
            return None
        return position.toward(target)

    def _to_projection(self) -> float | None:
        """A step of the projected gradient method, with momentum."""
        position = self._position
        before = self._position.x.copy()
        step = self._stride * position.units * position.gradient / self.pulls
        if self._previous is not None:
            step -= _MOMENTUM * (before - self._previous)
        target = self.projections.nearest(before - step, self.pulls * position.units / self._typical_pull)
        if target is None:
            return None
        self.effort += _FACTORISATIONS * self.factorising_seconds
        fall = position.toward(target)
        share = float(np.abs(position.x - before).sum() / (np.abs(target - before).sum() + 1e-100))
        self._stride = min(max(self._stride * (3.0 if share > 0.95 else max(1.5 * share, 0.3)), 1e-2), 1e4)
        self._previous = before
        return fall

    def on_face(self) -> float:
        position = self._position
        level = self._position.level
        face = Face(position, np.sqrt(position.units / self.pulls), _NEAR)
        allowed = min(_LONGEST_FACTORISATION, (self._deadline - clock.now()) / 4)
        if min(self.factorising_seconds, face.dense_seconds) > allowed or not face.factorise():
            return 0.0
        exact = position.region.clipped(face.exact_point())
        if position.region.violation(exact) <= 1e-3 * FEASIBLE:
            position.go(exact)
        for direction in face.directions(_FACE_STEPS, self._rng, lambda: clock.now() >= self._deadline):
            # Parts that Q couples must move together, until a bound stops one of them.
            position.along(direction, by_costs=True)
            position.along(direction)
        self.effort += 10 * _STEP * (position.quadratic.nnz + position.rows.nnz)
        return level - position.level

    def head_for(self, x: Floats) -> None:
        """Get nearer to x without a projection, whatever it costs."""
        position = self._position
        units = self._position.units
        if not self._is_loose.all() and (vertex := self._vertex((position.x - x) / units**2, 2000, True)) is not None:
            way = (vertex - position.x) / units
            share = float((x - position.x) / units @ way) / max(float(way @ way), 1e-100)
            position.go(position.x + min(max(share, 0.0), 1.0) * (vertex - position.x))
        position.approach(np.where(self._is_loose, x, position.x))
