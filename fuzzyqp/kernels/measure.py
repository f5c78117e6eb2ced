"""The fuzzy value and the feasibility of a point, computed from the problem's own numbers."""

from fuzzyqp.kernels.bridge import Model
from fuzzyqp.kernels.compiler import kernel
from fuzzyqp.kernels.vectors import dot
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Ends


@kernel
def crisp_value(quadratic: Floats, linear: Floats, x: Floats) -> float:
    total = 0.0
    for j in range(len(linear)):
        if x[j] != 0:
            total += x[j] * (linear[j] + 0.5 * quadratic[j, j] * x[j] + dot(quadratic[j], x, j))
    return total


@kernel
def fuzzy_value(model: Model, x: Floats, magnitudes: Floats) -> Ends:
    """f(x) in the problem's own sense. `magnitudes` is scratch space."""
    quadratic, linear, constant = model.quadratic, model.linear, model.constant
    middle = len(linear) // 2
    low = mode = high = crisp_value(quadratic[middle], linear[middle], x)
    if middle:
        low = crisp_value(quadratic[0], linear[0], x)
        high = crisp_value(quadratic[2], linear[2], x)
        negative = False
        for j in range(linear.shape[1]):
            magnitudes[j] = abs(x[j])
            negative |= x[j] < 0
        if negative:
            # A negative factor swaps a product's ends: they are f_mid(x) ∓ f_half(|x|).
            mid = (low + high) / 2
            half = crisp_value(quadratic[2], linear[2], magnitudes) / 2
            half -= crisp_value(quadratic[0], linear[0], magnitudes) / 2
            low, high = mid - half, mid + half
    return min(low, mode) + constant[0], mode + constant[1], max(high, mode) + constant[2]


@kernel
def violation(model: Model, x: Floats) -> float:
    """The worst excess over a bound or a row, each relative to the size of its terms."""
    m, n = model.rows.shape
    worst = 0.0
    for j in range(n):
        worst = max(worst, max(model.lower[j] - x[j], x[j] - model.upper[j]) / max(1.0, abs(x[j])))
    for i in range(m):
        row = model.rows[i]
        activity = dot(row, x, n)
        excess = max(model.lower[n + i] - activity, activity - model.upper[n + i])
        if excess > 0:
            coefficient = term = 0.0
            for j in range(n):
                coefficient = max(coefficient, abs(row[j]))
                term = max(term, abs(row[j] * x[j]))
            # Huge terms that cancel must not excuse an excess as large as the row's own numbers.
            term = min(term, 1e6 * max(coefficient, abs(model.upper[n + i])))
            worst = max(worst, excess / max(term, min(1.0, coefficient) if coefficient else 1.0))
    return worst
