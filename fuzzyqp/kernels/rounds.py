"""Rounds of Algorithm 1 without a return to Python, which on a small problem would cost more than they do.

An engine gives two steps. `attempt` shakes and descends. `confirm` checks the descent against exact derivatives, and
keeps the point if it is still the lowest. Whatever is out of the ordinary, and whatever needs the fuzzy values,
is left to Python.
"""

import math
from collections.abc import Callable
from typing import Any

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

# t, iterations and evaluations so far; their limits; what a success adds to t; whether each round starts afresh;
# what a level says; the incumbent's level; and the level that is good enough.
Plan = tuple[int, int, int, int, int, int, int, bool, int, float, float]
# t, iterations and evaluations; the count of improvements; and whether the engine's point awaits judgement.
Progress = tuple[int, int, int, int, bool]
NO_PROGRESS = 0, 0, 0, 0, False


@inlined
def run_rounds(
    engine: Any, status: Status, attempt: Callable[..., int], confirm: Callable[..., bool], notes: Floats, plan: Plan
) -> Progress:
    """t = 0 is the first descent, from a random point."""
    t, iterations, evaluations, t_max, max_iter, max_evaluations, after_success, afresh, meaning, best, target = plan
    noted = 0
    awaits = False
    while evaluations < max_evaluations and noted < MOST_NOTED and (t <= t_max or iterations < max_iter):
        if t > t_max:
            t = 1
            iterations = iterations + 1
        code = attempt(engine, 0 if afresh else t, t_max)
        if code == STUCK and t == 0:
            break
        evaluations += 1
        tie = 10 * status.noise + TIE * abs(best)
        is_lower = t == 0 or status.level < best - tie
        if code != DONE:
            awaits = code != STUCK
        elif meaning == SAYS_NOTHING and t and abs(status.level - best) > tie:
            key = status.level // (100 * tie + 1e-300)
            place = 3 * MOST_NOTED + int(key % LEVELS_MET)
            awaits = notes[place] != key
            notes[place] = key
        elif is_lower:
            awaits = meaning != DECIDES or not confirm(engine, notes[NOTE_WORDS:], best if t else math.inf)
        if awaits:
            break
        if code == DONE and is_lower and meaning == DECIDES:
            best = status.level
            t = t + after_success if t else t_max + 1
            notes[3 * noted] = best
            notes[3 * noted + 1] = iterations
            notes[3 * noted + 2] = evaluations
            noted = noted + 1
            if best <= target:
                break
        else:
            t += 1
    return t, iterations, evaluations, noted, awaits
