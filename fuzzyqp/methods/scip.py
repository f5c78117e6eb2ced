"""`scip`: Yager's program solved globally, which is the strongest baseline there is."""

from fuzzyqp.arrays import Floats
from fuzzyqp.global_model import GlobalModel
from fuzzyqp.methods.restarts import kkt_point
from fuzzyqp.problem import Problem, largest_coefficient
from fuzzyqp.rankings import YAGER, combine, costs
from fuzzyqp.run import NoSolution, Run


def scip(problem: Problem, run: Run) -> Floats:
    size = largest_coefficient(problem) or 1.0
    quadratic, linear = costs(problem)
    constant = problem._model.sign * float(combine(problem._model.constant, YAGER))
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
