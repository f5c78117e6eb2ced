"""What every reduction offers, and several in a row."""

from collections.abc import Callable, Iterable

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
    """Each step reduces the problem of the one before. An answer comes back through them in reverse."""

    def __init__(self, problem: Problem, *steps: Callable[[Problem], Reduction]) -> None:
        self.problem = problem
        self._steps: list[Reduction] = []
        for step in steps:
            self.append(step(self.problem))

    def append(self, step: Reduction) -> None:
        """The step must have been made from this chain's `problem`."""
        self._steps.append(step)
        self.problem = step.problem

    def apply(self, x: Floats) -> Floats:
        for step in self._steps:
            x = step.apply(x)
        return x

    def invert(self, x: Floats) -> Floats:
        for step in reversed(self._steps):
            x = step.invert(x)
        return x


def distinct_names(names: Iterable[str]) -> tuple[str, ...]:
    """For a reduction that adds variables or rows. Of two equal names, the later one changes."""
    taken: dict[str, None] = {}
    for name in names:
        while name in taken:
            name += "_"
        taken[name] = None
    return tuple(taken)
