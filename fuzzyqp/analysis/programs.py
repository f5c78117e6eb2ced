"""What the analyses ask of their arguments, and of the programs that they solve on the way."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.problem import Problem

LEVELS = (0, 0.25, 0.5, 0.75, 1)


def check_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"a Problem is needed, not {shorten(problem)}; fuzzyqp.read reads one from a file")


def checked_levels(levels: Any) -> list[float]:
    given: list[Any] = list(levels) if isinstance(levels, Iterable) else [None]
    if not all(isinstance(level, Real) and 0 <= float(level) <= 1 for level in given):
        raise InputError(f"membership levels must be from 0 to 1, and in a list, not {shorten(levels)}")
    return [float(level) for level in given]


def has_convex_index(problem: Problem) -> bool:
    """Whether every local optimum of Yager's index is a global one."""
    return is_convex(problem.objective.costs()[0])
