"""`scip`: Yager's program solved globally, which is the strongest baseline there is."""

import math

import numpy as np

from fuzzyqp import clock
from fuzzyqp.methods.baselines.restarts import kkt_point
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.methods.libraries.feasibility import feasible_point
from fuzzyqp.methods.libraries.global_model import GlobalModel
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import FEASIBLE
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.order import yager_index
from fuzzyqp.reductions.ranking import ranked
from fuzzyqp.reductions.scaling import Scaled, can_scale

_LARGEST_COST = 1e6  # in the unit of the costs
_SHARE_FOR_A_POINT = 0.05  # of the time limit, in which HiGHS seeks choices where SCIP has found none


def scip(problem: Problem, run: Context) -> Floats:
    # Under a time limit, a feasible point stands in for the one that SCIP may not find in time.
    stand_in = _stand_in(run) if math.isfinite(run.deadline) else None
    if not can_scale(problem, run.deadline - clock.now()):
        return _out_of_time(run, stand_in)
    scaled = Scaled(ranked(problem))
    objective = scaled.problem.objective
    size = _unit_of_costs(scaled.problem)
    constant = objective.sign * yager_index(objective.constant)
    factor = objective.sign / size
    quadratic, linear = factor * objective.quadratic.values[0], factor * objective.linear[0]
    began = clock.now()
    try:
        model = GlobalModel(scaled.problem.region, (began + run.deadline) / 2)
        index = model.quadratic(objective.quadratic, quadratic, linear)
        # Freeing a large model takes several times as long as building it, and must not make the run late.
        freeing = max(3 * (clock.now() - began) - (run.time_limit or 0) / 20, 0)
        found = model.minimise(index, run.deadline - freeing, target=(run.target - constant) / size)
    except TimeoutError:
        return _out_of_time(run, stand_in)
    run.evaluations = 1
    if found.x is None and found.status == "timelimit":
        return _out_of_time(run, stand_in)
    if found.x is None:
        raise NoSolution("failed", f"SCIP ended without a point ({found.status})")
    x = _polished(problem, scaled.invert(found.x), run)
    level = factor * objective.centred.value(scaled.apply(x))[1]
    is_proved = found.status == "optimal" and not model.doubt and abs(level - found.bound) <= 1e-4 * max(1, abs(level))
    run.stopped = "optimal" if is_proved else {"timelimit": "time", "primallimit": "target"}.get(found.status)
    return x


def _unit_of_costs(problem: Problem) -> float:
    """Whole numbers cannot be rescaled, so a huge penalty on one must not push other costs below SCIP's tolerance."""
    objective = problem.objective
    largest = objective.largest or 1.0
    if problem.region.choices is None:
        return largest
    sizes = np.maximum(objective.quadratic.largest(axis=1), np.abs(objective.linear[0]))
    return max(float(sizes.min(initial=largest, where=sizes > 0)), largest / _LARGEST_COST)


def _polished(problem: Problem, x: Floats, run: Context) -> Floats:
    """SCIP's point is only as exact as its tolerances. The descent, which makes no choices, goes on to the minimum."""
    if problem.region.choices is None:
        return kkt_point(problem, x, run)
    rest = problem.region.fixed_at(x)
    if np.array_equal(rest.lb, rest.ub):
        return x
    return rest.clipped(kkt_point(problem.with_parts(region=rest), x, run))


def _out_of_time(run: Context, stand_in: Floats | None) -> Floats:
    if stand_in is None and run.problem.region.choices is not None:
        stand_in = feasible_point(run.problem, _SHARE_FOR_A_POINT * (run.time_limit or 0))
    if stand_in is None or not len(stand_in):
        raise NoSolution("failed", "the time ran out before SCIP had a point")
    run.stopped = "time"
    return stand_in


def _stand_in(run: Context) -> Floats | None:
    """The point of the bounds nearest to the origin, if it is feasible. A search for one would take SCIP's time."""
    region = run.problem.region
    x = region.clipped(np.zeros(run.problem.n))
    if region.violation(x) > FEASIBLE:
        return run.easy_point
    run.keep_in_time(x)
    return x
