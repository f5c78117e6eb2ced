"""The crisp quadratic that the descent minimises, and its reduced form in the tableau.

Against an incumbent (a, b, c), a challenger with a higher mode has Kerre's r = min over u in [0, 1] of

    G_u = (½ − u²) Δa + (1 − u)² Δb + ½ Δc + u² (c − a).

For a fixed u that is one crisp quadratic in x, and G_0 is twice the change in Yager's index.
"""

from fuzzyqp.kernels.bridge import Model
from fuzzyqp.kernels.clock import must_stop
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.state import Workspace
from fuzzyqp.kernels.tableau import read_point
from fuzzyqp.kernels.vectors import add_scaled, add_two_scaled, dot, magnitude_dot, set_scaled
from fuzzyqp.numbers.arrays import Floats


@kernel
def is_skewed(model: Model) -> bool:
    """Whether any coefficient is lopsided. If none is, Kerre's order is that of Yager's index."""
    ends, n = model.linear.shape
    # A lopsided constant alone is enough, once the widths vary with x.
    if ends == 3 and _lopsided(model.constant[0], model.constant[1], model.constant[2]):
        return True
    for j in range(n if ends == 3 else 0):
        found = _lopsided(model.linear[0, j], model.linear[1, j], model.linear[2, j])
        for q in range(j + 1):
            found |= _lopsided(model.quadratic[0, j, q], model.quadratic[1, j, q], model.quadratic[2, j, q])
        if found:
            return True
    return False


@inlined
def _lopsided(low: float, mode: float, high: float) -> bool:
    return abs((high - mode) - (mode - low)) > 1e-14 * (abs(low) + abs(high))


@kernel
def set_surrogate(model: Model, space: Workspace, u: float, x: Floats) -> None:
    """Make G_u / 2 the objective, less its constant. For u > 0 it holds where the signs are those of x."""
    scaled, signs = space.scaled, space.scratch.first
    ends, n = model.linear.shape
    # G_u = (1 − u)² f_mode(x) + (1 − u²) f_mid(x) + u² f_half(|x|), where maximising negates the first two.
    on_mode, on_ends, on_width = model.sign * (1 - u) ** 2 / 2, model.sign * (1 - u * u) / 4, u * u / 4
    rescaled = False
    for j in range(n):
        signs[j] = -1.0 if u > 0 and (x[j] < 0 or model.upper[j] <= 0) else 1.0
        rescaled |= scaled.unit[j] != 1
    for j in range(n):
        row = scaled.quadratic[j]
        if ends == 1:
            set_scaled(row, model.sign, model.quadratic[0, j], n)
            scaled.linear[j] = model.sign * model.linear[0, j]
        else:
            low, high = model.quadratic[0, j], model.quadratic[2, j]
            set_scaled(row, on_mode, model.quadratic[1, j], n)
            add_two_scaled(row, on_ends, low, on_ends, high, n)
            for q in range(n if u > 0 else 0):
                row[q] += on_width * signs[j] * signs[q] * (high[q] - low[q])
            scaled.linear[j] = (
                on_mode * model.linear[1, j]
                + on_ends * (model.linear[0, j] + model.linear[2, j])
                + on_width * signs[j] * (model.linear[2, j] - model.linear[0, j])
            )
        if rescaled:
            scaled.linear[j] *= scaled.unit[j]
            for q in range(n):
                row[q] *= scaled.unit[j] * scaled.unit[q]


@kernel
def refresh_gradient(space: Workspace) -> None:
    """Compute the level, the reduced gradient and their rounding noise from the objective itself."""
    status, scaled, tableau, scratch = space.status, space.scaled, space.tableau, space.scratch
    n, m = tableau.rates.shape
    point, sizes, full, basic = scratch.point, scratch.first, scratch.second, scratch.third
    read_point(tableau, point)
    for j in range(n):
        sizes[j] = abs(point[j]) + 1e-4 * min(1.0, scaled.reach[1, j] - scaled.reach[0, j])
    level = level_noise = 0.0
    for j in range(n):
        full[j] = scaled.linear[j] + dot(scaled.quadratic[j], point, n)
        scaled.noise[j] = abs(scaled.linear[j]) + magnitude_dot(scaled.quadratic[j], sizes, n)
        level += point[j] * (full[j] + scaled.linear[j]) / 2
        level_noise += sizes[j] * scaled.noise[j]
    status.level, status.level_noise = level, 1e-14 * level_noise
    for i in range(m):
        full[n + i] = scaled.noise[n + i] = 0.0
    for i in range(m):
        basic[i] = full[tableau.variable[n + i]]
    for j in range(status.movable):
        tableau.gradient[j] = full[tableau.variable[j]] + dot(tableau.rates[j], basic, m)


@kernel
def price(space: Workspace) -> None:
    """Compute the reduced Hessian Zᵀ Q Z, where Z holds the edges, and the reduced gradient."""
    status, quadratic, tableau = space.status, space.scaled.quadratic, space.tableau
    n, m = tableau.rates.shape
    image, basic = space.scratch.first, space.scratch.second
    for i in range(m):
        image[n + i] = 0.0
    for j in range(status.movable if m else 0):
        own = tableau.variable[j]
        set_scaled(image, 1.0 if own < n else 0.0, quadratic[min(own, n - 1)], n)
        for i in range(m):
            if tableau.variable[n + i] < n and tableau.rates[j, i] != 0:
                add_scaled(image, tableau.rates[j, i], quadratic[tableau.variable[n + i]], n)
        used = 0
        for i in range(m):
            basic[i] = image[tableau.variable[n + i]]
            used = i + 1 if basic[i] != 0 else used
        for q in range(j + 1):
            entry = image[tableau.variable[q]] + dot(tableau.rates[q], basic, used)
            tableau.hessian[j, q] = tableau.hessian[q, j] = entry
        if must_stop(status, n * m):
            return
    status.pivoted |= m > 0
    refresh_gradient(space)
