"""A discrete problem as the kernels take it: every choice is a whole number, and a binary one may switch bounds.

A buy-in or a count gets a switch of its own, and a count is a row on those. A row of one continuous and one binary
variable, such as x ≤ u·y, becomes a bound that y switches.
"""

from typing import NamedTuple

import numpy as np

from fuzzyqp.methods.engines.mixed.kernels.state import NONE
from fuzzyqp.model.choices import Choices
from fuzzyqp.model.matrix import Indices
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Flags, Floats
from fuzzyqp.reductions.indicators import needs_indicator


class Rows(NamedTuple):
    """The entries go row by row."""

    i: Indices
    j: Indices
    entries: Floats
    floors: Floats
    ceilings: Floats

    def without(self, dropped: Flags) -> "Rows":
        kept = ~dropped[self.i]
        numbers = np.cumsum(~dropped) - 1
        return Rows(
            numbers[self.i[kept]], self.j[kept], self.entries[kept], self.floors[~dropped], self.ceilings[~dropped]
        )

    def with_count(self, j: Indices, fewest: int, most: int) -> "Rows":
        return Rows(
            np.concatenate([self.i, np.full(len(j), len(self.floors))]),
            np.concatenate([self.j, j]),
            np.concatenate([self.entries, np.ones(len(j))]),
            np.concatenate([self.floors, [fewest]]),
            np.concatenate([self.ceilings, [most]]),
        )


class Switches:
    """The added switches come after the problem's own variables."""

    def __init__(self, region: Region, choices: Choices) -> None:
        n = len(choices.lb)
        self.held = needs_indicator(choices).nonzero()[0]  # the variables that get a switch
        added = np.arange(n, n + len(self.held))
        self.count = n + len(added)
        self.is_whole = np.concatenate([choices.integer, np.ones(len(added), bool)])
        self.switch = np.full(self.count, NONE)
        self.switch[self.held] = added
        self.bounds = np.zeros((2, 2, self.count))  # off and on, of each the lower and the upper
        self.bounds[:, :, :n] = choices.lb, choices.ub
        self.bounds[1, 1, n:] = 1
        self.bounds[0][:, self.held] = 0
        least = np.zeros(self.count)
        least[self.held] = choices.least_size[self.held]
        low, high = self.bounds[1]
        self.gap = least * ((low < 0) & (high > 0))
        low += least * (low == 0)
        high -= least * (high == 0)

        i, j, entries = region.rows.entries()
        self.rows = Rows(i, j, entries[0], region.floors, region.sides[0])
        if choices.binary.any():
            self._take_links(choices)
        if choices.counted.any():
            always = choices.always_held
            counted = np.append(np.flatnonzero(choices.counted & choices.binary), added[choices.counted[self.held]])
            self.rows = self.rows.with_count(counted, choices.fewest - always, choices.most - always)
        self.used = np.flatnonzero(np.bincount(self.switch[self.switch != NONE]))  # the switches, added or not

    def extended(self, x: Floats) -> Floats:
        return np.append(x, x[self.held] != 0)

    def _take_links(self, choices: Choices) -> None:
        rows = self.rows
        pairs = np.flatnonzero(np.bincount(rows.i, minlength=len(rows.floors))[rows.i] == 2).reshape(-1, 2)
        at_x, at_y = np.where(choices.binary[rows.j[pairs[:, :1]]], pairs[:, ::-1], pairs).T
        x = rows.j[at_x]
        y = rows.j[at_y]
        is_link = choices.binary[y] & ~choices.integer[x] & (self.switch[x] == NONE)
        # A variable has one switch, and its links to others stay rows.
        switch = np.full(self.count, NONE)
        np.maximum.at(switch, x[is_link], y[is_link])
        is_link &= switch[x] == y
        at_x, at_y, x = at_x[is_link], at_y[is_link], x[is_link]
        row = rows.i[at_x]
        bounds = self.bounds.copy()
        for state, (low, high) in enumerate(bounds):
            sides = np.array([rows.floors[row], rows.ceilings[row]]) - state * rows.entries[at_y]
            limits = sides / rows.entries[at_x]
            np.maximum.at(low, x, limits.min(axis=0))
            np.minimum.at(high, x, limits.max(axis=0))
        # So do links that rule out one state of their switch.
        is_taken = (switch != NONE) & (bounds[:, 0] <= bounds[:, 1]).all(axis=0)
        self.switch[is_taken] = switch[is_taken]
        self.bounds[:, :, is_taken] = bounds[:, :, is_taken] + 0.0
        dropped = np.zeros(len(rows.floors), bool)
        dropped[row[is_taken[x]]] = True
        self.rows = rows.without(dropped)
