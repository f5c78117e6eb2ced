"""The kinds of neighbourhood that work on every engine. Each puts it at a point, and returns whether it did."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from fuzzyqp.methods.engines.base import Costs, EndlessDescentError, Engine
from fuzzyqp.numbers.arrays import Floats

ShakeName = Literal["auto", "edges", "tilt", "cross", "shell"]
Shake = Callable[[Engine, Costs, Floats, int, int], bool]  # of the costs, the incumbent, t and t_max
_SHELL_WIDTH = 1e-3  # the paper's ε


def tuned(engine: Engine, costs: Costs, x: Floats, t: int, t_max: int) -> bool:
    return engine.shake(t, t_max)


def edges(engine: Engine, costs: Costs, x: Floats, t: int, t_max: int) -> bool:
    return engine.walk(t / t_max)


def tilt(engine: Engine, costs: Costs, x: Floats, t: int, t_max: int) -> bool:
    """Descend under linear costs with noise, whose size is t / t_max of twice the typical slope."""
    slopes = engine.problem.objective.quadratic.laid_out(costs.quadratic) @ x + costs.linear
    noise = 2 * t / t_max * np.sqrt(np.mean(slopes**2)) * engine.rng.standard_normal(len(x))
    descent = engine.descent
    engine.descent = "auto"
    engine.restore()
    engine.aim(costs._replace(linear=costs.linear + noise))
    try:
        engine.descend()
    except EndlessDescentError:
        engine.restore()
    engine.descent = descent
    engine.aim(costs)
    return True


def cross(engine: Engine, costs: Costs, x: Floats, t: int, t_max: int) -> bool:
    """Go t / t_max of the way to a random feasible point."""
    return engine.start() and engine.move(x + t / t_max * (engine.point() - x))


def shell(engine: Engine, costs: Costs, x: Floats, t: int, t_max: int) -> bool:
    """Go a distance in ((t − 1)ε, tε] toward a random feasible point."""
    if not engine.start():
        return False
    way = engine.point() - x
    distance = (t - engine.rng.random()) * _SHELL_WIDTH
    return engine.move(x + way * distance / max(float(np.linalg.norm(way)), distance))


def restart(engine: Engine, costs: Costs, x: Floats, t: int, t_max: int) -> bool:
    """No neighbourhood at all, for `multistart`."""
    return engine.start()


SHAKES: dict[ShakeName, Shake] = {"auto": tuned, "edges": edges, "tilt": tilt, "cross": cross, "shell": shell}
