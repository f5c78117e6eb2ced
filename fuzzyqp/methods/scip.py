"""`scip`: Yager's program solved globally, which is the strongest baseline there is."""

from fuzzyqp.kernels.bridge import costs, model_of
from fuzzyqp.methods.global_model import GlobalModel
from fuzzyqp.methods.restarts import kkt_point
from fuzzyqp.methods.run import NoSolution, Run
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.rankings import rank


def scip(problem: Problem, run: Run) -> Floats:
    size = problem.coefficient or 1.0
    quadratic, linear = costs(problem)
    constant = problem.objective.sign * float(rank(model_of(problem).constant))
    model = GlobalModel(problem)
    found = model.minimise(
        model.quadratic(quadratic / size, linear / size),
        run._deadline,
        target=(run._target - constant) / size,
    )
    run.evaluations = 1
    run.stopped = {"optimal": "optimal", "timelimit": "time", "primallimit": "target"}.get(found.status)
    if found.x is None:
        raise NoSolution("failed", f"SCIP ended without a point ({found.status})")
    # SCIP's point is only as exact as its tolerances, and the descent takes it to the minimum beside it.
    return kkt_point(problem, found.x, run)
