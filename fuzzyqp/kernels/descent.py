"""The local search: an active-set descent on the surrogate, with exact line searches."""

import math

from fuzzyqp.kernels import codes
from fuzzyqp.kernels.chance import below, uniform
from fuzzyqp.kernels.clock import must_stop
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.face import clear, conjugate, extend, restrict
from fuzzyqp.kernels.feasible import make_feasible, rebuild
from fuzzyqp.kernels.rays import examine_ray
from fuzzyqp.kernels.state import Status, Tableau, Workspace
from fuzzyqp.kernels.surrogate import price
from fuzzyqp.kernels.tableau import SMALLEST_PIVOT, longest_step, pivot, room, settle
from fuzzyqp.kernels.vectors import add_scaled, set_scaled

_FLAT = 1e-11  # a slope below this share of its terms is rounding noise
_MOST_WEAR = 3000


@kernel
def descend(space: Workspace, jumps: bool) -> None:
    """Go down to a local minimum; with `jumps`, on over any hump to the far end of an edge that is lower."""
    status, tableau = space.status, space.tableau
    n, m = tableau.rates.shape
    status.evaluations += 1
    if m == 0 and jumps and _relax_coordinates(status, tableau):
        return
    clear(status)
    stalls = 0
    for _ in range(1000 + 200 * (n + m)):
        if must_stop(status, status.movable * (n + m)) or stalls > 200 + 10 * (n + m):
            return
        if status.wear > _MOST_WEAR + 2 * m and not renew(space):
            return
        # Choosing at random after a run of degenerate steps breaks any cycle.
        j = _steepest_edge(status, tableau, stalls > 20)
        if j >= 0 and abs(tableau.gradient[j]) <= _slope_noise(space, j):
            tableau.gradient[j] = 0.0
            continue
        if j >= 0:
            direction = -math.copysign(1.0, tableau.gradient[j])
        else:
            j, direction = _concave_edge(space, jumps)
            if j < 0:
                return
            clear(status)
        level = status.level
        _line_search(space, j, direction)
        stalls = 0 if status.level < level - status.level_noise else stalls + 1


@kernel
def renew(space: Workspace) -> bool:
    """Rebuild the tableau and its objective. Returns whether its point is feasible."""
    clear(space.status)
    rebuild(space)
    feasible = make_feasible(space)
    price(space)
    return feasible and not space.status.stop


@inlined
def _relax_coordinates(status: Status, tableau: Tableau) -> bool:
    """With bounds alone, minimise over one variable after another. Returns whether that was enough."""
    n, value, gradient = len(tableau.gradient), tableau.value, tableau.gradient
    j, idle, inside = below(status, n), 0, False
    level, noise = status.level, status.level_noise
    for _ in range(12 * n):
        slope, curvature = gradient[j], tableau.hessian[j, j]
        down, up = tableau.lower[j] - value[j], tableau.upper[j] - value[j]
        # Most variables rest at their better bound. One test passes over them, and the processor predicts it well.
        downhill = ((slope <= 0) & (up > 0)) | ((slope >= 0) & (down < 0))
        if downhill | ((up + down) * (slope + 0.5 * curvature * (up + down)) < -noise):
            if curvature > 0:
                step = min(max(-slope / curvature, down), up)
            elif curvature == 0:
                step = up if slope < 0 else down if slope > 0 else 0.0
            else:
                step = up if slope + 0.5 * curvature * (up + down) < 0 else down
            change = step * (slope + 0.5 * curvature * step)
            if not abs(step) < math.inf:
                break
            if change < -noise:
                value[j] = tableau.upper[j] if step == up else tableau.lower[j] if step == down else value[j] + step
                add_scaled(gradient, step, tableau.hessian[j], n)
                level += change
                # Steps that end inside only crawl toward the face's minimum, so they do not prolong the search.
                if not down < step < up or down == 0 or up == 0:
                    idle = 0
            inside |= (down < step) & (step < up)
        idle += 1
        if idle > n:
            break
        j = j + 1 if j + 1 < n else 0
    status.level = level
    return must_stop(status, 4 * n * n) or (idle > n and not inside)


@inlined
def _steepest_edge(status: Status, tableau: Tableau, shuffled: bool) -> int:
    chosen, best = -1, 0.0
    for j in range(status.movable):
        slope = tableau.gradient[j]
        free = ((slope < 0) & (tableau.value[j] < tableau.upper[j])) | (
            (slope > 0) & (tableau.value[j] > tableau.lower[j])
        )
        score = slope * slope / tableau.length[j] * free
        if shuffled:
            score *= uniform(status) ** 4
        if score > best:
            chosen, best = j, score
    return chosen


@inlined
def _slope_noise(space: Workspace, j: int) -> float:
    tableau, noise = space.tableau, space.scaled.noise
    n, m = tableau.rates.shape
    total: float = noise[tableau.variable[j]]
    for i in range(m):
        total += (abs(tableau.rates[j, i]) + 1e-5) * noise[tableau.variable[n + i]]
    return _FLAT * total


@inlined
def _concave_edge(space: Workspace, jumps: bool) -> tuple[int, float]:
    """An edge that curves down to a lower end. Without `jumps`, only one that starts level."""
    status, tableau, rates = space.status, space.tableau, space.scratch.first
    chosen, way, best = -1, 0.0, -100 * status.level_noise
    for j in range(status.movable):
        curvature = tableau.hessian[j, j]
        if curvature >= 0:
            continue
        for direction in (1.0, -1.0):
            slope, step = direction * tableau.gradient[j], room(tableau, j, direction)
            if not step * (slope + 0.5 * curvature * step) < best:
                continue
            if not jumps and slope > _slope_noise(space, j):
                continue
            set_scaled(rates, direction, tableau.rates[j], tableau.rates.shape[1])
            step, _ = longest_step(tableau, rates, step, SMALLEST_PIVOT)
            change = step * (slope + 0.5 * curvature * step)
            if change < best:
                chosen, way, best = j, direction, change
    return chosen, way


@inlined
def _line_search(space: Workspace, j: int, direction: float) -> None:
    """Follow edge j, made conjugate to the face, to its minimum or to the first bound."""
    status, tableau, face, scratch = space.status, space.tableau, space.face, space.scratch
    n, m = tableau.rates.shape
    k, rates, bend = status.movable, scratch.first, scratch.third
    conjugate(status, face, j, direction, tableau.hessian[j], bend)
    set_scaled(rates, face.step[0], tableau.rates[face.members[0]], m)
    set_scaled(bend, face.step[0], tableau.hessian[face.members[0]], k)
    for p in range(1, status.face_size):
        add_scaled(rates, face.step[p], tableau.rates[face.members[p]], m)
        add_scaled(bend, face.step[p], tableau.hessian[face.members[p]], k)
    slope = curvature = size = 0.0
    for p in range(status.face_size):
        slope += face.step[p] * tableau.gradient[face.members[p]]
        curvature += face.step[p] * bend[face.members[p]]
        size = max(size, abs(face.step[p]))
    if status.face_rank and not 0.5 < slope / (direction * tableau.gradient[j]) < 2:
        clear(status)  # the face is no longer level, through rounding
        return

    limit, member = (-slope / curvature if curvature > 0 else math.inf), -1
    for p in range(status.face_size):
        speed, distance = abs(face.step[p]), room(tableau, face.members[p], face.step[p])
        if speed > 1e-13 * size and distance < limit * speed:
            limit, member = max(distance, 0.0) / speed, p
    step, row = longest_step(tableau, rates, limit, SMALLEST_PIVOT * size)
    if step * size > 1e6:
        falls, for_ever = examine_ray(space, rates)
        if for_ever:
            status.stop = codes.UNBOUNDED
            return
        if step == math.inf:
            step, row = longest_step(tableau, rates, limit, 1e-15 * size)
        if not falls or step == math.inf:
            # The slope or the curvature was rounding noise, and so far out no row could be checked.
            tableau.gradient[j], tableau.hessian[j, j] = 0.0, max(tableau.hessian[j, j], 0.0)
            clear(status)
            return

    for p in range(status.face_size):
        tableau.value[face.members[p]] += step * face.step[p]
    add_scaled(tableau.value[n:], step, rates, m)
    add_scaled(tableau.gradient, step, bend, k)
    status.level += step * (slope + 0.5 * curvature * step)
    if row < 0 and member < 0:
        extend(status, face, curvature)
        return
    normal = scratch.first
    for p in range(status.face_size):
        normal[p] = tableau.rates[face.members[p], row] if row >= 0 else 1.0 * (p == member)
    member = 0
    for p in range(status.face_size):
        if abs(normal[p]) > abs(normal[member]):
            member = p
    position = face.members[member]
    restrict(status, face, normal, member, scratch.second, scratch.third)
    settle(tableau, position if row < 0 else n + row)
    if row >= 0:
        pivot(status, tableau, position, row, scratch.first, scratch.second)
