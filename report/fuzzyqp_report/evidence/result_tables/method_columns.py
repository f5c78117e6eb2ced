"""In a table with a column for each method: which of the columns of numbers are methods."""

import re

import numpy as np

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.tables import fuzzy_columns
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp_report.evidence.result_tables.entries import rough_number
from fuzzyqp_report.evidence.result_tables.headings import DESCRIBING, REFERENCES, SERIAL, key
from fuzzyqp_report.evidence.result_tables.measures import choose_measure, is_measure, kind, split_measures
from fuzzyqp_report.evidence.result_tables.sheet import Sheet

Columns = dict[str, list[int]]  # for each name, its column or those of its ends
_ASIDE = re.compile(
    r"(.*[\W_])?(time|seconds|cpu|runtime|std|sd|stdev|std_dev|rank|p_?value|gap|diff|difference|improvement|speedup)"
    r"(_(s|ms|sec|%))?|±|%.*|.*%"
)
_ROWS_JUDGED = 500
_MEND = "--ignore leaves a column out, and --columns names the methods"


def method_columns(sheet: Sheet, places: list[int], wanted: str | None) -> tuple[Columns, str | None]:
    """Each method's columns, and the measure if there was a choice of them."""
    # Such a heading, with no method's name in it, may stand after each method.
    places = [k for k in places if not (_is_aside(sheet.header[k]) and sheet.header.count(sheet.header[k]) > 1)]
    columns = fuzzy_columns(sheet.header, places)
    parts = _by_levels(sheet, places, wanted) or split_measures(columns, wanted)
    asides = [name for name in columns if name not in parts and _is_aside(name)]
    rest = [places[0] for name, places in columns.items() if name not in asides]
    for name in asides:
        if rest and _is_like_results(sheet, columns[name][0], rest):
            raise InputError(
                f"the column {shorten(name)} is named like a time, a gap or a rank, but its numbers are like the"
                f" methods' results; {_MEND}"
            )
        del columns[name]
    if not parts:
        return columns, None
    measure = choose_measure({measure: None for _, measure in parts.values()}, wanted)
    chosen = {
        parts[name][0] if name in parts else name: columns[name]
        for name in columns
        if (parts[name][1] == measure if name in parts else wanted is None)
    }
    for owner, _ in parts.values():
        if owner not in chosen:
            raise InputError(f"{shorten(owner)} has no column for {shorten(measure)}; --measure names another, {_MEND}")
    return chosen, measure


def _is_aside(heading: str) -> bool:
    # A percentage is a method's setting in `mutation 5%`.
    return _ASIDE.fullmatch(key(heading)) is not None and not re.search(r"\d ?%", heading)


def _is_like_results(sheet: Sheet, place: int, results: list[int]) -> bool:
    own = np.abs(_numbers(sheet, [place]))
    others = np.abs(_numbers(sheet, results))
    return bool(((np.fmin.reduce(others) / 2 <= own) & (own <= 2 * np.fmax.reduce(others))).mean() > 0.5)


def _by_levels(sheet: Sheet, places: list[int], wanted: str | None) -> dict[str, tuple[str, str]]:
    """Under a header of two rows, each column's method and measure."""
    levels = {sheet.header[k]: sheet.levels[k] for k in places if k in sheet.levels}
    for row in (1, 0):
        names = [level[row] for level in levels.values()]
        if any(map(is_measure, names)) if wanted is None else key(wanted) in map(key, names):
            return {name: (level[1 - row], level[row].lower()) for name, level in levels.items()}
    if levels:
        above, below = map(shorten, next(iter(levels.values())))
        raise InputError(
            f"the header has two rows, and either {above} or {below} could be a method;"
            " --measure names a heading in the row that does not hold the methods"
        )
    return {}


def describing_columns(sheet: Sheet, places: list[int]) -> list[int]:
    """Those that tell of the instance, or sum up the other columns."""
    found = [k for k in places if DESCRIBING.fullmatch(name := key(sheet.header[k])) or name in SERIAL]
    rest = [k for k in places if k not in found]
    # D is a dimension in front of `ours` and `theirs`, but a method beside A, B and C.
    while (
        len(rest) > 2
        and re.fullmatch("[dkpve]", key(sheet.header[rest[0]]))
        and ((numbers := _numbers(sheet, rest[:1])) % 1 == 0).all()
        and (len(sheet.header[rest[-1]]) > 1 or (numbers.size > 2 and np.ptp(numbers) == 0))
    ):
        found.append(rest.pop(0))
    names = {k: key(sheet.header[k]) for k in rest}
    # Beside `first`, `best` is a kind of local search.
    known = {*REFERENCES} if "first" in names.values() else {*REFERENCES, "best"}
    summaries = [k for k in rest if is_measure(sheet.header[k]) or names[k] in known]
    if summaries and len(others := [k for k in rest if k not in summaries]) > 1:
        values = _numbers(sheet, others)
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        for k in summaries:
            (own,) = _numbers(sheet, [k])
            central = kind(sheet.header[k]) in ("mean", "median") and ((low <= own) & (own <= high)).all()
            bounding = names[k] in known and ((own <= low).all() or (own >= high).all())
            if central or bounding or (own == low).all() or (own == high).all():
                found.append(k)
    return found


def refuse_doubtful_methods(sheet: Sheet, columns: Columns) -> None:
    if len(columns) < 2:
        return
    for name in filter(is_measure, columns):
        raise InputError(
            f"the column {shorten(name)} is named like a measure and not like a method. If each row is one method's"
            f" result, --method-column names the column that says which; if not, {_MEND}"
        )
    numbers = np.abs(_numbers(sheet, [places[0] for places in columns.values()]))
    # A column that describes the instances comes first, so the last two show what results are like.
    first = numbers[0]
    (low, high) = np.sort(numbers[-2:], axis=0)
    far = ((first > 3 * high) | (3 * first < low)) & (high < 2 * low)
    if len(first) > 2 and ((first % 1 == 0) & (first > 0)).all() and far.mean() > 0.5:
        raise InputError(
            f"the column {shorten(next(iter(columns)))} has whole numbers that are far from the others' results, so it"
            f" may describe the instances; {_MEND}"
        )


def _numbers(sheet: Sheet, places: list[int]) -> Floats:
    return np.array([[rough_number(cells[k]) for _, cells in sheet.lines[:_ROWS_JUDGED]] for k in places])
