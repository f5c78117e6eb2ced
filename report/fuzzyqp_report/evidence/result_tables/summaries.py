"""Rows and columns whose numbers sum up the others, whatever they are called."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.tables import Table
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.scoring.tied_ranks import tied_ranks
from fuzzyqp_report.evidence.result_tables.entries import undecorated
from fuzzyqp_report.evidence.result_tables.headings import SUMMARY, key, tidy
from fuzzyqp_report.evidence.result_tables.layout import Layout
from fuzzyqp_report.evidence.result_tables.measures import is_measure, kind
from fuzzyqp_report.evidence.result_tables.sheet import Sheet

_FOOT = 6  # the rows or columns at the end that are looked at whatever their names
_MOST_NAMED = 200  # rows elsewhere that are looked at because of their names
_ROWS_JUDGED = 500  # of a column
_ROUNDING = 0.6  # in units of the last digit. The numbers that were summed up may be rounded too.
# The chance of an agreement by accident below which it counts. An instance is often near the mean of the others.
_ROW_CHANCE, _COLUMN_CHANCE = 0.002, 0.05


@dataclass(frozen=True)
class _Row:
    name: str
    number: int  # of its first line
    cells: dict[str, str]  # by method

    @property
    def is_serial(self) -> bool:
        return self.name[-1:].isdigit()

    @property
    def is_named(self) -> bool:
        """Whether its whole name is that of a summary."""
        return bool(SUMMARY.fullmatch(self.name)) or (is_measure(self.name) and kind(self.name) == "extreme")

    @property
    def is_worded(self) -> bool:
        """Whether a word of its name is, as in `Mean (all runs)`, but also in `Sum Squares`."""
        words = re.findall(r"[^\W_]+", key(self.name))
        return self.is_named or any(SUMMARY.fullmatch(word) for word in words)


class Summaries:
    """The results with a row for each instance and restart and a column for each method, in either layout."""

    def __init__(self, sheet: Sheet, layout: Layout, delimiter: str) -> None:
        self._is_long = layout.is_long
        self._table = Table([], delimiter)
        middles = {name: places[len(places) // 2] for name, places in layout.values.items()}
        self._table.learn_decimal_mark(sheet.lines, list(middles.values()))
        rows: dict[tuple[str, int], _Row] = {}
        restarts = Counter[tuple[str, str]]()
        self._row_of_line: list[_Row] = []
        for number, cells in sheet.lines:
            name = tidy(" ".join(cells[k] for k in layout.instance))
            label = cells[layout.roles["method"]] if layout.is_long else ""
            restarts[name, label] += 1
            row = rows.setdefault((name, restarts[name, label]), _Row(name, number, {}))
            row.cells.update((label or method, cells[k]) for method, k in middles.items())
            self._row_of_line.append(row)
        self._rows = list(rows.values())
        self._methods = list({method: None for row in self._rows for method in row.cells})

    def remove_rows(self) -> list[bool]:
        """Whether each line was a summary. It takes two signs to leave one out, and one to refuse the table."""
        rows = self._rows
        found = list[int]()
        worded = [k for k, row in enumerate(rows) if not row.is_serial and row.is_worded][-_MOST_NAMED:]
        ends = [k for k in [0, *range(len(rows))[-_FOOT:]] if not rows[k].is_serial or rows[k].is_worded]
        if candidates := sorted({*worded, *ends}):
            values = self._values(rows)
            for k in candidates:
                if self._is_summary(k, values, found):
                    found.append(k)
        numbers = {rows[k].number for k in found}
        self._rows = [row for row in rows if row.number not in numbers]
        return [row.number in numbers for row in self._row_of_line]

    def _is_summary(self, place: int, values: Floats, found: list[int]) -> bool:
        row = self._rows[place]
        if row.is_named and place - 1 in found:
            return True
        others = np.setdiff1d(np.arange(place) if place else np.arange(1, len(values)), found)
        if not row.is_named and (values[others] == values[place]).all(axis=1).any():
            return False  # as where all methods reach 0 on several instances
        # A subtotal is of the rows since the last one.
        blocks = [others, others[others > max(found, default=-1)]]
        chance = min(self._chance(row, values[place], values[block]) for block in blocks)
        agrees = chance <= 1
        is_telling = chance < _ROW_CHANCE
        if row.is_serial:
            return is_telling
        stands_out = row.is_worded or (bool(row.name) and all(self._rows[k].is_serial for k in others))
        if (agrees and row.is_named) or (is_telling and stands_out):
            return True
        if row.is_named or is_telling or (agrees and stands_out and np.isfinite(values[place]).sum() > 1):
            sign = (
                "has the numbers of a summary" if agrees else "is named like a summary, but its numbers are not those"
            )
            raise InputError(
                f"line {row.number}, {shorten(row.name)}, {sign} of the other rows. If it is one, delete it or give"
                " --where COLUMN!=NAME; if it is an instance, give it a name that ends in a number"
            )
        return False

    def _chance(self, row: _Row, own: Floats, others: Floats) -> float:
        given = ~np.isnan(own)
        if len(others) < (1 if row.is_named else 3) or not given.any():
            return np.inf
        units = self._units([row.cells.get(method, "") for method in self._methods], own)
        return _chance_of_row(own[given], units[given], others[:, given], row.is_named)

    def refuse_columns(self) -> None:
        """The first is held against the rest, and each of the last against those before it."""
        rows = self._rows[:_ROWS_JUDGED]
        count = len(self._methods)
        if count < 3 or len(rows) < 2:
            return
        values = self._values(rows).T
        for k in [*range(2, count)[-_FOOT:], 0]:
            method = self._methods[k]
            units = self._units([row.cells.get(method, "") for row in rows], values[k])
            if _chance_of_column(values[k], units, values[:k] if k else values[1:]) < _COLUMN_CHANCE:
                mend = (
                    f"--where COLUMN!={method} leaves it out, and --method-column says that all are methods"
                    if self._is_long
                    else f"--ignore {shorten(method)} leaves it out, and --columns names the methods"
                )
                raise InputError(
                    f"the results of {shorten(method)} are the mean, the sum or the like of the others,"
                    f" so it may be no method; {mend}"
                )

    def _values(self, rows: Sequence[_Row]) -> Floats:
        return np.array([[self._number(row.cells.get(method, "")) for method in self._methods] for row in rows])

    def _number(self, cell: str) -> float:
        try:
            return self._table.fuzzy(undecorated(cell))[1] if cell else np.nan
        except InputError:
            return np.nan

    @staticmethod
    def _units(cells: list[str], values: Floats) -> Floats:
        """What the last digit of each stands for, as 0.01 in `2.50`."""
        digits = [re.sub(r"[eE].*|\D", "", undecorated(cell)) or "0" for cell in cells]
        return np.asarray(np.abs(values) / np.maximum(1, np.array(digits, dtype=np.float64)))


def _statistics(others: Floats) -> Iterator[Floats]:
    yield np.nanmean(others, axis=0)
    yield np.nansum(others, axis=0)
    yield np.nanstd(others, axis=0)
    yield np.nanstd(others, axis=0, ddof=1)
    yield np.exp(np.log(others).mean(axis=0, where=~np.isnan(others)))  # the geometric mean


def _standings(others: Floats) -> Iterator[Floats]:
    """How the methods rank and how often each wins, in either sense."""
    for signed in (others, -others):
        filled = np.nan_to_num(signed, nan=np.inf)
        for ties in ("average", "min"):
            ranks = tied_ranks(filled, ties)
            yield from (ranks.mean(axis=0), ranks.sum(axis=0), (ranks == 1).sum(axis=0))
            yield tied_ranks(ranks.mean(axis=0), ties)
        means = np.nanmean(signed, axis=0)
        if not np.isnan(means).any():
            yield tied_ranks(means, "min")


def _chances(own: Floats, units: Floats, others: Floats, statistics: Iterator[Floats]) -> Floats | None:
    """If `own` is one of the statistics, how likely each entry is to agree with it by accident."""
    margin = _ROUNDING * units + 1e-9 * np.abs(own)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of NaN, which agrees with nothing
        if not any((np.abs(statistic - own) <= margin).all() for statistic in statistics):
            return None
        spread = np.fmax(own, np.fmax.reduce(others)) - np.fmin(own, np.fmin.reduce(others))
        return np.where(own == 0, 1, np.fmin(1, 2 * margin / spread))


def _chance_of_row(own: Floats, units: Floats, others: Floats, is_named: bool) -> float:
    """Infinite if it is no summary of the others."""

    def statistics() -> Iterator[Floats]:
        yield from _statistics(others)
        if len(own) > 1:
            yield from _standings(others)
        if is_named:  # these are some instance's own results
            yield from (statistic(others, axis=0) for statistic in (np.nanmedian, np.nanmin, np.nanmax))

    chances = _chances(own, units, others, statistics())
    # The methods' results go together, so further columns prove little.
    return np.inf if chances is None else float(np.sort(chances)[:2].prod())


def _chance_of_column(own: Floats, units: Floats, others: Floats) -> float:
    given = ~np.isnan(own) & ~np.isnan(others).all(axis=0)
    # Rows that repeat each other are one piece of evidence.
    distinct = np.unique(np.vstack([own, others]), axis=1, return_index=True)[1]
    given &= np.isin(np.arange(len(own)), distinct)
    others = others[:, given]

    def statistics() -> Iterator[Floats]:
        yield from _statistics(others)
        if len(others) == 2:
            yield from (others[0] - others[1], others[1] - others[0])

    chances = _chances(own[given], units[given], others, statistics())
    return np.inf if chances is None or len(chances) < 2 else float(chances.prod())
