"""A problem in its variables' natural units, with rows of about size 1. The objective's values stay as they are."""

import dataclasses
import math

import numpy as np

from fuzzyqp.model.noise import without_noise
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.model.units import fitting_seconds, is_well_scaled
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.reductions.chain import Reduction

_MOMENT = 0.05  # seconds


class Scaled(Reduction):
    """The rows must be crisp. Rounding noise becomes 0. Every factor is a power of two, so no other digit changes."""

    def __init__(self, problem: Problem, clean: tuple[Objective, Region] | None = None) -> None:
        units = problem.units
        objective, region = clean or without_noise(problem.objective, problem.region, units)
        rows = region.rows.scaled(np.ones(problem.m), units)
        # A row without entries is judged by the sign of its side alone.
        sizes = np.where(region.row_sizes > 0, rows.largest(axis=1), np.abs(region.sides[0]))
        factors = np.exp2(-np.floor(np.log2(np.where(sizes > 0, sizes, 1))))
        rows = rows.scaled(factors, np.ones(problem.n))
        sides = factors * region.sides[0]
        quadratic = objective.quadratic.scaled(units, units)
        super().__init__(
            problem.with_parts(
                dataclasses.replace(objective, quadratic=quadratic, linear=objective.linear * units),
                Region.crisp(rows, sides, region.inequalities, region.domain.in_units(units)),
            )
        )
        self._units = units

    def apply(self, x: Floats) -> Floats:
        return x / self._units

    def invert(self, x: Floats) -> Floats:
        return x * self._units


def can_scale(problem: Problem, seconds: float) -> bool:
    """Whether that takes at most half of so many seconds, or next to no time."""
    return fitting_seconds(problem.objective, problem.region) <= max(seconds / 2, _MOMENT)


def well_scaled(problem: Problem, seconds: float = math.inf) -> Reduction:
    """The problem as it stands, or without its noise, unless it needs scaling and there is time for that."""
    if problem.is_well_scaled or not can_scale(problem, seconds):
        return Reduction(problem)
    parts = without_noise(problem.objective, problem.region, problem.units)
    return Reduction(problem.with_parts(*parts)) if is_well_scaled(*parts) else Scaled(problem, parts)


class WellScaled(Reduction):
    """`well_scaled` as a step on the way to an answer, which must keep to the bounds as they were given."""

    def __init__(self, problem: Problem, seconds: float = math.inf) -> None:
        self._step = well_scaled(problem, seconds)
        self.source = problem
        self.problem = self._step.problem
        self.changes_nothing = self.problem is problem

    def apply(self, x: Floats) -> Floats:
        return self._step.apply(x)

    def in_own_units(self, x: Floats) -> Floats:
        return self._step.invert(x)

    def invert(self, x: Floats) -> Floats:
        if self.changes_nothing:
            return x
        # A bound that was taken for noise is still kept to the last digit, unless that would spoil a choice.
        region = self.source.region
        own = self.in_own_units(x)
        return region.clipped(own) if region.choices is None else region.fixed_at(own).clipped(own)
