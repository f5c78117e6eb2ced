"""Filling the kernels' memory."""

import numpy as np

from fuzzyqp.methods.engines.base import Costs
from fuzzyqp.methods.engines.mixed.kernels import state
from fuzzyqp.methods.engines.mixed.kernels.inverse import WORN_OUT
from fuzzyqp.methods.engines.mixed.kernels.search import CHECK
from fuzzyqp.methods.engines.mixed.switches import Switches
from fuzzyqp.methods.engines.mixed.units import row_tolerances, row_units, variable_units
from fuzzyqp.model.matrix import Indices
from fuzzyqp.model.objective import Objective
from fuzzyqp.numbers.arrays import Floats

MOST_MEMBERS = 3001  # odd, since rows that lie a power of two apart crowd the processor's cache


class Workspace:
    def __init__(self, switches: Switches, objective: Objective) -> None:
        self._quadratic = quadratic = objective.quadratic
        self._count = count = switches.count
        rows = switches.rows
        size = count + len(rows.floors)
        records = np.zeros(1, state.STATUS)
        self.status = records[0]
        self.vectors = v = np.zeros((state.VECTOR_ROWS, size))
        v[state.OFF_FLOOR : state.OFF_CEILING + 1, :count] = switches.bounds[0]
        v[state.FLOOR : state.CEILING + 1, :count] = switches.bounds[1]
        v[state.GAP, :count] = switches.gap
        v[state.LOWER, count:] = rows.floors
        v[state.UPPER, count:] = rows.ceilings
        v[state.UNIT, :count] = units = variable_units(switches, objective)
        v[state.UNIT, count:] = row_units(switches, units)
        v[state.TOLERANCE, count:] = row_tolerances(switches, v[state.UNIT, count:])

        places = np.zeros((state.PLACE_ROWS, size), np.int64)
        places[: state.IS_DIRTY] = state.NONE
        places[state.SWITCH, :count] = switches.switch
        places[state.IS_WHOLE, :count] = switches.is_whole
        places[state.IS_WHOLE, count:] = np.bincount(rows.i, ~switches.is_whole[rows.j], len(rows.floors)) == 0
        places[state.CAN_CROSS, switches.switch[switches.gap > 0]] = 1
        wholes = np.flatnonzero(switches.is_whole)
        places[state.WHOLES, : len(wholes)] = wholes
        self.status["n"] = quadratic.shape[0]
        self.status["variables"] = count
        self.status["wholes"] = len(wholes)

        starts, columns = self._lay_out_lines(switches)
        slots = min(size, MOST_MEMBERS)
        self._fixed = records, v, places, np.zeros((2, slots, slots)), starts, columns, self._entries

    def _lay_out_lines(self, switches: Switches) -> tuple[Indices, Indices]:
        """Returns the pattern of `Space`. The entries of a sparse Q are left for `aim` to fill in."""
        rows = switches.rows
        count = switches.count
        size = count + len(rows.floors)
        quadratic = self._quadratic
        switched = np.flatnonzero(switches.switch != state.NONE)
        q_rows, q_columns = np.empty((2, 0), np.int64)
        if quadratic.starts is not None and quadratic.columns is not None:
            q_rows = np.repeat(np.arange(quadratic.shape[0]), np.diff(quadratic.starts))
            q_columns = quadratic.columns.astype(np.int64)
        lines = np.concatenate([q_rows, rows.j, count + rows.i, size + switches.switch[switched]])
        columns = np.concatenate([q_columns, count + rows.i, rows.j, switched])
        entries = np.concatenate([np.zeros(len(q_rows)), rows.entries, rows.entries, np.zeros(len(switched))])
        order = np.argsort(lines, kind="stable")
        self._entries = entries[order]
        self._places_of_q = np.flatnonzero(order < len(q_rows))
        return np.searchsorted(lines[order], np.arange(size + count + 1)), columns[order]

    def aim(self, costs: Costs) -> None:
        n = len(costs.linear)
        v = self.vectors
        entries = np.ascontiguousarray(costs.quadratic).view()
        entries.flags.writeable = False  # Numba would compile for each kind of array
        is_sparse = self._quadratic.is_sparse
        if is_sparse:
            self._entries[self._places_of_q] = costs.factor * entries
        self.parts = *self._fixed, entries[:0] if is_sparse or not costs.factor else entries
        v[state.LINEAR] = 0
        v[state.LINEAR, :n] = costs.factor * costs.linear
        v[state.BEND, :n] = 0
        self.status["factor"] = costs.factor
        self.status["scale"] = 1.0
        if costs.factor:
            quadratic = self._quadratic.laid_out(entries)
            v[state.BEND, :n] = costs.factor * quadratic.diagonal()
            units = v[state.UNIT, :n]
            slopes = np.abs(v[state.BEND, :n]) * units + np.abs(v[state.LINEAR, :n])
            if v[state.BEND, :n].min() <= 0:  # the diagonal then says nothing of the other entries
                slopes = np.maximum(slopes, np.abs(costs.factor * (quadratic @ (units * np.cos(np.arange(n) ** 2.0)))))
            self.status["scale"] = (slopes * units).max() or 1.0
        v[state.USUAL_PRICE] = self.status["stiffness"] = 0

    def stiffen(self, stiffness: float) -> None:
        """A search that was cut short in a check has left the rows in a state of its own."""
        if stiffness == self.status["stiffness"] and self.status["phase"] != CHECK:
            return
        self.status["stiffness"] = stiffness
        v = self.vectors[:, self._count :]
        v[state.GIVE] = v[state.UNIT] ** 2 / (stiffness * self.status["scale"])
        v[state.LINEAR] = v[state.GIVE] * v[state.USUAL_PRICE]
        self.status["wear"] = WORN_OUT

    def row(self, row: int) -> Floats:
        """A copy of the variables' part."""
        return self.vectors[row, : self._count].copy()
