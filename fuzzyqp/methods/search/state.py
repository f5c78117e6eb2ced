"""What the steps of one search work on, its local search, and how it finds its first incumbent."""

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.base import Costs, Engine, Options
from fuzzyqp.methods.search.incumbent import Incumbent, Order, Solution
from fuzzyqp.methods.search.shortcut import Advice, second_opinion
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Floats

_FRESH_STARTS = 5


class Search:
    def __init__(self, run: Context, engine: Engine, costs: Costs, order: Order, options: Options, t_max: int) -> None:
        self.run = run
        self.engine = engine
        self.costs = costs
        self.options = options
        self.t_max = t_max
        self.incumbent = Incumbent(run, engine, order)

    def local_search(self, options: Options, is_sweeping: bool = False) -> Solution | None:
        """Descend from the engine's point. None if the end is infeasible, or plainly no better than the incumbent."""
        engine = self.engine
        incumbent = self.incumbent
        if not incumbent.may_lose_to(engine.descend(options), is_sweeping):
            return None
        level = engine.finish(options)
        x = engine.point()
        is_outside = not engine.is_exact and self.run.problem.region.violation(x) > FEASIBLE
        if is_outside and not (incumbent.value is None and self.run.holds_feasible_point(engine)):
            return None
        return incumbent.valued(x, level)

    def challenge(self, options: Options, is_sweeping: bool = False) -> bool:
        """Steps 2.1.3 to 2.2 for a point that comes from outside the loop. Returns whether the incumbent changed."""
        found = self.local_search(options, is_sweeping)
        if found is None or not self.incumbent.loses_to(found):
            return False
        self.incumbent.become(found)
        return True

    def begin(self, advice: Advice, is_placed: bool = False) -> Floats | None:
        """Find the first incumbent. If rounding defeats the engine, returns a feasible point to be the answer."""
        run = self.run
        opinion = second_opinion(run, self.costs) if advice.has_opinion and not run.is_on_target else None
        if self.incumbent.value is None:
            start = run.given_start if advice.start is None else advice.start
            stand_in = self._first_descent(start, opinion, is_placed)
            if stand_in is not None:
                return stand_in
        if opinion is not None:
            self.incumbent.offer(opinion)
        return None

    def _first_descent(self, start: Floats | None, opinion: Floats | None, is_placed: bool) -> Floats | None:
        run = self.run
        engine = self.engine
        run.evaluations = 1
        if not is_placed:
            stand_in = run.place(engine, start, opinion)
            if stand_in is not None:
                return stand_in
        if run.is_strict and run.holds_feasible_point(engine):
            run.keep_in_time(engine.point())
        if self.challenge(self.options):
            return None
        for _ in range(_FRESH_STARTS):
            if engine.start() and self.challenge(self.options):
                return None
        return run.start if opinion is None else opinion
