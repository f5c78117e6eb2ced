"""A fuzzy objective as a crisp one, by the rank of each coefficient. A point is the same in both."""

from fuzzyqp.model.objective import Objective, settled
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.rankings import Ranking, rank


def ranked(problem: Problem, ranking: Ranking = "yager", optimism: float = 0.5, alpha: float = 0.5) -> Problem:
    objective = problem.objective

    def crisp(ends: Floats) -> Floats:
        return settled(rank(ends, ranking, objective.shape, optimism, alpha), ends)[None]

    quadratic = objective.quadratic.with_values(crisp(objective.quadratic.values))
    linear = crisp(objective.linear)
    constant = crisp(objective.constant)
    return problem.with_parts(Objective.of(quadratic, linear, constant, objective.shape, objective.sign))
