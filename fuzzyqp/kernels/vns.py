"""Variable neighbourhood search. The step numbers are those of Algorithm 1 in the paper."""

import math

from fuzzyqp.kernels import codes
from fuzzyqp.kernels.acceptance import current_x, is_promising, offer
from fuzzyqp.kernels.bridge import Model
from fuzzyqp.kernels.clock import now
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.descent import descend, renew
from fuzzyqp.kernels.feasible import start_at
from fuzzyqp.kernels.measure import violation
from fuzzyqp.kernels.shake import shake
from fuzzyqp.kernels.state import Incumbent, Tableau, Workspace
from fuzzyqp.kernels.surrogate import price, refresh_gradient, set_surrogate
from fuzzyqp.kernels.tableau import restore, save

_SWEEP_LEVELS = (0.05, 0.15, 0.3, 0.5, 0.75, 1.0)
_SWEEP_SHAKES = 3


@inlined
def vns(
    model: Model, space: Workspace, saved: Tableau, incumbent: Incumbent, task: int, max_iter: int, t_max: int
) -> None:
    """Improve on the incumbent. As the task MULTISTART, each shake is replaced by a fresh random point."""
    status = space.status
    sweep_iteration, sweep_time = 8, status.began + 0.9 * (status.deadline - status.began)
    while status.iteration < max_iter and not status.stop:  # 2
        status.iteration += 1  # 2.3
        for t in range(1, t_max + 1):  # 2.1
            shaken = shake(space, saved, t, t_max) if task == codes.VNS else _restart(space)  # 2.1.2
            if status.stop or (shaken and local_search(model, space, saved, incumbent, task, False)):  # 2.1.3 to 2.2
                break
        if status.skewed and task == codes.VNS:
            late = sweep_time < math.inf and now(status) > sweep_time
            if late:
                sweep_time = math.inf
            if late or status.iteration == sweep_iteration or status.iteration == max_iter:
                sweep_iteration = 4 * status.iteration
                _sweep(model, space, saved, incumbent, task)


@inlined
def _restart(space: Workspace) -> bool:
    found = start_at(space, space.scratch.point[:0])
    if found:
        price(space)
    return found and not space.status.stop


@kernel
def local_search(
    model: Model, space: Workspace, saved: Tableau, incumbent: Incumbent, task: int, sweeping: bool
) -> bool:
    """Descend from the tableau's point, and return whether the result became the incumbent."""
    status = space.status
    # A promising point is checked against exact derivatives, and the descent goes on if they disagree.
    for attempt in range(5):
        level = status.level
        descend(space, task != codes.KKT)
        if attempt == 0:
            if status.stop == codes.UNBOUNDED or not is_promising(model, space, incumbent, sweeping):
                return False
        else:
            status.evaluations -= 1
            if status.level >= level - 1e3 * status.level_noise:
                break
        if status.stop:
            break
        current_x(model, space)
        if status.wear and violation(model, space.scratch.point) > 1e-11:
            if not renew(space):
                break
        else:
            refresh_gradient(space)
    if not offer(model, space, incumbent):
        return False
    save(status, space.tableau, saved)
    return True


@inlined
def _sweep(model: Model, space: Workspace, saved: Tableau, incumbent: Incumbent, task: int) -> None:
    """Look for points that beat the incumbent despite a worse Yager's index, by minimising G_u."""
    status = space.status
    for index in range(len(_SWEEP_LEVELS) + 1):
        if status.stop:
            return
        # The last round only puts Yager's index back.
        u = _SWEEP_LEVELS[index] if index < len(_SWEEP_LEVELS) else 0.0
        restore(status, space.tableau, saved)
        set_surrogate(model, space, u, incumbent.x)
        price(space)
        save(status, space.tableau, saved)
        for attempt in range(1 + _SWEEP_SHAKES if u > 0 else 0):
            if status.stop:
                return
            if attempt and not shake(space, saved, attempt, _SWEEP_SHAKES):
                continue
            local_search(model, space, saved, incumbent, task, True)
            if status.stop == codes.UNBOUNDED:
                status.stop = codes.RUNNING  # only a ray of Yager's index makes the problem unbounded
