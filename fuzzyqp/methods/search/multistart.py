"""`multistart`, the control: `vns`'s descent and stopping rules, from fresh random points."""

from fuzzyqp.methods.context import Context
from fuzzyqp.methods.search.algorithm import Iterations, Neighbourhoods, Parts, search
from fuzzyqp.methods.search.shakes import restart
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats


def multistart(
    problem: Problem, run: Context, *, max_iter: Iterations | None = None, t_max: Neighbourhoods = 10
) -> Floats:
    return search(run, Parts(shake=restart, sweeps=False), max_iter, t_max)
