"""The shortest searches in one compiled call: a single descent, or a few rounds to a target if the costs are crisp.

On a small problem these take some tens of microseconds, and the general way several times that. The answer is the same.
"""

import math
import threading
from typing import Any

import numpy as np

from fuzzyqp import clock
from fuzzyqp.kernels.rounds import DECIDES, NOTE_WORDS
from fuzzyqp.methods.engines.base import yager_costs
from fuzzyqp.methods.engines.choice import search_engine
from fuzzyqp.methods.search.algorithm import AFTER_SUCCESS, UNLIMITED
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.result import Result
from fuzzyqp.numbers.fuzzy import Trapezoidal, Triangular

_LARGEST = 200
_MOST_EVALUATIONS = 25  # fewer than the iterations of any default search of this size
_RULES = AFTER_SUCCESS["restart"], False, DECIDES, 0.0
_DEFAULT_PARTS = {"shake": "auto", "descent": "auto", "change": "restart", "order": "kerre"}.items()


class _Scratch(threading.local):
    """Fresh memory would cost a page fault for every few microseconds of the search."""

    def __init__(self) -> None:
        self.memory = np.empty(2**17)


_scratch = _Scratch()


def sprint(problem: Problem, params: dict[str, Any], seed: int, is_timed: bool, target: float | None) -> Result | None:
    """`vns`'s result, or None if the search is of another kind, or does not end so soon."""
    objective = problem.objective
    max_iter = params["max_iter"]
    sign = objective.sign
    constant = objective.constant.tolist()
    quadratic = objective.quadratic.values
    linear = objective.linear
    is_crisp = len(linear) == 1
    if not (max_iter == 0 if target is None else max_iter is None and is_crisp and constant[0] == constant[-1]):
        return None
    if problem.n > _LARGEST or problem.reading or not problem.is_well_scaled or not params.items() >= _DEFAULT_PARTS:
        return None
    if not (kind := search_engine(problem)).is_compiled:
        return None
    cpu_began = clock.current().cpu()
    began = clock.now()
    if not is_crisp:
        quadratic, linear = (part[None] for part in yager_costs(objective)[:2])
    enough = math.inf if target is None else sign * (target - constant[1])
    plan = 0, 0, 0, params["t_max"], 0 if target is None else UNLIMITED, _MOST_EVALUATIONS, *_RULES, enough
    memory = _scratch.memory
    _, iterations, evaluations, noted, _ = kind.first_rounds(memory, problem, quadratic, linear, seed, is_timed, plan)
    notes = memory[: 3 * noted].tolist()
    if not noted or notes[-3] > enough:
        return None
    x = memory[NOTE_WORDS : NOTE_WORDS + problem.n].copy()
    level = sign * notes[-3]  # the kernel has computed it afresh from the problem's own numbers
    value = objective.crisp_value(level) if is_crisp else objective.value(x)
    seconds = clock.now() - began
    trace = []
    for k in range(0, 3 * noted - 3, 3):
        level = sign * notes[k] + constant[1]
        trace.append([seconds * notes[k + 2] / evaluations, notes[k + 1], level, level, level])
    trace.append([seconds, iterations, *value])
    return Result(
        status="solved",
        x=x,
        objective=(Triangular if len(value) == 3 else Trapezoidal).of_checked(value, objective.shape),
        method="vns",
        seed=seed,
        seconds=seconds,
        cpu_seconds=clock.current().cpu() - cpu_began,
        stopped="iterations" if target is None else "target",
        message=None,
        params=params,
        iterations=iterations,
        evaluations=evaluations,
        violation=0.0,  # the kernel keeps no point that misses a bound or a row by more than rounding
        trace=np.array(trace),
        details={},
        problem=problem,
    )
