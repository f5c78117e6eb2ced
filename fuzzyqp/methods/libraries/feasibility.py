"""Whether a region has a point, by the word of HiGHS."""

import highspy
import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.libraries.highs import linear_model, run_model
from fuzzyqp.methods.libraries.implied_bounds import implied_bounds
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.indicators import Indicators, needs_indicator
from fuzzyqp.reductions.scaling import Scaled, can_scale, well_scaled

_SHORTEST_RUN = 0.05  # seconds
_MOST_NODES = 20_000  # without a time limit, and for a second opinion; whole numbers can keep HiGHS busy for ever
_WIDEST_LINK = 1e7  # a longer reach, in buy-ins or natural units, is lost in HiGHS's tolerance for a binary variable
_STAND_IN = 1e3  # for a missing bound, in sizes of a point of the relaxation


def feasible_point(problem: Problem, seconds: float) -> Floats | None:
    """A point from HiGHS: None if it shows that there is none, and empty if it cannot tell."""
    if problem.region.is_empty_box:
        return None
    if problem.region.choices is None:
        return _continuous_point(problem, seconds)
    deadline = clock.now() + seconds
    near = _continuous_point(problem.with_parts(region=problem.region.relaxed()), seconds)
    if near is None or not len(near):
        return near
    if clock.now() >= deadline and not can_scale(problem, 0):
        return np.empty(0)
    scaled = well_scaled(problem, seconds)
    x = _discrete_point(scaled.problem, scaled.apply(near), deadline)
    return x if x is None or not len(x) else scaled.invert(x)


def _discrete_point(problem: Problem, near: Floats, deadline: float) -> Floats | None:
    """HiGHS's own semi-continuous variables have a bound of its choosing, under which its `infeasible` can be wrong."""
    choices = problem.region.choices
    assert choices is not None
    switched = needs_indicator(choices)
    lb, ub = implied_bounds(problem.region, switched, deadline - clock.now())
    is_open = switched & (np.maximum(-lb, ub) > _WIDEST_LINK * np.maximum(choices.least_size, 1))
    reach = np.where(is_open, _STAND_IN * max(1, np.abs(near).max(), choices.least_size.max()), np.inf)
    linked = Indicators(problem, np.maximum(lb, -reach), np.minimum(ub, reach))
    integer = np.flatnonzero(linked.problem.integer)
    for presolve in ("on", "off"):
        solver = linear_model(linked.problem.region, FEASIBLE)
        solver.changeColsIntegrality(len(integer), integer, np.full(len(integer), highspy.HighsVarType.kInteger))
        solver.setOptionValue("mip_feasibility_tolerance", FEASIBLE)
        solver.setOptionValue("presolve", presolve)
        if deadline == np.inf or presolve == "off":
            solver.setOptionValue("mip_max_nodes", _MOST_NODES)
        status = run_model(solver, max(deadline - clock.now(), _SHORTEST_RUN))
        if status == highspy.HighsModelStatus.kOptimal:
            x = repair(problem.region, linked.invert(np.array(solver.getSolution().col_value)))
            return np.empty(0) if x is None else x
        if status != highspy.HighsModelStatus.kInfeasible:
            # Presolve alone can see that 2x − 2y is never odd, so only a point overrules it.
            return np.empty(0) if presolve == "on" or is_open.any() else None
    return np.empty(0) if is_open.any() else None


def _continuous_point(problem: Problem, seconds: float) -> Floats | None:
    is_large = not can_scale(problem, 0)
    if is_large and (seconds <= 0 or not (problem.is_well_scaled or can_scale(problem, seconds))):
        return np.empty(0)
    deadline = clock.now() + seconds
    answer = None
    scaled = well_scaled(problem) if is_large else Scaled(problem)
    # Presolve works to tolerances of its own, so the simplex method must agree with an `infeasible` from it.
    for presolve in ("on", "off"):
        solver = linear_model(scaled.problem.region)
        solver.setOptionValue("presolve", presolve)
        status = run_model(solver, max(deadline - clock.now(), _SHORTEST_RUN))
        if status == highspy.HighsModelStatus.kOptimal:
            answer = scaled.invert(np.array(solver.getSolution().col_value))
            if problem.region.violation(answer) <= FEASIBLE:
                return answer
        elif status != highspy.HighsModelStatus.kInfeasible:
            return np.empty(0) if answer is None else answer
    return None if status == highspy.HighsModelStatus.kInfeasible else answer
