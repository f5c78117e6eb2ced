"""Other solvers, on one thread. Each builds its model and returns a function that solves it."""

import time
from collections.abc import Callable

import numpy as np
from scipy import optimize, sparse

import fuzzyqp
from fuzzyqp.methods.baselines.libraries import slsqp_constraints
from fuzzyqp.methods.libraries.global_model import GlobalModel
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.reductions.indicators import Indicators

Solve = Callable[[], np.ndarray | None]
Solver = Callable[[fuzzyqp.Problem, float, float], Solve]  # of a problem, a target and a cap in seconds
SCIP_CPU_CLOCK = 1
MOST_NONZEROS = 500_000  # beyond this, building SCIP's model takes minutes


class TooLargeError(Exception):
    """For the peer, or for its licence."""


def minimised(problem: fuzzyqp.Problem, target: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Q, c and the target of the problem as a minimisation without a constant."""
    sign = 1 if problem.sense == "min" else -1
    return sign * problem.Q[..., 1], sign * problem.c[:, 1], sign * (target - problem.constant.mode)


def gurobi(problem: fuzzyqp.Problem, target: float, cap: float) -> Solve:
    import gurobipy

    quadratic, linear, target = minimised(problem, target)
    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    has_buy_in = problem.buy_in > 0
    kinds = np.select([has_buy_in, problem.integer], ["S", "I"], "C")
    x = model.addMVar(problem.n, lb=np.where(has_buy_in, problem.buy_in, problem.lb), ub=problem.ub, vtype=kinds)
    model.setMObjective(sparse.csr_matrix(quadratic / 2), linear, 0.0)
    for rows, sense, sides in ((problem.A, "<", problem.b), (problem.Aeq, "=", problem.beq)):
        if len(sides):
            model.addMConstr(sparse.csr_matrix(rows), x, sense, sides.copy())
    # Its default gap of 1e-4 would let it stop short of the target, and be counted as a miss.
    gap = 1e-6 if problem.region.choices is None else 0.0
    for name, value in {"Threads": 1, "TimeLimit": cap, "BestObjStop": target, "MIPGap": gap}.items():
        model.setParam(name, value)
    model.update()

    def solve() -> np.ndarray | None:
        deadline = time.process_time() + cap
        try:
            model.optimize()
            # Its limit is wall time, so on a busy machine it goes on until it has had its CPU time.
            while model.Status == gurobipy.GRB.TIME_LIMIT and (left := deadline - time.process_time()) > 0.01 * cap:
                model.setParam("TimeLimit", left)
                model.optimize()
        except gurobipy.GurobiError as error:
            if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise TooLargeError from error
            raise
        return x.X if model.SolCount else None

    return solve


def scip(problem: fuzzyqp.Problem, target: float, cap: float) -> Solve:
    quadratic, linear, target = minimised(problem, target)
    model = GlobalModel(problem.region)
    level = model.variable()
    model.scip.addCons(model.quadratic(Matrix(quadratic.shape, np.empty((1, 0))), quadratic.ravel(), linear) <= level)
    model.scip.setObjective(level)
    model.scip.resetParam("numerics/feastol")
    model.scip.setParams({"limits/time": cap, "limits/primal": target, "timing/clocktype": SCIP_CPU_CLOCK})

    def solve() -> np.ndarray | None:
        model.scip.optimize()
        return np.array([model.scip.getVal(x) for x in model.x]) if model.scip.getNSols() else None

    return solve


def discrete(peer: Solver, problem: fuzzyqp.Problem, target: float, cap: float) -> Solve:
    """Gurobi or SCIP on a discrete problem, stated as their manuals advise.

    Their tolerances are absolute, so small numbers are scaled up. A buy-in is one of Gurobi's semi-continuous
    variables, which also spares its licence. Beside a count, and for SCIP, it is l y ≤ x ≤ u y with a binary y.
    """
    if problem.nonzeros > MOST_NONZEROS:
        raise TooLargeError
    quadratic, linear = problem.Q[..., 1], problem.c[:, 1]
    factor = 1.0 if problem.coefficient >= 1 else 1000 / problem.coefficient
    scaled = {"Q": factor * quadratic, "c": factor * linear, "constant": factor * problem.constant.mode}
    for matrix, side in (("A", "b"), ("Aeq", "beq")):
        rows = getattr(problem, matrix)
        sizes = np.abs(rows).max(axis=1).clip(1e-9, 1)
        scaled |= {matrix: rows / sizes[:, None], side: getattr(problem, side) / sizes}
    stated = problem.replace(**scaled)
    if problem.max_nonzero is not None or (problem.buy_in.any() and peer is not gurobi):
        stated = Indicators(stated, problem.lb, problem.ub).problem
    solve_stated = peer(stated, factor * target, cap)

    def solve() -> np.ndarray | None:
        x = solve_stated()
        return None if x is None else problem.region.choices.rounded(x[: problem.n].clip(problem.lb, problem.ub))

    return solve


def scipy_multistart(problem: fuzzyqp.Problem, target: float, cap: float) -> Solve:
    """L-BFGS-B with bounds alone, and otherwise SLSQP, from uniform random points."""
    quadratic, linear, target = minimised(problem, target)
    low = np.where(np.isfinite(problem.lb), problem.lb, np.minimum(problem.ub, 0) - 10)
    high = np.where(np.isfinite(problem.ub), problem.ub, np.maximum(low, 0) + 10)
    rng, bounds = np.random.default_rng(0), optimize.Bounds(problem.lb.copy(), problem.ub.copy())
    how = {"method": "L-BFGS-B"}
    if problem.m:
        how = {"method": "SLSQP", "constraints": slsqp_constraints(problem), "options": {"maxiter": 500, "ftol": 1e-9}}

    def objective(x: np.ndarray) -> tuple[float, np.ndarray]:
        gradient = quadratic @ x + linear
        return x @ (gradient + linear) / 2, gradient

    def solve() -> np.ndarray | None:
        deadline = time.process_time() + cap
        while time.process_time() < deadline:
            answer = optimize.minimize(objective, rng.uniform(low, high), jac=True, bounds=bounds, **how)
            if answer.fun <= target and problem.violation(answer.x) <= 1e-6:
                return answer.x
        return None

    return solve


def piqp(problem: fuzzyqp.Problem, target: float, cap: float) -> Solve:
    import piqp

    quadratic, linear, _ = minimised(problem, target)
    matrices = [sparse.csc_matrix(matrix) for matrix in (quadratic, problem.Aeq, problem.A)]

    def solve() -> np.ndarray | None:
        solver = piqp.SparseSolver()
        solver.setup(
            matrices[0], linear, matrices[1], problem.beq, matrices[2], None, problem.b, problem.lb, problem.ub
        )
        solver.solve()
        return np.array(solver.result.x)

    return solve
