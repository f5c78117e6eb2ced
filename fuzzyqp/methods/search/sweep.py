"""The sweep finds points that beat the incumbent despite a worse Yager's index, by minimising G_u for several u."""

import contextlib

import numpy as np

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.engines.base import Costs, EndlessDescentError, Engine, weighted_costs
from fuzzyqp.methods.search.incumbent import Incumbent
from fuzzyqp.numbers.order import sweep_weights

_CROSSINGS = (0.05, 0.15, 0.3, 0.5, 0.75, 1.0)
_SHAKES = 3


def sweep(run: Context, engine: Engine, incumbent: Incumbent, own_costs: Costs) -> None:
    if incumbent.swept == incumbent.value and not run.has_budget:
        return
    objective = run.problem.objective
    upper = run.problem.region.ub
    budget = engine.budget
    engine.budget = None
    incumbent.is_sweeping = True
    before = incumbent.value
    for u in _CROSSINGS:
        if run.should_stop():
            return
        # G_u is one quadratic only where the signs of x stay as they are.
        signs = np.where((incumbent.x < 0) | (upper <= 0), -1.0, 1.0)
        _aim_kept_point(engine, weighted_costs(objective, sweep_weights(u, objective.shape), signs))
        for t in range(1 + _SHAKES):
            if run.should_stop():
                return
            run.evaluations += 1
            # Only a ray of Yager's index makes the problem unbounded.
            with contextlib.suppress(EndlessDescentError):
                if not t or engine.shake(t, _SHAKES):
                    incumbent.challenge()
    _aim_kept_point(engine, own_costs)
    engine.budget = budget
    incumbent.is_sweeping = False
    incumbent.swept = before
    assert incumbent.value is not None
    incumbent.level = incumbent.level_of(incumbent.value)


def _aim_kept_point(engine: Engine, costs: Costs) -> None:
    engine.restore()
    engine.aim(costs)
    engine.keep()
