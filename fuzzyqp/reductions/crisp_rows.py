"""Fuzzy and soft rows as crisp ones, under the problem's own feasibility and satisfaction."""

import dataclasses

import numpy as np

from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.chain import Reduction, distinct_names


class CrispRows(Reduction):
    """Where a row depends on the size of a variable of either sign, that size is one more variable, at the end."""

    def __init__(self, problem: Problem) -> None:
        reading = problem.reading
        self._reading = reading
        self._n = problem.n
        if reading is None:
            self.problem = problem
            return
        objective = problem.objective.extended(len(reading.sized))
        region = reading.region
        sizes = [f"size_of_{problem.variables[j]}" for j in reading.sized]
        rows = [size + side for side in ("_above", "_below") for size in sizes]
        rows += [
            problem.constraints[i] + end for i, end in zip(reading.origins, reading.suffixes, strict=True) if i >= 0
        ]
        # Each row keeps the way round in which its author wrote it.
        mirrored = np.r_[problem.region.mirrored, np.zeros(problem.m, bool), False][reading.origins]
        mirrored |= reading.mirrored
        region = dataclasses.replace(region, mirrored=mirrored[: region.inequalities])
        variables = distinct_names([*problem.variables, *sizes])
        self.problem = Problem.from_parts(objective, region, problem.name, variables, distinct_names(rows))

    def apply(self, x: Floats) -> Floats:
        return x if self._reading is None else self._reading.lifted(x)

    def invert(self, x: Floats) -> Floats:
        return x if self._reading is None else x[: self._n]
