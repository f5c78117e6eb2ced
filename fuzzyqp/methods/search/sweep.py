"""The sweep finds points that beat the incumbent despite a worse Yager's index, by minimising G_u for several u."""

import contextlib

import numpy as np

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.base import Costs, EndlessDescentError, Options, weighted_costs
from fuzzyqp.methods.search.state import Search
from fuzzyqp.numbers.fuzzy import Ends
from fuzzyqp.numbers.order import sweep_weights

_CROSSINGS = (0.05, 0.15, 0.3, 0.5, 0.75, 1.0)
_SHAKES = 3
_FIRST_SWEEP = 8  # iterations, and each later sweep follows four times as many
_LAST_SWEEP = 0.9  # of the budget


def reserve_for_last_sweep(run: Context) -> float:
    return (1 - _LAST_SWEEP) * (run.time_limit or 0)


class Sweeps:
    """The sweeps of one search, and when they are due. If they are not needed, none ever is."""

    _last_origin: Ends | None = None  # the incumbent's value when the last sweep began

    def __init__(self, search: Search, are_needed: bool) -> None:
        self._search = search
        self._are_needed = are_needed
        self._awaits_last = are_needed and search.run.has_budget

    def stages(self, max_iter: int) -> list[int]:
        """The iterations that a sweep follows. The last is `max_iter`."""
        stages = []
        iteration = _FIRST_SWEEP
        while self._are_needed and iteration < max_iter:
            stages.append(iteration)
            iteration *= 4
        return [*stages, max_iter]

    def last_if_due(self) -> None:
        """A search that its budget will end sweeps shortly before that, even within an iteration."""
        search = self._search
        if self._awaits_last and search.run.share_spent > _LAST_SWEEP:
            self._awaits_last = False
            search.options = search.options._replace(reserve=0.0)
            self.sweep()

    def sweep(self) -> None:
        search = self._search
        run = search.run
        incumbent = search.incumbent
        if not self._are_needed or (incumbent.value == self._last_origin and not run.has_budget):
            return
        self._last_origin = incumbent.value
        for u in _CROSSINGS:
            if run.should_stop():
                return
            self._aim_kept_point(self._costs_at(u))
            for t in range(1 + _SHAKES):
                if run.should_stop():
                    return
                self._round(t)
        self._aim_kept_point(search.costs)
        incumbent.reset_level()

    def _costs_at(self, u: float) -> Costs:
        """G_u, which is one quadratic only where the signs of x stay as they are."""
        problem = self._search.run.problem
        is_negative = (self._search.incumbent.x < 0) | (problem.region.ub <= 0)
        weights = sweep_weights(u, problem.objective.shape)
        return weighted_costs(problem.objective, weights, np.where(is_negative, -1.0, 1.0))

    def _aim_kept_point(self, costs: Costs) -> None:
        engine = self._search.engine
        engine.restore()
        engine.aim(costs)
        engine.keep()

    def _round(self, t: int) -> None:
        """Descend from the kept point if t is 0, and otherwise from a shake, which is short whatever the budget."""
        search = self._search
        options = Options(search.options.descent)
        search.run.evaluations += 1
        # Only a ray of Yager's index makes the problem unbounded.
        with contextlib.suppress(EndlessDescentError):
            if t == 0 or search.engine.shake(t, _SHAKES, options):
                search.challenge(options, is_sweeping=True)
