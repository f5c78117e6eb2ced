"""What the analyses ask of their arguments, and of the programs that they solve on the way."""

import dataclasses
import math
from collections.abc import Iterable
from numbers import Real
from typing import Any

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.result import Result

LEVELS = (0, 0.25, 0.5, 0.75, 1)


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"a Problem is needed, not {shorten(problem)}; fuzzyqp.read reads one from a file")


def checked_levels(levels: Any) -> list[float]:
    given: list[Any] = list(levels) if isinstance(levels, Iterable) else [None]
    if not all(isinstance(level, Real) and 0 <= float(level) <= 1 for level in given):
        raise InputError(f"membership levels must be from 0 to 1, and in a list, not {shorten(levels)}")
    return [float(level) for level in given]


def has_convex_index(problem: Problem, time_limit: float | None = None) -> bool:
    """Whether every local optimum of Yager's index is a global one, if that can be shown in time."""
    return is_convex(problem.objective.costs()[0], seconds=time_limit or math.inf)


def is_cut_short(result: Result) -> bool:
    """Whether the time ran out in the first descent, so that even a convex program may have a better point."""
    return result.stopped == "time" and not result.iterations


def without_constant(problem: Problem) -> Problem:
    """A constant moves no optimum of Yager's index, so it must not widen a tolerance or cost a value its digits."""
    return problem.with_parts(dataclasses.replace(problem.objective, constant=0 * problem.objective.constant))
