"""`scip`: Yager's program solved globally, which is the strongest baseline there is."""

from fuzzyqp.methods.baselines.restarts import kkt_point
from fuzzyqp.methods.context import Context
from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.methods.global_model import GlobalModel
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.order import yager_index
from fuzzyqp.reductions.ranking import ranked
from fuzzyqp.reductions.scaling import Scaled


def scip(problem: Problem, run: Context) -> Floats:
    scaled = Scaled(ranked(problem))
    objective, model = scaled.problem.objective, GlobalModel(scaled.problem.region)
    size, constant = objective.largest or 1.0, objective.sign * yager_index(objective.constant)
    factor = objective.sign / size
    index = model.quadratic(objective.quadratic, factor * objective.quadratic.values[0], factor * objective.linear[0])
    found = model.minimise(index, run.deadline, target=(run.target - constant) / size)
    run.evaluations = 1
    if found.x is None:
        raise NoSolution("failed", f"SCIP ended without a point ({found.status})")
    # SCIP's point is only as exact as its tolerances, and the descent takes it to the minimum beside it.
    x = kkt_point(problem, scaled.invert(found.x), run)
    level = (objective.sign * yager_index(problem.objective.value(x), problem.shape) - constant) / size
    is_proved = found.status == "optimal" and not model.doubt and abs(level - found.bound) <= 1e-4 * max(1, abs(level))
    run.stopped = "optimal" if is_proved else {"timelimit": "time", "primallimit": "target"}.get(found.status)
    return x
