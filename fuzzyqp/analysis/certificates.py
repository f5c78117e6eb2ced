"""Prove that no feasible point beats a given one, or find one that does."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from fuzzyqp import clock
from fuzzyqp.errors import InputError
from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.methods.registry import find_method
from fuzzyqp.methods.repair import repair
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Ends, FuzzyNumber
from fuzzyqp.numbers.order import TOLERANCE, outcome, tie_width, yager_index
from fuzzyqp.reductions.chain import Chain
from fuzzyqp.reductions.crisp_rows import CrispRows
from fuzzyqp.reductions.scaling import Scaled
from fuzzyqp.reductions.sense import Minimised
from fuzzyqp.solving.solve import solve, warm_up

if TYPE_CHECKING:
    from fuzzyqp.methods.global_model import GlobalModel

Case = Literal["yager", "does not fall", "falls, overlapping", "falls, apart"]


@dataclass(frozen=True, eq=False)
class Certificate:
    """`proved`: no feasible point beats the given one by more than `tolerance`. `beaten`: `x` does."""

    status: Literal["proved", "beaten", "unknown"]
    tolerance: float
    x: Floats | None = None
    objective: FuzzyNumber | None = None
    reason: str | None = None  # why it is unknown

    def to_dict(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "tolerance": self.tolerance,
            "x": None if self.x is None else self.x.tolist(),
            "objective": None if self.objective is None else list(self.objective),
            **({"reason": self.reason} if self.reason else {}),
        }


def certify(problem: Problem, x: Any, time_limit: float = 60.0) -> Certificate:
    """Settle, within the time limit, whether any feasible point beats x by Kerre's comparison."""
    from fuzzyqp.methods.global_model import GlobalModel  # needs an optional extra

    if not 0 < time_limit < math.inf:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit}")
    warm_up(problem, find_method("vns"))
    deadline = clock.now() + time_limit
    chain = Chain(problem, CrispRows, Scaled, Minimised)
    region, objective = chain.problem.region, chain.problem.objective
    given = problem.point(x)
    if (point := repair(region, chain.apply(given))) is None:
        raise InputError("only a feasible point can be certified")
    own, size = objective.value(point), min(problem.coefficient, objective.largest) or 1.0
    tolerance = tie_width(own, own, size, TOLERANCE)

    def beaten_by(rival: Floats | None) -> Certificate | None:
        if rival is None or (rival := repair(region, rival)) is None:
            return None
        if outcome(objective.value(rival), own, size, shape=problem.shape) < 1:
            return None
        return Certificate("beaten", tolerance, rival := chain.invert(rival), problem.evaluate(rival))

    challenger = solve(chain.problem, start=point, max_iter=100, time_limit=time_limit / 10)
    if verdict := beaten_by(challenger.x):
        return verdict
    # SCIP takes a slope that is tiny beside the other coefficients for none.
    reason = challenger.message if challenger.status == "unbounded" else None
    try:
        find_method("scip").accepts.check("SCIP", chain.problem)
    except NoSolution as refusal:
        return Certificate("unknown", tolerance, reason=refusal.message)
    # In these units the tolerance is well above SCIP's own.
    unit = min(objective.largest or 1.0, tolerance * 1e5)
    cases: list[Case] = ["does not fall", "falls, overlapping", "falls, apart"] if objective.is_skewed else ["yager"]
    for index, case in enumerate(cases):
        model = GlobalModel(region)
        margin = _margin_against(model, objective, region.lb, own, unit, case)
        share = (deadline - clock.now()) / (len(cases) - index)
        found = model.minimise(margin, clock.now() + share, -1e3 * tolerance / unit, -tolerance / unit)
        if verdict := beaten_by(found.x):
            return verdict
        # The given point is feasible in every case, and in all but the last its own margin is 0.
        if found.status in ("infeasible", "inforunbd") or (
            found.bound > 100 * tolerance / unit and "apart" not in case
        ):
            reason = "SCIP overlooked the given point itself, so its bound cannot be trusted"
        elif found.bound < -tolerance / unit:
            reason = reason or ("the time ran out" if found.status == "timelimit" else "SCIP's bound is too weak")
        reason = reason or model.doubt
    return Certificate("unknown" if reason else "proved", tolerance, reason=reason)


def _weighted(weights: Floats, ends: Floats) -> Floats:
    """Where the ends cancel, as in the lean of (0.1, 0.2, 0.3), the result is 0 and not their rounding error."""
    total = weights @ ends
    return np.where(np.abs(total) > 1e-14 * np.abs(ends).max(axis=0), total, 0.0)


def _margin_against(model: "GlobalModel", objective: Objective, lb: Floats, own: Ends, unit: float, case: Case) -> Any:
    """The margin by which `own` beats f(x), or a number of the same sign, within a case; and never less outside it."""
    pattern, p = objective.quadratic, objective.shape
    offsets = (objective.constant - np.array(own)) / unit

    def combined(weights: Floats, x: list[Any] | None = None) -> Any:
        return model.quadratic(
            pattern, _weighted(weights, pattern.values) / unit, _weighted(weights, objective.linear) / unit, x
        )

    ends = np.eye(len(objective.linear))
    twice_yager = 2 * (combined(yager_index(ends, p) if len(ends) > 1 else ends[0]) + yager_index(offsets, p))
    if case == "yager":
        return twice_yager  # without skew, the margin has its sign and at least half its size

    sizes = [x if low >= 0 else model.defined(abs(x), 0) for x, low in zip(model.x, lb, strict=True)]

    def variable(weights: Floats, constant: float, low: float = -math.inf) -> Any:
        """weights · (the ends of f(x) less those of `own`) + constant. Each pair of ends is f_mid(x) ∓ f_half(|x|)."""
        even, odd = (weights + weights[::-1]) / 2, (weights - weights[::-1]) / 2
        return model.defined(combined(even) + combined(odd, sizes) + weights @ offsets + constant / unit, low)

    low, core_low, core_high, high = ends[[0, 1, -2, -1]]
    core, sides = own[-2] - own[1], own[1] - own[0] + own[-1] - own[-2]
    u = model.variable(0, 1)  # the height at which the facing sides cross, before it is raised to the power p
    if case == "does not fall":
        rise, facing = variable(core_low, -core), variable(core_low - low, sides, 0)
        model.scip.addCons((rise if len(ends) == 3 else variable(core_high, core)) >= 0)
        return twice_yager - 2 * u**p * rise + 2 * p / (p + 1) * u ** (p + 1) * facing
    facing = variable(high - core_high, sides, 0)
    if case == "falls, apart":
        return twice_yager + 2 / (p + 1) * facing
    model.scip.addCons(u * facing >= variable(-core_high, -core))
    return twice_yager + 2 / (p + 1) * u ** (p + 1) * facing
