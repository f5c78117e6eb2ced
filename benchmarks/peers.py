"""Other solvers, on one thread. Each builds its model and returns a function that solves it."""

import time
from collections.abc import Callable

import numpy as np
from scipy import optimize, sparse

import fuzzyqp
from fuzzyqp.methods.baselines.libraries import slsqp_constraints
from fuzzyqp.methods.libraries.global_model import GlobalModel
from fuzzyqp.model.matrix import Matrix

Solve = Callable[[], np.ndarray | None]


def minimised(problem: fuzzyqp.Problem, target: float) -> tuple[np.ndarray, np.ndarray, float]:
    """Q, c and the target of the problem as a minimisation without a constant."""
    sign = 1 if problem.sense == "min" else -1
    return sign * problem.Q[..., 1], sign * problem.c[:, 1], sign * (target - problem.constant.mode)


def gurobi(problem: fuzzyqp.Problem, target: float, cap: float) -> Solve:
    import gurobipy

    quadratic, linear, target = minimised(problem, target)
    model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    x = model.addMVar(problem.n, lb=problem.lb, ub=problem.ub)
    model.setMObjective(sparse.csr_matrix(quadratic / 2), linear, 0.0)
    for rows, sense, sides in ((problem.A, "<", problem.b), (problem.Aeq, "=", problem.beq)):
        if len(sides):
            model.addMConstr(sparse.csr_matrix(rows), x, sense, sides.copy())
    # Its default gap of 1e-4 would let it stop short of the target, and be counted as a miss.
    for name, value in {"Threads": 1, "TimeLimit": cap, "BestObjStop": target, "MIPGap": 1e-6}.items():
        model.setParam(name, value)
    model.update()

    def solve() -> np.ndarray | None:
        model.optimize()
        return x.X if model.SolCount else None

    return solve


def scip(problem: fuzzyqp.Problem, target: float, cap: float) -> Solve:
    quadratic, linear, target = minimised(problem, target)
    model = GlobalModel(problem.region)
    level = model.variable()
    model.scip.addCons(model.quadratic(Matrix(quadratic.shape, np.empty((1, 0))), quadratic.ravel(), linear) <= level)
    model.scip.setObjective(level)
    model.scip.resetParam("numerics/feastol")
    model.scip.setParams({"limits/time": cap, "limits/primal": target})

    def solve() -> np.ndarray | None:
        model.scip.optimize()
        return np.array([model.scip.getVal(x) for x in model.x]) if model.scip.getNSols() else None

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
