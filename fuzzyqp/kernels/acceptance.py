"""Whether the point that a descent reached replaces the incumbent. Kerre's comparison decides."""

from fuzzyqp.kernels import codes
from fuzzyqp.kernels.bridge import Model, margin_of_ends
from fuzzyqp.kernels.clock import now
from fuzzyqp.kernels.compiler import inlined, kernel
from fuzzyqp.kernels.measure import crisp_value, fuzzy_value, violation
from fuzzyqp.kernels.state import REMEMBERED_INCUMBENTS, Incumbent, Status, Workspace
from fuzzyqp.kernels.vectors import set_scaled
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Ends

_margin = inlined(margin_of_ends)
_TIE = 1e-12


@kernel
def current_x(model: Model, space: Workspace) -> None:
    """Write the tableau's point to `scratch.point`, in the problem's units and within its bounds."""
    tableau, x = space.tableau, space.scratch.point
    for position in range(len(tableau.variable)):
        j = tableau.variable[position]
        if j < len(tableau.gradient):
            x[j] = min(max(tableau.value[position] * space.scaled.unit[j], model.lower[j]), model.upper[j])


@inlined
def _remembered(incumbent: Incumbent, index: int) -> Ends:
    row = incumbent.values[index % REMEMBERED_INCUMBENTS]
    return row[0], row[1], row[2]


@kernel
def is_promising(model: Model, space: Workspace, incumbent: Incumbent, sweeping: bool) -> bool:
    """A cheap test that rules out most points that cannot beat the incumbent."""
    status = space.status
    if status.incumbents == 0:
        return True
    rise, noise = status.level - status.saved_level, 10 * status.level_noise + _TIE * abs(status.level)
    if abs(rise) <= noise or abs(status.level - status.rejected_level) <= noise:
        return False
    if rise < 0 or sweeping or not status.skewed:
        return bool(rise < 0)
    # With a worse Yager's index it needs Δb² > 2ΔY S, and S is at least the incumbent's right side.
    current_x(model, space)
    _, mode, high = _remembered(incumbent, status.incumbents - 1)
    own_mode = crisp_value(model.quadratic[1], model.linear[1], space.scratch.point) + model.constant[1]
    mode_rise = model.sign * own_mode - mode
    return bool(mode_rise > 2 * rise and mode_rise**2 > 2 * rise * (high - mode))


@kernel
def offer(model: Model, space: Workspace, incumbent: Incumbent) -> bool:
    """Take the tableau's point if it is feasible, beats the incumbent, and loses to no earlier one.

    The last condition rules out cycles, which Kerre's comparison allows.
    """
    status, x = space.status, space.scratch.point
    current_x(model, space)
    own = fuzzy_value(model, x, space.scratch.first)
    value = own if model.sign > 0 else (-own[2], -own[1], -own[0])
    tie = _TIE * max(abs(value[0]), abs(value[2])) + status.level_noise
    accepted = violation(model, x) <= (1e-9 if status.incumbents else 1e-5)
    if status.incumbents:
        accepted &= _margin(value, _remembered(incumbent, status.incumbents - 1)) > tie
    for index in range(max(0, status.incumbents - REMEMBERED_INCUMBENTS), status.incumbents):
        accepted &= _margin(value, _remembered(incumbent, index)) >= -tie
    if not accepted:
        status.rejected_level = status.level
        return False
    set_scaled(incumbent.x, 1.0, x, len(incumbent.x))
    row = incumbent.values[status.incumbents % REMEMBERED_INCUMBENTS]
    row[0], row[1], row[2] = value
    status.incumbents += 1
    _trace(status, incumbent.trace, own)
    if (value[0] + 2 * value[1] + value[2]) / 4 <= status.target and status.stop == codes.RUNNING:
        status.stop = codes.TARGET
    return True


@inlined
def _trace(status: Status, trace: Floats, value: Ends) -> None:
    if status.traced == len(trace):
        status.traced //= 2
        for index in range(status.traced):
            set_scaled(trace[index], 1.0, trace[2 * index], 5)
    row = trace[status.traced]
    row[0], row[1] = now(status) - status.began, status.iteration
    row[2], row[3], row[4] = value
    status.traced += 1
