"""What Algorithm 1 needs of an engine."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from fuzzyqp import clock
from fuzzyqp.kernels.compiler import compile_by_running
from fuzzyqp.kernels.rounds import DECIDES, NO_PROGRESS, Plan, Progress
from fuzzyqp.model.objective import Objective, settled
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.order import sweep_weights

Descent = Literal["auto", "first", "best", "none"]


class Costs(NamedTuple):
    """The crisp quadratic that an engine minimises: factor × (½ xᵀQx + linear · x)."""

    quadratic: Floats  # in the places where the problem stores Q
    linear: Floats
    factor: float


def weighted_costs(objective: Objective, weights: tuple[float, ...], signs: Floats | None = None) -> Costs:
    """The sum of the minimised value's four ends under these weights, where x has these signs."""
    if len(objective.linear) == 1:
        return Costs(objective.quadratic.values[0], objective.linear[0], objective.sign * sum(weights))
    low, core_low, core_high, high = weights if objective.sign > 0 else weights[::-1]
    own = np.array([low, core_low + core_high, high] if objective.ends == 3 else [low, core_low, core_high, high])
    quadratic, linear = own.dot(objective.quadratic.values), own.dot(objective.linear)
    if signs is not None and signs.min() < 0:
        # A negative product swaps a coefficient's ends.
        swapped = objective.quadratic.products(signs, signs) < 0
        quadratic = np.where(swapped, own[::-1] @ objective.quadratic.values, quadratic)
        linear = np.where(signs < 0, own[::-1] @ objective.linear, linear)
    return Costs(settled(quadratic, objective.quadratic.values), settled(linear, objective.linear), objective.sign)


def yager_costs(objective: Objective) -> Costs:
    if len(objective.linear) == 1:
        return Costs(objective.quadratic.values[0], objective.linear[0], objective.sign)
    return weighted_costs(objective, sweep_weights(0.0, objective.shape))


class EndlessDescentError(Exception):
    """The costs fall for ever along a feasible ray."""


class Engine(ABC):
    """A working point, and a kept point that shakes start from. The problem has crisp rows and is well scaled.

    Every operation ends soon after the deadline. One that can then leave the region returns whether it did not.
    """

    name: ClassVar[str]
    is_compiled: ClassVar[bool] = False
    noise = 0.0  # the rounding error of a level
    is_bounded = False  # the region is known to be bounded
    is_exact = True  # the point from `finish` needs no check against the rows
    descent: Descent = "auto"
    jumps = True  # the descent goes on over a hump, to the far end of an edge that is lower
    budget: float | None = None  # seconds that the search is meant to spend, over which its shakes may grow
    reserve = 0.0  # seconds before the deadline that a long shake should leave for the last sweep
    memory: Floats  # of an engine that has compiled rounds
    _rng: np.random.Generator | None = None

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        self.problem = problem
        self.seed = seed
        self.deadline = deadline

    @property
    def rng(self) -> np.random.Generator:
        self._rng = self._rng or np.random.default_rng([self.seed, 1])
        return self._rng

    def reseed(self, seed: int) -> None:
        self.seed = seed
        self._rng = None

    @property
    def is_late(self) -> bool:
        return clock.now() >= self.deadline

    @abstractmethod
    def aim(self, costs: Costs) -> None:
        """Minimise these costs from now on. This comes first, and the working point stays where it is."""

    @abstractmethod
    def start(self, x: Floats | None = None) -> bool:
        """Go to x, or to a feasible point near it, or without x to a random one."""

    def move(self, x: Floats) -> bool:
        """As `start(x)`, for an engine that can get there more cheaply from its working point."""
        return self.start(x)

    @abstractmethod
    def shake(self, t: int, t_max: int) -> bool:
        """Go to a random point of the kept one's t-th neighbourhood, of the kind that suits this engine best."""

    @abstractmethod
    def walk(self, share: float) -> bool:
        """Go from the kept point along random edges, more of them for a larger share."""

    @abstractmethod
    def descend(self) -> float:
        """Go down to a local minimum, and return the level of the costs there."""

    @abstractmethod
    def finish(self) -> float:
        """Check the descent against exact derivatives, go on where they disagree, and return the level."""

    @abstractmethod
    def point(self) -> Floats:
        """A copy of the working point."""

    @abstractmethod
    def keep(self) -> None:
        """Make the working point the kept one."""

    @abstractmethod
    def restore(self) -> None:
        """Go back to the kept point."""

    def rounds_at_once(self) -> int:
        """How many rounds `run_rounds` can do in a millisecond or two, or 0 if the engine has no such thing."""
        return 0

    def run_rounds(self, plan: Plan) -> Progress:
        """`kernels.rounds.run_rounds` with this engine's own shake and descent. It leaves its notes in `memory`."""
        raise NotImplementedError

    @classmethod
    def first_rounds(
        cls, memory: Floats, problem: Problem, quadratic: Floats, linear: Floats, seed: int, is_timed: bool, plan: Plan
    ) -> Progress:
        """The same from the very start, without an engine being made, if the problem is small enough.

        The costs have an axis of one end. If the plan allows no iteration, the region must turn out to be bounded.
        """
        return NO_PROGRESS

    @abstractmethod
    def default_iterations(self) -> int:
        """100, and fewer where an iteration is costly."""

    @classmethod
    @abstractmethod
    def sample(cls) -> Problem:
        """A tiny problem of this engine's kind."""

    @classmethod
    def compile(cls) -> None:
        """Load the machine code, so that no method's time includes that."""
        if not cls.is_compiled:
            compile_by_running(cls.name, cls(cls.sample(), 0, math.inf).rehearse)
            cls.is_compiled = True

    def rehearse(self) -> None:
        """Call every entry point."""
        self.aim(yager_costs(self.problem.objective))
        self.start()
        self.descend()
        self.finish()
        self.keep()
        self.walk(1.0)
        self.descend()
        self.shake(1, 2)
        self.descend()
        if self.rounds_at_once():
            self.run_rounds((0, 0, 0, 1, 0, 1, 1, False, DECIDES, 0.0, 0.0))
