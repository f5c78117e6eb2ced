"""What Algorithm 1 needs of an engine."""

import inspect
import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from fuzzyqp import clock
from fuzzyqp.kernels.compiler import compile_by_running, is_cached
from fuzzyqp.kernels.rounds import DECIDES, Plan, Progress
from fuzzyqp.model.features import Feature
from fuzzyqp.model.objective import Objective, settled
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.order import sweep_weights

Descent = Literal["auto", "first", "best", "none"]
_ONE_DESCENT = Plan(
    t=0,
    iterations=0,
    evaluations=0,
    t_max=1,
    max_iter=0,
    max_evaluations=1,
    after_success=1,
    afresh=False,
    meaning=DECIDES,
    level=0.0,
    target=0.0,
)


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
    quadratic = own.dot(objective.quadratic.values)
    linear = own.dot(objective.linear)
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


class Options(NamedTuple):
    """How to shake and descend."""

    descent: Descent = "auto"
    jumps: bool = True  # the descent goes on over a hump, to the far end of an edge that is lower
    is_timed: bool = False  # the search is meant to spend the time up to the deadline, over which its shakes may grow
    reserve: float = 0.0  # seconds before the deadline that a long shake should leave for the last sweep


class Engine(ABC):
    """A working point, and a kept point that shakes start from. The problem has crisp rows and is well scaled.

    Every operation ends soon after the deadline. One that can then leave the region returns whether it did not.
    Compiled code belongs in a folder `kernels` beside the engine's module.
    """

    name: ClassVar[str]
    supports: ClassVar[frozenset[Feature]] = frozenset()
    builds_on: ClassVar[tuple[type["Engine"], ...]] = ()  # the engines whose kernels it calls
    is_compiled: ClassVar[bool] = False  # in this process
    noise = 0.0  # the rounding error of a level
    is_bounded = False  # the region is known to be bounded
    is_exact = False  # the point from `finish` needs no check against the rows
    _rng: np.random.Generator | None = None

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        self.problem = problem
        self.seed = seed
        self.deadline = deadline

    @classmethod
    @abstractmethod
    def suits(cls, problem: Problem) -> bool:
        """Whether to take this problem, whose features it supports, from the engines that come later in the list."""

    @classmethod
    @abstractmethod
    def sample(cls) -> Problem:
        """A tiny problem with a bounded region, on which the engine is compiled and tested."""

    @abstractmethod
    def aim(self, costs: Costs) -> None:
        """Minimise these costs from now on. This comes first, and the working point stays where it is."""

    @abstractmethod
    def start(self, x: Floats | None = None) -> bool:
        """Go to x, or to a feasible point near it, or without x to a random one, which needs no costs."""

    @abstractmethod
    def shake(self, t: int, t_max: int, options: Options) -> bool:
        """Go to a random point of the kept one's t-th neighbourhood, of the kind that suits this engine best."""

    @abstractmethod
    def descend(self, options: Options) -> float:
        """Go down to a local minimum, and return the level of the costs there."""

    @abstractmethod
    def finish(self, options: Options) -> float:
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

    # The rest need not be overridden.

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

    def default_iterations(self) -> int:
        """Fewer where an iteration is costly."""
        return 100

    @classmethod
    def compile(cls) -> None:
        """Load the machine code, so that no method's time includes that."""
        for other in cls.builds_on:
            other.compile()
        if not cls.is_compiled and cls._kernels().is_dir():
            compile_by_running(cls.name, cls._kernels(), cls(cls.sample(), 0, math.inf).rehearse)
        cls.is_compiled = True

    @classmethod
    def is_cached(cls) -> bool:
        """Whether `compile` will find the machine code of its own kernels on disk."""
        return is_cached(cls._kernels())

    @classmethod
    def _kernels(cls) -> Path:
        return Path(inspect.getfile(cls)).with_name("kernels")

    def rehearse(self) -> None:
        """Call every entry point of the kernels."""
        options = Options()
        self.aim(yager_costs(self.problem.objective))
        self.start()
        self.descend(options)
        self.finish(options)
        self.keep()
        self.shake(1, 2, options)
        self.descend(options)


class ConvexMoves(Engine):
    """An engine whose region is convex, so that it has edges, and holds the way between any two of its points."""

    @abstractmethod
    def walk(self, share: float) -> bool:
        """Go from the kept point along random edges, more of them for a larger share."""

    def move(self, x: Floats) -> bool:
        """As `start(x)`, for an engine that can get there more cheaply from its working point."""
        return self.start(x)


class RunsRounds(Engine):
    """An engine that can do whole rounds of Algorithm 1 in compiled code, with its own shake and descent."""

    memory: Floats  # begins with the notes that `kernels/rounds.py` describes

    @abstractmethod
    def rounds_at_once(self, options: Options) -> int:
        """How many rounds take a millisecond or two. Once it is 0, it stays so."""

    @abstractmethod
    def run_rounds(self, plan: Plan, options: Options) -> Progress:
        """`kernels.rounds.run_rounds` on this engine."""

    def rehearse(self) -> None:
        super().rehearse()
        options = Options()
        if self.rounds_at_once(options):
            self.run_rounds(_ONE_DESCENT, options)
