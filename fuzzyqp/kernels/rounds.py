"""Rounds of Algorithm 1 without a return to Python, which on a small problem would cost more than they do.

An engine gives two steps. `attempt` shakes and descends. `confirm` checks the descent against exact derivatives, and
keeps the point if it is still the lowest. Whatever is out of the ordinary, and whatever needs the fuzzy values,
is left to Python.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from fuzzyqp.kernels import DONE, STUCK
from fuzzyqp.kernels.compiler import Status, inlined
from fuzzyqp.numbers.arrays import Floats

# What a level says of a point.
DECIDES, SCREENS, SAYS_NOTHING = range(3)  # the lower wins; only a lower one can win; any new one may win
TIE = 1e-12
# An engine's memory begins with notes: the level, iteration and evaluations of each improvement, and a table of the
# levels that were met. The point that was last confirmed comes next.
MOST_NOTED, LEVELS_MET = 16, 512
NOTE_WORDS = 3 * MOST_NOTED + LEVELS_MET


class Plan(NamedTuple):
    """Where the search stands, and its rules."""

    t: int  # 0 is the first descent, from a random point
    iterations: int
    evaluations: int
    t_max: int
    max_iter: int
    max_evaluations: int
    after_success: int  # what a success adds to t
    afresh: bool  # each round starts from a random point
    meaning: int  # what a level says of a point
    level: float  # the incumbent's
    target: float  # the level that is good enough


class Progress(NamedTuple):
    t: int
    iterations: int
    evaluations: int
    noted: int  # the count of improvements
    awaits: bool  # the engine's point is left for Python to judge


Plain = tuple[Any, ...]  # a record's fields. Numba takes microseconds to pass a named tuple to or from Python.


@inlined
def run_rounds(
    engine: Any, status: Status, attempt: Callable[..., int], confirm: Callable[..., bool], notes: Floats, plan: Plan
) -> Plain:
    """Returns the fields of its `Progress`."""
    t = plan.t
    iterations = plan.iterations
    evaluations = plan.evaluations
    best = plan.level
    noted = 0
    awaits = False
    while evaluations < plan.max_evaluations and noted < MOST_NOTED and (t <= plan.t_max or iterations < plan.max_iter):
        if t > plan.t_max:
            t = 1
            iterations = iterations + 1
        code = attempt(engine, 0 if plan.afresh else t, plan.t_max)
        if code == STUCK and t == 0:
            break
        evaluations += 1
        tie = 10 * status.noise + TIE * abs(best)
        is_lower = t == 0 or status.level < best - tie
        is_decided = t == 0 or plan.meaning == DECIDES  # the first descent has no incumbent to beat
        if code != DONE:
            awaits = code != STUCK
        elif plan.meaning == SAYS_NOTHING and t and abs(status.level - best) > tie:
            key = status.level // (100 * tie + 1e-300)
            place = 3 * MOST_NOTED + int(key % LEVELS_MET)
            awaits = notes[place] != key
            notes[place] = key
        elif is_lower:
            awaits = not is_decided or not confirm(engine, notes[NOTE_WORDS:], best if t else math.inf)
        if awaits:
            break
        if code == DONE and is_lower and is_decided:
            best = status.level
            t = t + plan.after_success if t else plan.t_max + 1
            notes[3 * noted] = best
            notes[3 * noted + 1] = iterations
            notes[3 * noted + 2] = evaluations
            noted = noted + 1
            if best <= plan.target or plan.meaning != DECIDES:
                break
        else:
            t += 1
    return t, iterations, evaluations, noted, awaits
