"""`multistart`, the control: `vns`'s descent and stopping rules, from fresh random points."""

from fuzzyqp.kernels import codes
from fuzzyqp.methods.run import Run
from fuzzyqp.methods.vns import Iterations, Neighbourhoods, compiled_search
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats


def multistart(problem: Problem, run: Run, *, max_iter: Iterations | None = None, t_max: Neighbourhoods = 10) -> Floats:
    return compiled_search(problem, run, codes.MULTISTART, max_iter, t_max)
