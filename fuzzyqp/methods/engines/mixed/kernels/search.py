"""A tabu search of the whole numbers. Each phase sets up a minimisation, within which a pause may come."""

import math
from typing import Any

import numpy as np

from fuzzyqp.kernels import DONE, PAUSED
from fuzzyqp.kernels.compiler import entry_point, inlined, kernel
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.kernels.vectors import copy
from fuzzyqp.methods.engines.mixed.kernels.active_set import PRICE_OF_BROKEN_ROW, highest_price, merit, minimise
from fuzzyqp.methods.engines.mixed.kernels.inverse import SAVE, UNDO, empty, refresh, save_or_undo, stiffen
from fuzzyqp.methods.engines.mixed.kernels.moves import change, put, rank
from fuzzyqp.methods.engines.mixed.kernels.state import (
    BEST,
    GIVE,
    IS_LOOSE,
    LINEAR,
    NONE,
    RESULT,
    SINGLES,
    STIFF,
    TABU,
    TOLERANCE,
    USUAL_PRICE,
    VALUE,
    WHOLES,
    Space,
)

# What the minimisation in hand is of.
ARRIVAL, CHECK, TRIAL, DIVE, END = range(5)
# The manners of a search.
FIRST_GAIN, BEST_GAIN, UNTIL_FEASIBLE = range(3)

NOISE = 1e-12  # of a level, beside the scale of the costs
_SLACK_IN_TRIALS, _SLACK_IN_CHECKS = 100.0, 0.01
_WEAR, _WEAR_FOR_EACH = 500, 20  # pivots, after which the inverse is built again
_PRICE_RATE = 0.15
_MOVES, _MOVES_FOR_EACH = 500, 2  # the most, since a whole number may gain for ever
_HOPELESS = 10.0  # scales of the costs
_WHOLE_ENOUGH = 1e-4
_DIVE_NOISE = 0.3
_SLOWEST_CLOSING = 0.9  # what a round of multipliers may leave of the excess


@entry_point
def search(parts: tuple[Any, ...]) -> int:
    s = Space(parts[0][0], *parts[1:])
    status = s.status
    status.work = 0
    while status.phase != END:
        if not minimise(s, _SLACK_IN_CHECKS if status.phase == CHECK else _SLACK_IN_TRIALS):
            return PAUSED
        reached = merit(s)
        status.has_failed = 0
        if status.phase == DIVE:
            _dive(s, reached)
        elif status.phase == TRIAL:
            _judge_trial(s, reached)
        elif status.phase == ARRIVAL:
            _arrive(s, reached)
        else:
            _check(s, reached)
        if status.phase == TRIAL:
            _next_trial(s)
    return DONE


@kernel
def _is_lower(s: Space, level: float, other: float) -> bool:
    return bool(level + NOISE * (s.status.scale + abs(level)) < other)


@inlined
def _arrive(s: Space, reached: float) -> None:
    status = s.status
    save_or_undo(s, SAVE)
    status.merit = reached
    may_be_feasible = highest_price(s) < PRICE_OF_BROKEN_ROW * status.scale and not status.is_loose
    if may_be_feasible and _is_lower(s, reached, status.best):
        status.phase = CHECK
        status.excess = math.inf
        if status.stiffness < STIFF:
            stiffen(s)
        refresh(s)
    else:
        _begin_trials(s)


@kernel
def _check(s: Space, reached: float) -> None:
    """A round of the method of multipliers. Shifts that soon close every row show the choices to be feasible."""
    status = s.status
    v = s.vectors
    excess = 0.0
    for k in range(status.variables, v.shape[1]):
        shift = v[GIVE, k] * v[VALUE, k] - v[LINEAR, k]
        excess = max(excess, abs(shift) / v[TOLERANCE, k])
        v[LINEAR, k] += shift
    refresh(s)
    is_promising = _is_lower(s, reached, status.best)
    if is_promising and _SLACK_IN_CHECKS < excess < _SLOWEST_CLOSING * status.excess:
        status.excess = excess
        return
    is_best = is_promising and excess <= 1
    if is_best:
        copy(v[BEST], v[VALUE])
        status.best = reached
        status.stale = 0
    keeps_prices = is_best and status.stiffness == STIFF
    if keeps_prices:
        status.merit = reached
    save_or_undo(s, SAVE if keeps_prices else UNDO)
    _begin_trials(s)


@kernel
def _begin_trials(s: Space) -> None:
    status = s.status
    status.phase = END if status.manner == UNTIL_FEASIBLE and status.best < math.inf else TRIAL
    status.trial = status.best_trial = NONE
    status.best_trial_merit = math.inf
    if status.phase == TRIAL:
        rank(s)


@kernel
def _make(s: Space, trial: int) -> None:
    for field in range(1, 3):
        code = int(s.status.moves[SINGLES + (trial & 1), trial >> 1, field])
        if code != NONE:
            change(s, code)


@kernel
def _next_trial(s: Space) -> None:
    """Make the next move of the lists. After the last make the best for good, or end.

    Singles and pairs take turns, since each list has errors of its own in its estimates.
    """
    status = s.status
    while status.trial + 1 < 2 * status.breadth:
        status.trial += 1
        estimate = status.moves[SINGLES + (status.trial & 1), status.trial >> 1, 0]
        if estimate < max(status.best_trial_merit - status.merit, 0.0) + _HOPELESS * status.scale:
            _make(s, status.trial)
            return
    is_stale = status.stiffness < STIFF or not _is_lower(s, status.best_trial_merit, status.merit)
    if is_stale and status.stiffness == STIFF and status.made < status.shaken_until and status.best < math.inf:
        status.made = status.shaken_until  # a descent must not end only because the shake's changes stand
        status.phase = ARRIVAL
        return
    status.stale += is_stale
    is_lost = status.best == math.inf and not status.is_loose
    is_spent = status.stale > status.patience + is_lost * status.persistence
    if is_spent or status.best_trial == NONE or status.made > _MOVES + _MOVES_FOR_EACH * status.wholes:
        status.phase = DIVE if status.is_loose else END
        status.rounded = NONE
    else:
        _make(s, status.best_trial)
        _accept(s, status.best_trial)


@inlined
def _judge_trial(s: Space, reached: float) -> None:
    status = s.status
    if status.manner != BEST_GAIN and _is_lower(s, reached, status.merit):
        _accept(s, status.trial)
        return
    if reached < status.best_trial_merit:
        status.best_trial = status.trial
        status.best_trial_merit = reached
    save_or_undo(s, UNDO)


@kernel
def _accept(s: Space, trial: int) -> None:
    """The move is made. In a soft search the multipliers follow the prices, which keeps the rows nearly closed."""
    status = s.status
    status.made += 1
    status.phase = ARRIVAL
    for field in range(1, 3):
        code = int(status.moves[SINGLES + (trial & 1), trial >> 1, field])
        if code != NONE and status.stale:
            s.places[TABU, code >> 1] = status.made + 1 + int(status.tenure * uniform(status))
    v = s.vectors
    for row in range(status.variables, v.shape[1] if status.stiffness < STIFF else 0):
        v[USUAL_PRICE, row] += _PRICE_RATE * (v[VALUE, row] - v[USUAL_PRICE, row])
        v[RESULT, row] += v[GIVE, row] * v[USUAL_PRICE, row] - v[LINEAR, row]
        v[LINEAR, row] = v[GIVE, row] * v[USUAL_PRICE, row]
    renew_if_worn(s)


@kernel
def renew_if_worn(s: Space) -> None:
    if s.status.wear > _WEAR + _WEAR_FOR_EACH * s.status.slots:
        empty(s)
        refresh(s)


@kernel
def _dive(s: Space, reached: float) -> None:
    """Round one of the loose whole numbers, or the last one the other way if it broke a row. At the end fix all."""
    status = s.status
    v = s.vectors
    if status.rounded != NONE and reached > status.merit + _HOPELESS * status.scale:
        put(s, status.rounded, status.other_way)
        status.rounded = NONE
        return
    status.merit = reached
    chosen = NONE
    highest = -1.0
    for index in range(status.wholes):
        k = s.places[WHOLES, index]
        fraction = v[VALUE, k] - math.floor(v[VALUE, k])
        if _WHOLE_ENOUGH < fraction < 1 - _WHOLE_ENOUGH:
            fraction += _DIVE_NOISE * uniform(status)
            if fraction > highest:
                chosen = k
                highest = fraction
    status.rounded = chosen
    if chosen == NONE:
        for index in range(status.wholes):
            k = s.places[WHOLES, index]
            s.places[IS_LOOSE, k] = 0
            put(s, k, v[VALUE, k])
        status.is_loose = status.stale = 0
        status.phase = ARRIVAL
    else:
        below = np.floor(v[VALUE, chosen])
        goes_up = highest > 0.5
        status.other_way = below + 1 - goes_up
        s.places[IS_LOOSE, chosen] = 0
        put(s, chosen, below + goes_up)
    renew_if_worn(s)
