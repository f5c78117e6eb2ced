"""The paper's local search: five crisp programs over the cases of the mode.

The paper does not list the programs. Here each maximises the margin by which f(x) beats the present value
within one case: the mode falls with the supports apart or overlapping, stays equal, or rises with them
overlapping or apart. In the last case f(x) lies wholly above, so it can give no descent and is not solved.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from fuzzyqp.kernels.bridge import model_of
from fuzzyqp.methods.libraries import slsqp_constraints
from fuzzyqp.methods.region import repair
from fuzzyqp.methods.restarts import kkt_point
from fuzzyqp.methods.run import Run
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.fuzzy import Triangular, margin
from fuzzyqp.numbers.order import tie_width

_MOST_STEPS = 20
_TIE = 1e-10

# A function of the challenger's three ends, with its gradient in them.
OfEnds = Callable[[Floats], tuple[float, Floats]]


class Program(NamedTuple):
    case: str
    margin: OfEnds
    conditions: list[tuple[str, Floats, float]]  # kind, w and k of w · ends + k ≥ 0 or = 0


def _linear(weights: Floats, constant: float) -> OfEnds:
    return lambda ends: (float(weights @ ends) + constant, weights)


def programs(a: float, b: float, c: float) -> list[Program]:
    """The programs against the present value (a, b, c). The challenger is (a′, b′, c′)."""
    low, mode, high = np.eye(3)

    def overlapping(sign: float, side: Floats, own_side: float) -> OfEnds:
        # −2ΔY ± Δb²/S, with S the present value's side plus the challenger's facing one.
        def value(ends: Floats) -> tuple[float, Floats]:
            rise = ends[1] - b
            share = np.clip(rise / max(float(side @ ends) + own_side, 1e-300), -1, 1)
            twice_yager = (ends[0] - a + ends[2] - c) / 2 + rise
            gradient = -(low + high) / 2 - mode + sign * (2 * share * mode - share**2 * side)
            return float(sign * share * rise - twice_yager), gradient

        return value

    return [
        Program("falls, apart", _linear(-low / 2 - 1.5 * high, 1.5 * a + c / 2), [("ineq", -high, a)]),
        Program(
            "falls, overlapping",
            overlapping(-1, high - mode, b - a),
            [("ineq", -mode, b), ("ineq", high, -a)],
        ),
        Program("equal", _linear(-(low + high) / 2, (a + c) / 2), [("eq", mode, -b)]),
        Program("rises, overlapping", overlapping(1, mode - low, c - b), [("ineq", mode, -b), ("ineq", -low, c)]),
    ]


def minimised_value(problem: Problem, x: Floats) -> Triangular:
    value = problem.evaluate(x)
    return value if problem.sense == "min" else -value


def beats(m: Triangular, n: Triangular, coefficient: float) -> bool:
    return margin(m, n) > tie_width(m.ends, n.ends, coefficient, _TIE)


class LocalSearch:
    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run = problem, run
        self._size = problem.coefficient or 1.0
        self._rows = slsqp_constraints(problem)
        self._quadratic = np.ascontiguousarray(np.moveaxis(problem.Q, -1, 0)) / self._size
        self._linear = problem.c.T / self._size
        self._cached: tuple[bytes, Floats, Floats] = b"", np.empty(0), np.empty(0)

    def __call__(self, x: Floats, incumbent: Triangular) -> Floats:
        """Step to the best of the programs' solutions, until none of them beats the present point.

        While the mode does not rise there can be no cycle. So the rising case comes last, for one step, and
        only if the others have not led to a point that beats the incumbent.
        """
        self._run.evaluations += 1
        for _ in range(_MOST_STEPS):
            *others, rising = programs(*self._ends(x)[0])
            better = self._best_step(x, [self._maximise(program, x) for program in others])
            if better is None:
                # SLSQP stalls on badly scaled programs. Near x they are all Yager's, which an active set can finish.
                better = self._best_step(x, [kkt_point(self._problem, x, self._run)])
            if better is None:
                break
            x = better
        if self._problem.objective.is_crisp or beats(minimised_value(self._problem, x), incumbent, self._size):
            return x
        # A local minimum of Yager's index is stationary for the rising program too, so that starts elsewhere:
        # at a minimum of the margin's tangent where the sides cross halfway up.
        tangent = Program("tangent", _linear(-np.array([1, 1, 2]) / 4, 0), [])
        better = self._best_step(x, [self._maximise(rising, self._maximise(tangent, x))])
        return x if better is None else better

    def _best_step(self, x: Floats, points: list[Floats]) -> Floats | None:
        present = minimised_value(self._problem, x)
        feasible = [point for raw in points if (point := repair(self._problem, raw)) is not None]
        best = max(feasible, key=lambda point: margin(minimised_value(self._problem, point), present), default=x)
        return best if beats(minimised_value(self._problem, best), present, self._size) else None

    def _maximise(self, program: Program, start: Floats) -> Floats:
        if self._run.should_stop():
            return start

        def objective(x: Floats) -> tuple[float, Floats]:
            ends, jacobian = self._ends(x)
            value, gradient = program.margin(ends)
            return -value, -gradient @ jacobian

        def condition(kind: str, weights: Floats, constant: float) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda x: weights @ self._ends(x)[0] + constant,
                "jac": lambda x: weights @ self._ends(x)[1],
            }

        def keep_time(_: Floats) -> None:
            if self._run.should_stop():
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
        """The minimised objective's ends, scaled and less the constant's mode, and their gradients."""
        if self._cached[0] != x.tobytes():
            gradients = self._quadratic @ x + self._linear
            linear = self._linear
            if (x < 0).any():
                # The ends are f_mid(x) ∓ f_half(|x|).
                signs, sides = np.where(x < 0, -1.0, 1.0), np.array([[-1.0], [1.0]])
                half_linear = signs * (linear[2] - linear[0]) / 2
                half = signs * ((self._quadratic[2] - self._quadratic[0]) @ np.abs(x)) / 2 + half_linear
                gradients[::2] = gradients[::2].mean(axis=0) + sides * half
                linear = linear.copy()
                linear[::2] = linear[::2].mean(axis=0) + sides * half_linear
            constant = model_of(self._problem).constant
            ends = (gradients + linear) @ x / 2 + (constant - constant[1]) / self._size
            if self._problem.sense == "max":
                ends, gradients = -ends[::-1], -gradients[::-1]
            self._cached = x.tobytes(), ends, gradients
        return self._cached[1:]
