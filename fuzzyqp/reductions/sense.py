"""A maximisation as the minimisation of the negated objective."""

from fuzzyqp.model.problem import Problem
from fuzzyqp.reductions.chain import Reduction


class Minimised(Reduction):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem if problem.sense == "min" else problem.with_parts(problem.objective.minimised()))
