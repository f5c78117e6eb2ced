"""Several restarts or several methods on one problem."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from fuzzyqp.errors import InputError, unknown
from fuzzyqp.limits import check_budget, checked_evaluations, checked_seed
from fuzzyqp.methods.context import Budget
from fuzzyqp.methods.kinds.base import Method
from fuzzyqp.methods.registry import BUILT_IN, find_method
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.result import Result
from fuzzyqp.numbers import order
from fuzzyqp.numbers.fuzzy import Ends
from fuzzyqp.solving.solve import run_method

# Side by side, no method may keep the others waiting: SCIP could take days.
CUTOFF_SECONDS = 10.0
_TELLING_FIRST = ("infeasible", "unbounded", "solved", "failed", "unsupported")


def solve_several(
    problem: Problem,
    method: str,
    restarts: int,
    seed: int,
    time_limit: float | None,
    target: float | None,
    params: Mapping[str, Any],
) -> list[list[Result]]:
    """The runs of the method, or of each for `all`, with the seeds `seed`, `seed` + 1 and so on."""
    params = dict(params)
    time_limit = params.pop("time_limit", time_limit)
    target = params.pop("target", target)
    seed = checked_seed(params.pop("seed", seed))
    start = {key: params.pop(key) for key in params.keys() & {"start"}}
    check_budget(time_limit, target)
    most = checked_evaluations(params.pop("max_evaluations", None))
    if method.lower() == "all":
        methods = _available()
        cutoff = time_limit or CUTOFF_SECONDS
        known = {name for each in methods for name in each.parameters.names}
        for key in params.keys() - known:
            raise unknown("parameter", key, known)
        given = [{key: value for key, value in params.items() if key in each.parameters.names} for each in methods]
    else:
        methods = [find_method(method)]
        cutoff = None
        given = [params]
    plans = [(each, each.parameters.fill(own, lenient=True)) for each, own in zip(methods, given, strict=True)]
    budget = Budget(time_limit, target, most, cutoff)
    return [
        [
            run_method(problem, each, values | start, checked_seed(seed + k), budget)
            for k in range(restarts if each.random else 1)
        ]
        for each, values in plans
    ]


def _available() -> list[Method]:
    methods = []
    for name in BUILT_IN:
        with contextlib.suppress(InputError):  # an optional extra that is not installed
            methods.append(find_method(name))
    return methods


def outcome(result: Result, other: Result) -> int:
    """1 if the result beats the other, −1 if it loses, and 0 if they tie. Both must be solved."""
    return _outcome(result.problem, _centred_value(result), _centred_value(other))


def _outcome(problem: Problem, value: Ends, other: Ends) -> int:
    return int(problem.objective.sign * order.outcome(value, other, problem.coefficient, shape=problem.shape))


def _centred_value(result: Result) -> Ends:
    assert result.x is not None
    return result.problem.objective.centred.value(result.x)


def best_of(results: Sequence[Result]) -> Result:
    """The one with the most wins less losses, then the best Yager's index; among those that tie, the first."""
    status = min((result.status for result in results), key=_TELLING_FIRST.index)
    alike = [result for result in results if result.status == status]
    if status != "solved" or len(alike) == 1:
        return alike[0]

    problem = alike[0].problem
    values = [_centred_value(result) for result in alike]

    def standing(value: Ends) -> tuple[int, float]:
        index = problem.objective.sign * order.yager_index(value, problem.shape)
        return -sum(_outcome(problem, value, other) for other in values), index

    best = min(values, key=standing)
    return next(result for result, value in zip(alike, values, strict=True) if _outcome(problem, value, best) == 0)
