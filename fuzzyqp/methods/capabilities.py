"""What a method accepts. Every `unsupported` comes from here, with its reason."""

import math
from dataclasses import dataclass

from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.model.problem import Problem


@dataclass(frozen=True)
class Accepts:
    trapezoids: bool = True  # and curved sides: any number but a straight-sided triangle
    negative_variables: bool = True
    maxima: bool = True  # otherwise the method is given the minimisation
    most_variables: float = math.inf
    most_rows: float = math.inf
    most_nonzeros: float = math.inf
    hint: str = ""  # how to make the method accept trapezoids

    def check(self, name: str, problem: Problem) -> None:
        objective = problem.objective
        if not self.trapezoids and (objective.ends > 3 or (objective.shape != 1 and not objective.is_crisp)):
            found = "trapezoids" if objective.ends > 3 else "curved sides"
            raise NoSolution("unsupported", f"{name} is for triangles, and this objective has {found}{self.hint}")
        if not self.negative_variables and problem.region.lb.min() < 0:
            raise NoSolution("unsupported", f"{name}'s fuzzy arithmetic needs x ≥ 0, and this x may be negative")
        counts = [("variables", problem.n, self.most_variables), ("constraints", problem.m, self.most_rows)]
        if self.most_nonzeros < math.inf:
            counts.append(("nonzeros", objective.quadratic.nonzeros + problem.region.rows.nonzeros, self.most_nonzeros))
        for noun, count, most in counts:
            if count > most:
                raise NoSolution("unsupported", f"{name} takes up to {most:,.0f} {noun}, and was given {count:,}")


ANYTHING = Accepts()
