"""The working assignment. The engine reads Q where the problem holds it, and its own tables grow with the cells."""

import math

import numpy as np
import scipy  # its `optimize` is slow to import, and is loaded when the engine rehearses

from fuzzyqp import clock
from fuzzyqp.kernels import PAUSED
from fuzzyqp.methods.engines.assignment.grid import grid_of
from fuzzyqp.methods.engines.assignment.kernels import state
from fuzzyqp.methods.engines.assignment.kernels.breeding import LARGEST_POOL, breed
from fuzzyqp.methods.engines.assignment.kernels.placing import scatter
from fuzzyqp.methods.engines.assignment.kernels.state import CHOSEN, KEPT, WORKING
from fuzzyqp.methods.engines.assignment.kernels.walk import walk
from fuzzyqp.methods.engines.assignment.products import Products, products_of
from fuzzyqp.methods.engines.base import Costs, Descent, Engine, Options
from fuzzyqp.methods.engines.zero_one import BINARY, is_zero_one
from fuzzyqp.model.features import Feature
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

_DENSE = np.empty(0, np.uint32)
_RULES: dict[Descent, int] = {"auto": state.TABU, "best": state.STEEPEST, "first": state.FIRST, "none": state.STILL}
_PATIENCE = 1.0  # of a descent, in moves for each item
_NEAR = 0.3  # of t_max. The farthest of the near shakes places twice this share of the items anew.
_FIRST_BROOD, _LARGEST_BROOD, _GROWTH = 8.0, 200.0, 1.1  # the children of the farthest shake
_SPARSEST = 0.25  # with a smaller share of the cells allowed, too few exchanges are


class AssignmentEngine(Engine):
    """A near shake places some items anew. A far one breeds a pool, and under a time limit each does so for longer."""

    name = "assignment"
    supports = BINARY | {Feature.ROWS}
    is_bounded = is_exact = True
    _aimed_at: Floats | None = None
    _products: Products | None = None
    _brood = _FIRST_BROOD

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        grid = grid_of(problem.region)
        assert grid is not None
        self._grid = grid
        size = len(grid.cells)
        matrix = problem.objective.quadratic
        starts, columns = (_DENSE if part is None else part.view(np.uint32) for part in (matrix.starts, matrix.columns))
        item, place, cells = (part.astype(np.uint32) for part in (grid.item, grid.place, grid.cells))
        no_costs = self._in_cells(np.zeros(problem.n))
        self._status = np.zeros(1, state.STATUS)[0]
        self._status["random"] = seed
        self._status["items"] = grid.items
        self._places = np.zeros((state.PLACE_ROWS, size), np.uint32)
        self._board = state.Board(
            status=self._status,
            places=self._places,
            quadratic=state.Quadratic(matrix.values[0], starts, columns, item, place, cells, np.zeros(problem.n + 1)),
            flows=np.zeros((0, size, size)),
            distances=np.zeros((0, size, size)),
            linear=no_costs,
            table=no_costs.copy(),
            bends=np.zeros((size, size)),
            vectors=np.zeros((2, size)),
            tabu=np.zeros((size, size), np.int64),
            pool=np.zeros((LARGEST_POOL, size), np.uint32),
            pool_levels=np.zeros(LARGEST_POOL),
        )

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        grid = grid_of(problem.region) if is_zero_one(problem) else None
        if grid is None:
            return False
        return bool(grid.is_allowed[: grid.items].mean() >= _SPARSEST) or not problem.objective.quadratic.nonzeros

    @classmethod
    def sample(cls) -> Problem:
        """Three items and four places, of which two cells are missing."""
        item, place = np.divmod(np.arange(1, 11), 4)
        entries = np.arange(100).reshape(10, 10) ** 2 % 13
        return Problem(
            Q=entries + entries.T,
            c=-np.arange(10.0),
            A=np.eye(4)[:, place],
            b=np.ones(4),
            Aeq=np.eye(3)[:, item],
            beq=np.ones(3),
            ub=1,
            integer=True,
        )

    def rehearse(self) -> None:
        super().rehearse()
        self.start(self.point())

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._status["random"] = seed

    def aim(self, costs: Costs) -> None:
        status = self._status
        quadratic = self.problem.objective.quadratic.with_values(costs.quadratic[None])
        if costs.quadratic is not self._aimed_at:
            self._aimed_at = costs.quadratic
            self._products = products_of(quadratic, self._grid)
        board = self._board._replace(
            quadratic=self._board.quadratic._replace(values=costs.quadratic),
            linear=self._in_cells(costs.factor * (costs.linear + quadratic.end(0).diagonal() / 2)),
        )
        if self._products is not None:
            board = board._replace(flows=costs.factor * self._products.flows, distances=self._products.distances)
        self._board = board
        status["factor"] = costs.factor
        status["is_product"] = self._products is not None
        status["outdated"] = max(status["outdated"], status["members"])
        status["members"] = 0

    def _in_cells(self, linear: Floats) -> Floats:
        return np.where(self._grid.is_allowed, np.append(linear, 0.0)[self._grid.cells], math.inf)

    @property
    def _is_linear(self) -> bool:
        return self._products is not None and not len(self._products.flows)

    def start(self, x: Floats | None = None) -> bool:
        is_placed = scatter(self._board, 1.0)
        if is_placed and x is not None:
            self._minimise(self._in_cells(-np.clip(x, 0, 1)))
        return is_placed

    def _minimise(self, linear: Floats) -> None:
        self._places[WORKING] = scipy.optimize.linear_sum_assignment(linear)[1]

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        self.restore()
        if t <= _NEAR * t_max or self._is_linear:
            return scatter(self._board, 2 * t / t_max)
        status = self._status
        status["rule"] = _RULES[options.descent]
        status["children"] = math.ceil(self._brood * t / t_max)
        status["chosen_level"] = math.inf
        status["is_walking"] = False
        self._places[CHOSEN] = self._places[KEPT]
        while breed(self._board) == PAUSED and clock.now() < self.deadline - options.reserve:
            pass
        self._places[WORKING] = self._places[CHOSEN]
        if options.is_timed:
            self._brood = min(_GROWTH * self._brood, _LARGEST_BROOD)
        return True

    def descend(self, options: Options) -> float:
        if options.descent == "auto" and self._is_linear:
            self._minimise(self._board.linear)
            return self._walk(state.STILL)
        return self._walk(_RULES[options.descent])

    def finish(self, options: Options) -> float:
        return self._walk(state.STILL if options.descent == "none" else state.STEEPEST)

    def _walk(self, rule: int) -> float:
        status = self._status
        status["rule"] = rule
        status["is_walking"] = False
        while walk(self._board, _PATIENCE * self._grid.items) == PAUSED:
            if self.is_late:
                status["rule"] = state.STILL
        self.noise = float(status["noise"])
        return float(status["level"])

    def point(self) -> Floats:
        x = np.zeros(self.problem.n)
        items = np.arange(self._grid.items)
        x[self._grid.cells[items, self._places[WORKING, items]]] = 1
        return x

    def keep(self) -> None:
        self._places[KEPT] = self._places[WORKING]

    def restore(self) -> None:
        self._places[WORKING] = self._places[KEPT]

    def default_iterations(self) -> int:
        return 1 if self._is_linear else max(3, min(100, 5 * 10**6 // (self._grid.items * self._grid.cells.size)))
