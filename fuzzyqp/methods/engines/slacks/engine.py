"""The tabu engine on the problem without its slacks."""

from fuzzyqp.methods.engines.base import Costs, Engine, Options
from fuzzyqp.methods.engines.tabu.engine import TabuEngine
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.slacks import WithoutSlacks, has_only_slacks


class SlackEngine(Engine):
    name = "slack"
    supports = TabuEngine.supports
    builds_on = (TabuEngine,)
    _constant = 0.0

    def __init__(self, problem: Problem, seed: int, deadline: float) -> None:
        super().__init__(problem, seed, deadline)
        self._reduction = WithoutSlacks(problem)
        self._whole = TabuEngine(self._reduction.problem, seed, deadline)
        self.is_bounded = self._whole.is_bounded

    @classmethod
    def suits(cls, problem: Problem) -> bool:
        return has_only_slacks(problem)

    @classmethod
    def sample(cls) -> Problem:
        quadratic = [[-1, 2, 0], [2, 1, 0], [0, 0, 0]]
        return Problem(Q=quadratic, c=[1, -4, 1], Aeq=[[1, 1, 2]], beq=[7.5], ub=[5, 5, 3], integer=[True, True, False])

    def reseed(self, seed: int) -> None:
        super().reseed(seed)
        self._whole.reseed(seed)

    def aim(self, costs: Costs) -> None:
        linear, constant = self._reduction.linear_costs(costs.linear)
        self._constant = costs.factor * constant
        self._whole.aim(costs._replace(linear=linear))

    def start(self, x: Floats | None = None) -> bool:
        return self._whole.start(None if x is None else self._reduction.apply(x))

    def shake(self, t: int, t_max: int, options: Options) -> bool:
        return self._whole.shake(t, t_max, options)

    def descend(self, options: Options) -> float:
        level = self._whole.descend(options)
        self.noise = self._whole.noise
        return level + self._constant

    def finish(self, options: Options) -> float:
        return self._whole.finish(options) + self._constant

    def point(self) -> Floats:
        return self._reduction.invert(self._whole.point())

    def keep(self) -> None:
        self._whole.keep()

    def restore(self) -> None:
        self._whole.restore()

    def default_iterations(self) -> int:
        return self._whole.default_iterations()
