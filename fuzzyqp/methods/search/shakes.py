"""The kinds of neighbourhood. Each puts the engine at a point of the incumbent's t-th, and returns whether it did."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.methods.engines.base import ConvexMoves, EndlessDescentError, Engine, Options
from fuzzyqp.methods.search.state import Search

ShakeName = Literal["auto", "edges", "tilt", "cross", "shell"]
Shake = Callable[[Search, int], bool]
_SHELL_WIDTH = 1e-3  # the paper's ε


def tuned(search: Search, t: int) -> bool:
    return search.engine.shake(t, search.t_max, search.options)


def edges(search: Search, t: int) -> bool:
    return _convex(search.engine, "edges").walk(t / search.t_max)


def tilt(search: Search, t: int) -> bool:
    """Descend under linear costs with noise, whose size is t / t_max of twice the typical slope."""
    engine = search.engine
    costs = search.costs
    x = search.incumbent.x
    slopes = engine.problem.objective.quadratic.laid_out(costs.quadratic) @ x + costs.linear
    noise = 2 * t / search.t_max * np.sqrt(np.mean(slopes**2)) * engine.rng.standard_normal(len(x))
    engine.restore()
    engine.aim(costs._replace(linear=costs.linear + noise))
    try:
        engine.descend(Options())
    except EndlessDescentError:
        engine.restore()
    engine.aim(costs)
    return True


def cross(search: Search, t: int) -> bool:
    """Go t / t_max of the way to a random feasible point."""
    engine = _convex(search.engine, "cross")
    x = search.incumbent.x
    return engine.start() and engine.move(x + t / search.t_max * (engine.point() - x))


def shell(search: Search, t: int) -> bool:
    """Go a distance in ((t − 1)ε, tε] toward a random feasible point."""
    engine = _convex(search.engine, "shell")
    x = search.incumbent.x
    if not engine.start():
        return False
    way = engine.point() - x
    distance = (t - engine.rng.random()) * _SHELL_WIDTH
    return engine.move(x + way * distance / max(float(np.linalg.norm(way)), distance))


def restart(search: Search, t: int) -> bool:
    """No neighbourhood at all, for `multistart`."""
    return search.engine.start()


def _convex(engine: Engine, shake: ShakeName) -> ConvexMoves:
    if not isinstance(engine, ConvexMoves):
        raise NoSolution("unsupported", f'the {engine.name} engine has no shake "{shake}"; use "auto" or "tilt"')
    return engine


SHAKES: dict[ShakeName, Shake] = {"auto": tuned, "edges": edges, "tilt": tilt, "cross": cross, "shell": shell}
