"""`multistart`, the control: `vns`'s descent and stopping rules, from fresh random points."""

from fuzzyqp.arrays import Floats
from fuzzyqp.kernels import codes
from fuzzyqp.methods.vns import Iterations, Neighbourhoods, compiled_search
from fuzzyqp.problem import Problem
from fuzzyqp.run import Run


def multistart(problem: Problem, run: Run, *, max_iter: Iterations | None = None, t_max: Neighbourhoods = 10) -> Floats:
    return compiled_search(problem, run, codes.MULTISTART, max_iter, t_max)
