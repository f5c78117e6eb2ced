"""A `Run` outside any solve."""

from fuzzyqp import Run
from fuzzyqp.methods.context import Budget, Context
from fuzzyqp.reductions.scaling import WellScaled


def run_on(problem, seed=0):
    return Run(Context(WellScaled(problem), seed, Budget()))
