"""The check behind `unbounded`, and behind any very long step."""

import math

from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.state import Scaled, Workspace
from fuzzyqp.kernels.tableau import SMALLEST_PIVOT, read_point
from fuzzyqp.kernels.vectors import dot, magnitude_dot
from fuzzyqp.numbers.arrays import Floats


@kernel
def examine_ray(space: Workspace, rates: Floats) -> tuple[bool, bool]:
    """Whether the objective really falls along the face's step, and whether it does so feasibly for ever.

    This is judged by the rows and the objective themselves, so no error in the tableau can fake it.
    `rates` are the basic variables' along the step. The first and third scratch vectors are kept.
    """
    scaled, tableau, face = space.scaled, space.tableau, space.face
    n, m = tableau.rates.shape
    ray, other = space.scratch.second, space.scratch.point
    for k in range(n + m):
        ray[k] = 0.0
    for p in range(space.status.face_size):
        ray[tableau.variable[face.members[p]]] = face.step[p]
    for i in range(m):
        ray[tableau.variable[n + i]] = rates[i]
    largest = 0.0
    for j in range(n):
        largest = max(largest, abs(ray[j]))
    for j in range(n):
        if abs(ray[j]) <= SMALLEST_PIVOT * largest:
            ray[j] = 0.0
        other[j] = abs(ray[j])
    endless = _stays_feasible(scaled, ray, other)
    curvature = curvature_noise = slope = slope_noise = 0.0
    for j in range(n):
        curvature += ray[j] * dot(scaled.quadratic[j], ray, n)
        curvature_noise += 1e-14 * other[j] * magnitude_dot(scaled.quadratic[j], other, n)
    read_point(tableau, other)
    for j in range(n):
        slope += ray[j] * (scaled.linear[j] + dot(scaled.quadratic[j], other, n))
        slope_noise += 1e-10 * abs(ray[j]) * scaled.noise[j]
    concave, sloping = curvature < -1e3 * curvature_noise, slope < -slope_noise
    return concave or sloping, endless and (concave or (sloping and curvature <= curvature_noise))


@inlined
def _stays_feasible(scaled: Scaled, ray: Floats, magnitudes: Floats) -> bool:
    m, n = scaled.rows.shape
    for j in range(n):
        if (ray[j] > 0 and scaled.upper[j] < math.inf) or (ray[j] < 0 and scaled.lower[j] > -math.inf):
            return False
    for i in range(m):
        drift, noise = dot(scaled.rows[i], ray, n), 1e-12 * magnitude_dot(scaled.rows[i], magnitudes, n)
        if drift > noise or (drift < -noise and scaled.lower[n + i] > -math.inf):
            return False
    return True
