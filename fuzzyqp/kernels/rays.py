"""The check behind `unbounded`."""

import math

from fuzzyqp.arrays import Floats
from fuzzyqp.kernels.compiler import kernel
from fuzzyqp.kernels.state import Workspace
from fuzzyqp.kernels.tableau import read_point
from fuzzyqp.kernels.vectors import dot, magnitude_dot


@kernel
def is_falling_ray(space: Workspace, rates: Floats) -> bool:
    """Whether the face's step stays feasible for ever while the objective falls without end.

    It is judged by the rows and the objective themselves, so no error in the tableau can fake it.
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
        if abs(ray[j]) <= 1e-12 * largest:
            ray[j] = 0.0
        if (ray[j] > 0 and scaled.upper[j] < math.inf) or (ray[j] < 0 and scaled.lower[j] > -math.inf):
            return False
        other[j] = abs(ray[j])
    for i in range(m):
        drift, noise = dot(scaled.rows[i], ray, n), 1e-12 * magnitude_dot(scaled.rows[i], other, n)
        if drift > noise or (drift < -noise and scaled.lower[n + i] > -math.inf):
            return False
    curvature = noise = 0.0
    for j in range(n):
        curvature += ray[j] * dot(scaled.quadratic[j], ray, n)
        noise += 1e-14 * other[j] * magnitude_dot(scaled.quadratic[j], other, n)
    if abs(curvature) > noise:
        return curvature < -1e3 * noise
    read_point(tableau, other)
    slope = noise = 0.0
    for j in range(n):
        slope += ray[j] * (scaled.linear[j] + dot(scaled.quadratic[j], other, n))
        noise += 1e-10 * abs(ray[j]) * scaled.noise[j]
    return slope < -noise
