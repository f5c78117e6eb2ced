"""The objective in the tableau's variables, computed from the objective itself and so free of the pivots' errors."""

from fuzzyqp.kernels import DONE, PAUSED, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import entry_point
from fuzzyqp.kernels.vectors import add_scaled, dot
from fuzzyqp.methods.engines.tableau.kernels.state import (
    CEILING,
    FIRST,
    FLOOR,
    GRADIENT,
    LINEAR,
    NOISE,
    POINT,
    REACH_HIGH,
    REACH_LOW,
    SECOND,
    THIRD,
    UNIT,
    VALUE,
    VARIABLE,
    Tableau,
    X,
)
from fuzzyqp.numbers.arrays import Floats


@entry_point
def price(tableau: Tableau, quadratic: Floats) -> int:
    """Compute the reduced Hessian Zᵀ Q Z, where Z holds the edges."""
    status, v, places, rates, hessian = tableau
    n, m = rates.shape
    image = v[FIRST]
    basic = v[SECOND]
    for _ in range(1 + WORK_AT_ONCE // (n * m + 2 * n)):
        j = status.steps
        if j == status.movable:
            return DONE
        status.steps += 1
        for k in range(n + m):
            image[k] = 0.0
        for i in range(-1, m):
            variable, rate = (places[VARIABLE, j], 1.0) if i < 0 else (places[VARIABLE, n + i], rates[j, i])
            if variable < n and rate != 0:
                add_scaled(image, rate, quadratic[variable], n)
        used = 0
        for i in range(m):
            basic[i] = image[places[VARIABLE, n + i]]
            used = i + 1 if basic[i] != 0 else used
        for q in range(j + 1):
            hessian[j, q] = hessian[q, j] = image[places[VARIABLE, q]] + dot(rates[q], basic, used)
    return PAUSED


@entry_point
def refresh(tableau: Tableau, quadratic: Floats, rows: Floats) -> tuple[float, float]:
    """Compute X, the level, the reduced gradient and their rounding noise. Returns the level's noise, and the drift."""
    status, v, places, rates, _ = tableau
    n, m = rates.shape
    point = v[POINT]
    sizes = v[FIRST]
    full = v[SECOND]
    basic = v[THIRD]
    for position in range(n + m):
        k = places[VARIABLE, position]
        point[k] = min(max(v[VALUE, position], v[FLOOR, k]), v[CEILING, k])
        v[X, k] = point[k] * v[UNIT, k]
        full[k] = 0.0
        v[NOISE, k] = 0.0
        sizes[k] = abs(point[k]) + 1e-4 * min(1.0, v[REACH_HIGH, k] - v[REACH_LOW, k]) if k < n else 0.0
    level = noise = drift = 0.0
    for j in range(n):
        row = quadratic[j]
        slope = v[LINEAR, j]
        size = abs(v[LINEAR, j])
        for k in range(n):
            slope += row[k] * point[k]
            size += abs(row[k]) * sizes[k]
        full[j] = slope
        v[NOISE, j] = size
        level += point[j] * (slope + v[LINEAR, j]) / 2
        noise += sizes[j] * size
    for i in range(m):
        basic[i] = full[places[VARIABLE, n + i]]
        activity = dot(rows[i], point, n)
        drift = max(drift, max(v[FLOOR, n + i] - activity, activity - v[CEILING, n + i]))
    for j in range(status.movable):
        v[GRADIENT, j] = full[places[VARIABLE, j]] + dot(rates[j], basic, m)
    status.level = level
    status.noise = 1e-14 * noise
    status.steps = status.stalls = status.face_size = status.face_rank = 0
    return status.noise, drift
