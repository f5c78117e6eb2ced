"""Between our discrete choices and those of the solvers' formats, which have semi-continuous variables and no count."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.builder import Builder
from fuzzyqp.formats.files import warn
from fuzzyqp.model.domain import Domain
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Flags, Floats
from fuzzyqp.reductions.indicators import Indicators, needs_bound, needs_indicator

_HIGHS_CAP = 1e5  # HiGHS lowers the upper bound of a semi-continuous variable to this
_LEAST_REACH = 1e-6  # a bound of 0 may come out as 10⁻¹⁶, and solvers object to such a coefficient
_WIDEST_LINK = 1e5  # solvers take 10⁻⁵ or 10⁻⁶ for 0 in a binary variable


def point_out(builder: Builder, variables: Collection[int], remark: str) -> None:
    if variables:
        others = f" (and {len(variables) - 1:,} more)" * (len(variables) > 1)
        warn(f"{list(builder.variables)[min(variables)]}{others} {remark}")


def make_semicontinuous(builder: Builder, variables: Collection[int]) -> None:
    """Each is 0, or between the bounds that it has so far."""
    negative = []
    for j in variables:
        lower = builder.lower.get(j, 0.0)
        upper = builder.upper.get(j, np.inf)
        if lower > upper:
            lower = upper = 0.0
        if lower < 0:
            negative.append(j)
        builder.buy_in[j] = max(lower, -upper, 0.0)
        builder.lower[j] = min(lower, 0.0)
        builder.upper[j] = max(upper, 0.0)
    point_out(builder, negative, "is read as 0 or within its negative bounds, as by Gurobi; HiGHS and SCIP differ")


def for_solvers(problem: Problem, has_semicontinuous: bool) -> Problem:
    """The same problem without a count. Any buy-in that is left is on a variable whose lower bound is 0."""
    choices = problem.region.choices
    if choices is None:
        return problem
    has_count = choices.fewest > 0 or choices.most < choices.counted.sum()
    if not has_count:
        choices = replace(choices, counted=np.zeros(problem.n, bool))
    switched = needs_indicator(choices)
    may_stay = switched & has_semicontinuous & (choices.lb == 0) & ~choices.counted
    lb, ub = _reach(problem, needs_bound(choices)) if switched.any() else (choices.lb, choices.ub)
    stays = may_stay & (ub <= _HIGHS_CAP)
    # Only a bound that HiGHS would lower gives way to the one that the rows imply.
    upper = np.where(stays & (choices.ub > _HIGHS_CAP), np.maximum(ub, choices.buy_in), choices.ub)
    domain = Domain(choices.lb, upper, choices.integer, np.where(stays, 0.0, choices.buy_in))
    if has_count:
        domain = replace(domain, max_nonzero=choices.most, min_nonzero=choices.fewest, counted=choices.counted)
    written = problem.with_parts(region=replace(problem.region, domain=domain))
    if has_count or (switched & ~stays).any():
        written = _with_indicators(written, lb, ub)
    buy_in = np.r_[np.where(stays, choices.buy_in, 0.0), np.zeros(written.n - problem.n)]
    return written.with_parts(region=replace(written.region, domain=replace(written.region.domain, buy_in=buy_in)))


def _reach(problem: Problem, linked: Flags) -> tuple[Floats, Floats]:
    """Bounds that hold all over the region, and are finite for the `linked` variables."""
    from fuzzyqp.methods.libraries.implied_bounds import implied_bounds  # it loads HiGHS

    lb, ub = implied_bounds(problem.region, linked)
    if (is_open := linked & np.isinf(ub - lb)).any():
        raise InputError(
            f"this format needs a binary variable for whether {shorten(problem.variables[is_open.argmax()])} is 0, and"
            " so a finite bound on it, but none follows from the rows; give it bounds, or write .fqp or .json"
        )
    return np.where(lb < 0, np.minimum(lb, -_LEAST_REACH), lb), np.where(ub > 0, np.maximum(ub, _LEAST_REACH), ub)


def _with_indicators(problem: Problem, lb: Floats, ub: Floats) -> Problem:
    choices = problem.region.choices
    assert choices is not None
    is_wide = needs_indicator(choices) & (np.maximum(-lb, ub) > _WIDEST_LINK * np.maximum(choices.least_size, 1))
    linked = Indicators(problem, lb, np.where(is_wide & ~needs_bound(choices), np.inf, ub)).problem
    if linked.n == problem.n:
        warn("this format has no count of nonzeros, so it is written with rows on the binary variables")
    else:
        warn(
            f"{linked.n - problem.n:,} whole-number variables are added, from {linked.variables[problem.n]} on, with"
            " rows that state the buy-ins or the count; each is 0 unless one of your variables is held"
        )
    is_wide &= needs_bound(choices)
    if is_wide.any():
        warn(
            f"the bounds of {problem.variables[is_wide.argmax()]} are so wide that a solver's tolerance may let it"
            " differ from 0 without being held; give it tighter ones"
        )
    return linked
