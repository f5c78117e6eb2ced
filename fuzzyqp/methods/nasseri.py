"""`nasseri`: rank the coefficients by a linear function, and give the crisp program to a library."""

from typing import Annotated

from annotated_types import Ge, Le

from fuzzyqp.arrays import Floats
from fuzzyqp.methods.libraries import CrispSolver
from fuzzyqp.methods.restarts import best_of_restarts
from fuzzyqp.problem import Problem
from fuzzyqp.rankings import Ranking, ranked, weights
from fuzzyqp.run import Run

Level = Annotated[float, Ge(0), Le(1)]


def nasseri(
    problem: Problem, run: Run, *, ranking: Ranking = "yager", optimism: Level = 0.5, alpha: Level = 0.5
) -> Floats:
    program = ranked(problem, weights(ranking, optimism, alpha))
    solver = CrispSolver(program, run)
    x = solver.convex_minimum()
    first = solver.local_minimum(run.start) if x is None else x
    return best_of_restarts(program, run, first, None if solver.convex else solver.local_minimum)
