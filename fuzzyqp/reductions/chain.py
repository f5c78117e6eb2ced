"""What every reduction offers, and several in a row."""

from collections.abc import Callable

from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats


class Reduction:
    """The base, for which a point is the same in both problems."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def apply(self, x: Floats) -> Floats:
        return x

    def invert(self, x: Floats) -> Floats:
        return x


class Chain(Reduction):
    def __init__(self, problem: Problem, *steps: Callable[[Problem], Reduction]) -> None:
        self._steps = []
        for step in steps:
            self._steps.append(reduction := step(problem))
            problem = reduction.problem
        super().__init__(problem)

    def apply(self, x: Floats) -> Floats:
        for step in self._steps:
            x = step.apply(x)
        return x

    def invert(self, x: Floats) -> Floats:
        for step in reversed(self._steps):
            x = step.invert(x)
        return x
