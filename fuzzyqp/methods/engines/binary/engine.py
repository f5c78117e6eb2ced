"""The box engine's search, held to the vertices."""

import numpy as np

from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.methods.engines.box.engine import BoxEngine, BoxSearch
from fuzzyqp.methods.engines.zero_one import BINARY, is_zero_one
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats


class BinaryEngine(BoxSearch):
    """Since x² = x, Q's diagonal can join the linear costs. A variable then moves only from one bound to the other."""

    name = "binary"
    supports = BINARY
    builds_on = (BoxEngine,)

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return is_zero_one(problem)

    @classmethod
    def sample(cls) -> Problem:
        entries = np.arange(36).reshape(6, 6) ** 2 % 11 - 4
        return Problem(Q=entries + entries.T, c=[-1, 2, -3, 1, -2, 0], ub=1, integer=True)

    def aim(self, costs: Costs) -> None:
        matrix = self.problem.objective.quadratic
        diagonal = matrix.laid_out(costs.quadratic).diagonal()
        if diagonal.any():
            quadratic = costs.quadratic.copy()
            if matrix.starts is None:
                quadratic[:: self.problem.n + 1] = 0
            else:
                quadratic[np.repeat(np.arange(self.problem.n), np.diff(matrix.starts)) == matrix.columns] = 0
            costs = Costs(quadratic, costs.linear + diagonal / 2, costs.factor)
        super().aim(costs)

    def start(self, x: Floats | None = None) -> bool:
        return super().start(None if x is None else np.round(self.problem.region.relaxed().clipped(x)))
