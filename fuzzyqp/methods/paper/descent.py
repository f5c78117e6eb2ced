"""The paper's local search: five crisp programs over the cases of the mode.

The paper does not list the programs. Here each maximises the margin by which f(x) beats the present value
within one case: the mode falls with the supports apart or overlapping, stays equal, or rises with them
overlapping or apart. In the last case f(x) lies wholly above, so it can give no descent and is not solved.
A trapezoid's core falls or rises when it lies wholly below or above the present one, and otherwise counts as equal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from fuzzyqp.methods.baselines.libraries import Constraint, slsqp_constraints, slsqp_seconds
from fuzzyqp.methods.baselines.restarts import kkt_point
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.libraries.repair import repair
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.ends import widened
from fuzzyqp.numbers.fuzzy import Ends
from fuzzyqp.numbers.order import kerre_margin, sweep_weights, tie_width, yager_index

_MOST_STEPS = 20
_TIE = 1e-10

# A function of the challenger's ends, with its gradient in them.
OfEnds = Callable[[Floats], tuple[float, Floats]]


class Program(NamedTuple):
    case: str
    margin: OfEnds
    conditions: list[tuple[str, Floats, float]]  # kind, w and k of w · ends + k ≥ 0 or = 0


def _linear(weights: Floats, constant: float) -> OfEnds:
    return lambda ends: (float(weights @ ends) + constant, weights)


def programs(present: Floats, shape: float = 1.0) -> list[Program]:
    """The programs against the present value's ends."""
    unit = np.eye(len(present))
    low, core_low, core_high, high = unit[[0, 1, -2, -1]]
    a, b, c, d = present[[0, 1, -2, -1]]
    gain = _linear(-2 * yager_index(unit, shape), 2 * yager_index(present, shape))

    def overlapping(sign: float, gap: OfEnds, sides: OfEnds) -> OfEnds:
        # −2ΔY ± 2S (g/S) ** (p + 1) / (p + 1), with S the present value's side plus the challenger's facing one.
        def value(ends: Floats) -> tuple[float, Floats]:
            (g, g_rates) = gap(ends)
            (s, s_rates) = sides(ends)
            (twice_yager, rates) = gain(ends)
            share = min(abs(g) / max(s, 1e-300), 1.0)
            height = 2 * sign * share**shape
            bend = np.sign(g) * g_rates - shape / (shape + 1) * share * s_rates
            return twice_yager + height * abs(g) / (shape + 1), rates + height * bend

        return value

    falling = _linear(high - core_high, b - a)
    rising = _linear(core_low - low, d - c)
    (facing, facing_rates) = falling(0 * present)
    (twice_yager, rates) = gain(0 * present)
    apart = _linear(rates - 2 / (shape + 1) * facing_rates, twice_yager - 2 / (shape + 1) * facing)
    meeting = [("eq", core_low, -b)] if len(present) == 3 else [("ineq", core_high, -b), ("ineq", -core_low, c)]
    return [
        Program("falls, apart", apart, [("ineq", -high, a)]),
        Program(
            "falls, overlapping",
            overlapping(-1, _linear(-core_high, b), falling),
            [("ineq", -core_high, b), ("ineq", high, -a)],
        ),
        Program("equal", gain, meeting),
        Program(
            "rises, overlapping",
            overlapping(1, _linear(core_low, -c), rising),
            [("ineq", core_low, -c), ("ineq", -low, d)],
        ),
    ]


def beats(m: Ends, n: Ends, problem: Problem) -> bool:
    return bool(kerre_margin(m, n, problem.shape) > tie_width(m, n, problem.coefficient, _TIE))


class LocalSearch:
    """For a problem that minimises a centred objective."""

    def __init__(self, problem: Problem, run: Context) -> None:
        self._problem = problem
        self._run = run
        self._value = problem.objective.value
        objective = problem.objective
        size = problem.coefficient or 1.0
        self._rows = slsqp_constraints(problem)
        self._quadratic = widened(objective.quadratic.dense(), objective.ends) / size
        self._linear = widened(objective.linear, objective.ends) / size
        self._constant = objective.constant / size
        self._cached: tuple[bytes, Floats, Floats] = b"", np.empty(0), np.empty(0)

    def __call__(self, x: Floats, incumbent: Ends) -> Floats:
        """Step to the best of the programs' solutions, until none of them beats the present point.

        While the mode does not rise there can be no cycle. So the rising case comes last, for one step, and
        only if the others have not led to a point that beats the incumbent.
        """
        self._run.evaluations += 1
        for _ in range(_MOST_STEPS):
            *others, rising = programs(self._ends(x)[0], self._problem.shape)
            better = self._best_step(x, [self._maximise(program, x) for program in others])
            if better is None:
                # SLSQP stalls on badly scaled programs. Near x they are all Yager's, which an active set can finish.
                better = self._best_step(x, [kkt_point(self._problem, x, self._run)])
            if better is None:
                break
            x = better
        if self._problem.objective.is_crisp or beats(self._value(x), incumbent, self._problem):
            return x
        # A local minimum of Yager's index is stationary for the rising program too, so that starts elsewhere:
        # at a minimum of the margin's tangent where the sides cross halfway up.
        weights = 2 * np.array(sweep_weights(0.5, self._problem.shape))
        tangent = Program("tangent", _linear(-weights @ np.eye(len(incumbent))[[0, 1, -2, -1]], 0), [])
        better = self._best_step(x, [self._maximise(rising, self._maximise(tangent, x))])
        return x if better is None else better

    def _best_step(self, x: Floats, points: list[Floats]) -> Floats | None:
        present = self._value(x)
        shape = self._problem.shape
        feasible = [point for raw in points if (point := repair(self._problem.region, raw)) is not None]
        best = max(feasible, key=lambda point: kerre_margin(self._value(point), present, shape), default=x)
        return best if beats(self._value(best), present, self._problem) else None

    def _maximise(self, program: Program, start: Floats) -> Floats:
        step_seconds = slsqp_seconds(self._problem)
        if self._run.has_no_time_for(step_seconds):
            return start

        def objective(x: Floats) -> tuple[float, Floats]:
            ends, jacobian = self._ends(x)
            value, gradient = program.margin(ends)
            return -value, -gradient @ jacobian

        def condition(kind: str, weights: Floats, constant: float) -> Constraint:
            return {
                "type": kind,
                "fun": lambda x: weights @ self._ends(x)[0] + constant,
                "jac": lambda x: weights @ self._ends(x)[1],
            }

        def keep_time(_: Floats) -> None:
            if self._run.has_no_time_for(step_seconds):
                raise StopIteration

        with np.errstate(all="ignore"):
            answer = optimize.minimize(
                objective,
                start,
                jac=True,
                method="SLSQP",
                bounds=optimize.Bounds(self._problem.lb.copy(), self._problem.ub.copy()),
                constraints=self._rows + [condition(*parts) for parts in program.conditions],
                # The first program is usually infeasible, and SLSQP is slow to give up.
                options={
                    "maxiter": 20 if program.case == "falls, apart" else 100 + 2 * len(start),
                    "ftol": 1e-12,
                },
                callback=keep_time,
            )
        # SLSQP ends somewhere even if the case has no point.
        if not np.abs(answer.x).max() < 1e18:
            return start
        ends = self._ends(answer.x)[0]
        slacks = [(kind, weights @ ends + constant) for kind, weights, constant in program.conditions]
        miss = max((abs(slack) if kind == "eq" else -slack for kind, slack in slacks), default=0.0)
        return np.array(answer.x) if miss <= 1e-8 * (1 + np.abs(ends).max()) else start

    def _ends(self, x: Floats) -> tuple[Floats, Floats]:
        """The objective's ends, scaled, and their gradients."""
        if self._cached[0] != x.tobytes():
            gradients = self._quadratic @ x + self._linear
            linear = self._linear
            if (x < 0).any():
                # Each pair of ends is f_middle(x) ∓ f_half_width(|x|).
                signs = np.where(x < 0, -1.0, 1.0)
                at_sizes = self._quadratic @ np.abs(x) + linear
                gradients = (gradients + gradients[::-1] + signs * (at_sizes - at_sizes[::-1])) / 2
                linear = (linear + linear[::-1] + signs * (linear - linear[::-1])) / 2
            self._cached = x.tobytes(), (gradients + linear) @ x / 2 + self._constant, gradients
        return self._cached[1:]
