"""The range of the optimal value at each membership level."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyqp.errors import InputError
from fuzzyqp.model.convexity import is_convex
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.result import Result
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.solving.solve import solve

_MOST_SIGNS_ENUMERATED = 5


@dataclass(frozen=True)
class AlphaCut:
    """The optimal value lies in [low, high] whatever the coefficients are within their cuts at `alpha`.

    An end is infinite where that program is unbounded. `heuristic` means that one was not convex, so that
    the search may have missed its optimum.
    """

    alpha: float
    low: float
    high: float
    heuristic: bool

    def to_dict(self) -> dict[str, Any]:
        return {key: None if value in (math.inf, -math.inf) else value for key, value in vars(self).items()}


def alpha_cuts(problem: Problem, levels: Sequence[float] = (0, 0.25, 0.5, 0.75, 1), seed: int = 0) -> list[AlphaCut]:
    """Optimise the best and the worst coefficients of each cut."""
    if not all(0 <= level <= 1 for level in levels):
        raise InputError(f"membership levels must be from 0 to 1, not {list(levels)}")
    searches = [_Level(problem, float(level), seed) for level in levels]
    # A point that was found for one level may be the best known for another, and the cuts must nest.
    sign = problem.objective.sign
    values = [problem.evaluate(x) for search in searches for x in search.points]
    low, mode, high = np.reshape([list(value if sign > 0 else -value) for value in values], (-1, 3)).T
    cuts = []
    for search in searches:
        ends = [
            -math.inf if endless else float((side + search.alpha * (mode - side)).min())
            for side, endless in ((low, search.best_is_endless), (high, search.worst_is_endless))
        ]
        lower, upper = sorted(sign * end for end in ends)
        cuts.append(AlphaCut(search.alpha, lower, upper, search.heuristic))
    return cuts


class _Level:
    """The searches at one level, when minimising. The ends of the cut of f(x) are f_mid(x) ∓ f_half(|x|)."""

    def __init__(self, problem: Problem, alpha: float, seed: int) -> None:
        self.alpha, self.heuristic, self.points = alpha, False, list[Floats]()
        self._problem, self._seed = problem, seed
        (self._mid_q, self._half_q), (self._mid_c, self._half_c) = map(self._mid_and_half, (problem.Q, problem.c))
        fuzzy = self._half_q.any(axis=0) | (self._half_c > 0)
        self._signs = np.where(problem.ub <= 0, -1.0, 1.0)
        self._either_sign = np.flatnonzero(fuzzy & (problem.lb < 0) & (problem.ub > 0))
        self.worst_is_endless = self._worst()
        self.best_is_endless = self.worst_is_endless or any(self._best())

    def _mid_and_half(self, ends: Floats) -> tuple[Floats, Floats]:
        low, high = (ends[..., k] + self.alpha * (ends[..., 1] - ends[..., k]) for k in (0, 2))
        return self._problem.objective.sign * (low + high) / 2, np.maximum(high - low, 0) / 2

    def _minimise(self, program: Problem, basis: Floats | None = None) -> Result:
        convex = is_convex(program.Q[..., 1])
        result = solve(program, seed=self._seed, max_iter=0 if convex else None)
        if result.status not in ("solved", "unbounded"):
            raise InputError(f"there are no α-cuts, since {result.message}")
        self.heuristic |= not convex and result.status == "solved"
        if result.x is not None:
            self.points.append(result.x if basis is None else basis @ result.x)
        return result

    def _best(self) -> Iterator[bool]:
        """Each pattern of signs picks coefficients of the cut, and the best of all is among these."""
        signs, either = self._signs.copy(), self._either_sign
        enumerated = len(either) <= _MOST_SIGNS_ENUMERATED
        self.heuristic |= not enumerated
        patterns = itertools.product((1.0, -1.0), repeat=len(either))
        for _ in range(2 ** min(len(either), _MOST_SIGNS_ENUMERATED)):
            pattern = next(patterns) if enumerated else np.where(self.points[-1][either] < 0, -1.0, 1.0)
            signs[either] = pattern
            quadratic, linear = self._mid_q - np.outer(signs, signs) * self._half_q, self._mid_c - signs * self._half_c
            result = self._minimise(self._problem.replace(sense="min", constant=0, Q=quadratic, c=linear))
            yield result.x is None
            if not enumerated and result.x is not None and (result.x[either] * signs[either] >= 0).all():
                return

    def _worst(self) -> bool:
        """With x = p − q and p, q ≥ 0 for a variable of either sign, the high end is least where p + q = |x|."""
        problem, either = self._problem, self._either_sign
        basis = np.hstack([np.eye(problem.n), -np.eye(problem.n)[:, either]])
        sizes = np.abs(basis) * self._signs[:, None]
        lower = problem.lb.copy()
        lower[either] = 0
        quadratic = basis.T @ self._mid_q @ basis + sizes.T @ self._half_q @ sizes
        program = Problem(
            Q=(quadratic + quadratic.T) / 2,
            c=self._mid_c @ basis + self._half_c @ sizes,
            A=problem.A @ basis,
            b=problem.b,
            Aeq=problem.Aeq @ basis,
            beq=problem.beq,
            lb=np.concatenate([lower, np.zeros(len(either))]),
            ub=np.concatenate([problem.ub, -problem.lb[either]]),
        )
        return self._minimise(program, basis).x is None
