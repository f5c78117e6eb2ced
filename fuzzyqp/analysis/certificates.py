"""Prove that no feasible point beats a given one, or find one that does."""

import math
from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fuzzyqp import kernels
from fuzzyqp.errors import InputError
from fuzzyqp.kernels.bridge import costs, model_of
from fuzzyqp.methods.region import repair
from fuzzyqp.model.inputs import crisp as crisp_array
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Triangular, margin
from fuzzyqp.numbers.order import TOLERANCE, tie_width
from fuzzyqp.solving.solve import solve

if TYPE_CHECKING:
    from fuzzyqp.methods.global_model import GlobalModel


@dataclass(frozen=True, eq=False)
class Certificate:
    """`proved`: no feasible point beats the given one by more than `tolerance`. `beaten`: `x` does."""

    status: Literal["proved", "beaten", "unknown"]
    tolerance: float
    x: Floats | None = None
    objective: Triangular | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "tolerance": self.tolerance,
            "x": None if self.x is None else self.x.tolist(),
            "objective": None if self.objective is None else list(self.objective),
        }


def certify(problem: Problem, x: Any, time_limit: float = 60.0) -> Certificate:
    """Settle, within the time limit, whether any feasible point beats x by Kerre's comparison."""
    from fuzzyqp.methods.global_model import GlobalModel

    if not 0 < time_limit < math.inf:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}")
    kernels.load()
    deadline = perf_counter() + time_limit
    if (point := repair(problem, crisp_array("x", x, (problem.n,)))) is None:
        raise InputError("only a feasible point can be certified")
    own, size = problem.evaluate(point), problem.coefficient or 1.0
    tolerance = tie_width(own.ends, own.ends, size, TOLERANCE)

    def beaten_by(rival: Floats | None) -> Certificate | None:
        if rival is None or (rival := repair(problem, rival)) is None:
            return None
        value = problem.evaluate(rival)
        if problem.objective.sign * margin(value, own) <= tie_width(value.ends, own.ends, size):
            return None
        return Certificate("beaten", tolerance, rival, value)

    challenger = solve(problem, start=point, max_iter=100, time_limit=time_limit / 10)
    if verdict := beaten_by(challenger.x):
        return verdict
    # In these units the tolerance is well above SCIP's own.
    unit = min(size, tolerance * 1e5)
    # SCIP takes a slope that is tiny beside the other coefficients for none.
    proved, cases = challenger.status != "unbounded", _cases(problem)
    for index, case in enumerate(cases):
        model = GlobalModel(problem)
        margin_against = _margin_expression(model, problem, own, unit, case)
        share = (deadline - perf_counter()) / (len(cases) - index)
        found = model.minimise(margin_against, perf_counter() + share, -1e3 * tolerance / unit, -tolerance / unit)
        if verdict := beaten_by(found.x):
            return verdict
        proved &= found.bound >= -tolerance / unit
    return Certificate("proved" if proved else "unknown", tolerance)


def _cases(problem: Problem) -> list[str]:
    """The margin is 2ΔY − sign(Δb) min(Δb²/S, S), so it is at least 2ΔY unless the mode rises."""
    model = model_of(problem)
    symmetric = all(
        len(ends) == 1 or np.allclose(ends[2] - ends[1], ends[1] - ends[0], rtol=1e-12, atol=0)
        for ends in (model.quadratic, model.linear, model.constant)
    )
    # With symmetric spreads ΔY = Δb, and the margin lies between ΔY and 2ΔY.
    return ["yager"] if symmetric or len(model.linear) == 1 else ["rises", "falls, overlapping", "falls, apart"]


def _margin_expression(model: "GlobalModel", problem: Problem, own: Triangular, unit: float, case: str) -> Any:
    """The margin by which `own` beats f(x), within a case whose conditions are added to the model."""
    sign, data = problem.objective.sign, model_of(problem)
    constant = problem.constant if sign > 0 else -problem.constant
    a, b, c = ((end - constant.mode) / unit for end in (own if sign > 0 else -own))
    quadratic, linear = costs(problem)
    twice_yager = 2 * model.quadratic(quadratic / unit, linear / unit)
    twice_yager += 2 * (constant.yager - constant.mode) / unit - (a + 2 * b + c) / 2
    if case == "yager":
        return twice_yager

    sizes = [x if low >= 0 else model.defined(abs(x), 0) for x, low in zip(model.x, problem.lb, strict=True)]
    half_q, half_c = ((ends[2] - ends[0]) / (2 * unit) for ends in (data.quadratic, data.linear))
    half = model.quadratic(half_q, half_c, sizes)
    lean = model.quadratic(
        *(sign * (ends[2] + ends[0] - 2 * ends[1]) / (2 * unit) for ends in (data.quadratic, data.linear))
    )
    rise = model.defined(model.quadratic(sign * data.quadratic[1] / unit, sign * data.linear[1] / unit) - b)
    if case == "rises":
        model.scip.addCons(rise >= 0)
        facing = model.defined(half - lean + (constant.mode - constant.low) / unit + (c - b), 0)
        gain = model.variable(0)
        model.scip.addCons(gain <= facing)
        model.scip.addCons(gain <= rise)
        model.scip.addCons(gain * facing <= rise * rise)
        return twice_yager - gain
    model.scip.addCons(rise <= 0)
    facing = model.defined(half + lean + (constant.high - constant.mode) / unit + (b - a), 0)
    if case == "falls, apart":
        return twice_yager + facing
    loss = model.variable(0)
    model.scip.addCons(loss * facing >= rise * rise)
    return twice_yager + loss
