"""`nasseri`: rank the coefficients by a linear function, and give the crisp program to a library."""

from typing import Annotated

from annotated_types import Ge, Le

from fuzzyqp.methods.baselines.libraries import CrispSolver
from fuzzyqp.methods.baselines.restarts import best_of_restarts, kept_start
from fuzzyqp.methods.context import Context
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.rankings import Ranking
from fuzzyqp.parameters import OnlyWith
from fuzzyqp.reductions.ranking import ranked

Level = Annotated[float, Ge(0), Le(1)]


def nasseri(
    problem: Problem,
    run: Context,
    *,
    ranking: Ranking = "yager",
    optimism: Annotated[Level, OnlyWith(ranking="liou-wang")] = 0.5,
    alpha: Annotated[Level, OnlyWith(ranking="adamo")] = 0.5,
) -> Floats:
    program = ranked(problem, ranking, optimism, alpha)
    solver = CrispSolver(program, run)
    x = solver.convex_minimum()
    first = solver.local_minimum(kept_start(run)) if x is None else x
    return best_of_restarts(program, run, first, None if solver.convex else solver.local_minimum)
