"""`vns` to a target on a small crisp problem, in one compiled call.

Such a search takes some tens of microseconds, and the general way to it several times that. The answer is the same.
"""

from time import perf_counter, process_time
from typing import Any

import numpy as np

from fuzzyqp.kernels.rounds import DECIDES, NOTE_WORDS
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.search.algorithm import AFTER_SUCCESS, UNLIMITED
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.result import Result
from fuzzyqp.numbers.fuzzy import Triangular

_MOST_EVALUATIONS = 25  # with default parameters these lie within the fewest iterations that a search would do
_RULES = AFTER_SUCCESS["restart"], False, DECIDES, 0.0


def sprint(problem: Problem, params: dict[str, Any], seed: int, has_time_limit: bool, target: float) -> Result | None:
    """For default parameters. None if the problem is not of that kind, or the first few rounds do not get there."""
    objective, kind = problem.objective, search_engine(problem)
    (low, constant, *_, high), sign = objective.constant.tolist(), objective.sign
    if low != high or len(objective.linear) > 1 or problem.reading or not (problem.is_well_scaled and kind.is_compiled):
        return None
    cpu_began, began, enough = process_time(), perf_counter(), sign * (target - constant)
    plan = 0, 0, 0, params["t_max"], UNLIMITED, _MOST_EVALUATIONS, *_RULES, enough
    if (outcome := kind.first_rounds(problem, seed, has_time_limit, plan)) is None:
        return None
    memory, (_, iterations, evaluations, noted, _) = outcome
    notes = memory[: 3 * noted].tolist()
    if not noted or notes[-3] > enough:
        return None
    x = memory[NOTE_WORDS : NOTE_WORDS + problem.n].copy()
    value, seconds = objective.value(x), perf_counter() - began
    trace = []
    for k in range(0, 3 * noted, 3):
        level = sign * notes[k] + constant if k < 3 * noted - 3 else value[0]
        trace.append((seconds * notes[k + 2] / evaluations, notes[k + 1], level, level, level))
    return Result(
        status="solved",
        x=x,
        objective=Triangular.of_checked(value, objective.shape),
        method="vns",
        seed=seed,
        seconds=seconds,
        cpu_seconds=process_time() - cpu_began,
        stopped="target",
        message=None,
        params=params,
        iterations=iterations,
        evaluations=evaluations,
        violation=0.0,  # the kernel keeps no point that misses a bound or a row by more than rounding
        trace=np.array(trace),
        details={},
        problem=problem,
    )
