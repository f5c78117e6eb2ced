"""Which rows of a table hold the results to compare, and which instance and method each is about."""

import json
import re
import warnings
from collections import Counter
from typing import Any
from unicodedata import normalize

from fuzzyqp.errors import FuzzyQPWarning, InputError, shorten
from fuzzyqp.formats.spreadsheet_text import original
from fuzzyqp_report.result_tables.headings import SUMMARY, tidy
from fuzzyqp_report.result_tables.layout import Layout
from fuzzyqp_report.result_tables.measures import choose_measure, is_measure, split_measures
from fuzzyqp_report.result_tables.sheet import Sheet, unmerged

_JOB = re.compile(r"[0-9a-f]{12}-[0-9a-f]{10}-[0-9a-f]+")
_DEVIATION = re.compile(r"\([-+\d.,eE ]+\)|\(?(±|\+/-).+")


def _warn(message: str) -> None:
    warnings.warn(message, FuzzyQPWarning, stacklevel=2)


def _keep(sheet: Sheet, kept: list[bool]) -> None:
    sheet.lines = [line for line, keep in zip(sheet.lines, kept, strict=True) if keep]


def _set_column(sheet: Sheet, place: int, cells: list[str]) -> None:
    for (_, row), cell in zip(sheet.lines, cells, strict=True):
        row[place] = cell


def keep_where(sheet: Sheet, condition: str) -> None:
    heading, equals, wanted = condition.partition("=")
    if not equals:
        raise InputError(f"--where takes COLUMN=VALUE, not {shorten(condition)}")
    place = sheet.find(heading.strip())
    _keep(sheet, [tidy(cell).casefold() == tidy(wanted).casefold() for cell in sheet.column(place)])
    if not sheet.lines:
        raise InputError(f"no row has {shorten(wanted)} in the column {shorten(sheet.title(place))}")


def keep_results(sheet: Sheet, layout: Layout, wanted: str | None) -> None:
    """Leave out summaries, superseded jobs and the rows of other measures, and fill in merged names."""
    roles = layout.roles
    if "superseded" in roles:
        _keep(sheet, current := [cell.lower() != "true" for cell in sheet.column(roles["superseded"])])
        if not all(current):
            layout.doubts.append(f"The {current.count(False):,} rows that are marked as superseded are left out.")
    if layout.instance and "measure" not in roles:
        _move_measures_out(sheet, layout, wanted if layout.measure is None else None)
    if layout.instance:
        _drop_summaries(sheet, layout.instance[0])
    labels = [*layout.instance, *(roles[role] for role in ("method", "measure", "restart") if role in roles)]
    for number, cells in sheet.lines if labels else ():
        if not any(cells[k] for k in labels):
            raise InputError(f"line {number}: the instance has no name")
    for place in sorted(labels, reverse=True)[1:]:
        if "" in (names := sheet.column(place)):
            inner = [tuple(cells[k] for k in labels if k > place) for _, cells in sheet.lines]
            _set_column(sheet, place, unmerged(names, inner))
    if "measure" in roles and sheet.lines:
        measures = [tidy(cell).lower() for cell in sheet.column(roles["measure"])]
        layout.measure = choose_measure(dict.fromkeys(filter(None, measures)), wanted)
        _keep(sheet, [measure == layout.measure for measure in measures])


def _move_measures_out(sheet: Sheet, layout: Layout, wanted: str | None) -> None:
    """Give a column of their own to measures that stand among the instances: `F1 mean`, or `F1` above `mean`."""
    names = sheet.column(layout.instance[0])
    alone = [sum(map(bool, cells)) == 1 for _, cells in sheet.lines]
    distinct = {name for name, lone in zip(names, alone, strict=True) if not lone}
    if alone[0] and all(map(is_measure, distinct)):
        rows, owner = [], ""
        for name, lone in zip(names, alone, strict=True):
            owner = name if lone else owner
            rows.append((owner, "" if lone else name))
    elif len(parts := split_measures(distinct, wanted)) > len(distinct) / 2:
        rows = [parts.get(name, (name, "")) for name in names]
    else:
        return
    layout.roles["measure"] = len(sheet.header)
    for (_, cells), (owner, measure) in zip(sheet.lines, rows, strict=True):
        cells[layout.instance[0]] = owner
        cells.append(measure)


def _drop_summaries(sheet: Sheet, place: int) -> None:
    def is_summary(index: int, cells: list[str]) -> bool:
        name = cells[place] or next(cell for cell in cells if cell)
        is_note = index >= len(sheet.lines) - 3 and sum(map(bool, cells)) == 1 and " " in name
        is_deviation = not cells[place] and all(_DEVIATION.fullmatch(cell) for cell in cells if cell)
        # A measure beside a blank name belongs to the instance above.
        return is_note or is_deviation or bool(SUMMARY.fullmatch(name) and (cells[place] or any(cells[:place])))

    found = [is_summary(index, cells) for index, (_, cells) in enumerate(sheet.lines)]
    if any(found):
        number, cells = sheet.lines[found.index(True)]
        more = f", as are {sum(found) - 1:,} more" * (sum(found) > 1)
        _warn(
            f"line {number}, {shorten(next(filter(None, cells)))}, is taken for a summary or a note, and left out{more}"
        )
        _keep(sheet, [not summary for summary in found])


def names_in(sheet: Sheet, places: list[int], role: str) -> list[str]:
    """Each row's name. Names that differ only in case or in the form of a letter are one, which is pointed out."""
    spellings: dict[str, str] = {}
    merged: dict[str, str] = {}
    known: dict[tuple[str, ...], str] = {}
    names = []
    for number, cells in sheet.lines:
        if (written := tuple(cells[k] for k in places)) not in known:
            if not all(written):
                raise InputError(f"line {number}: the {role} has no name")
            name = " ".join(tidy(original(part)) for part in written)
            known[written] = spellings.setdefault(re.sub("[‐-—−]", "-", normalize("NFKC", name)).casefold(), name)
            merged |= {name: known[written]} if known[written] != name else {}
        names.append(known[written])
    if merged:
        other, first = map(shorten, next(iter(merged.items())))
        _warn(
            f"the {role} {other} is taken to be {first}"
            + f", and likewise {len(merged) - 1:,} more" * (len(merged) > 1)
        )
    return names


def exported_attributes(cell: str) -> dict[str, Any]:
    try:
        found = json.loads(cell)
    except (ValueError, RecursionError):
        return {}
    plain = found.items() if isinstance(found, dict) else ()
    return {
        name: value
        for name, value in plain
        if isinstance(value, str | int) or (isinstance(value, float) and value - value == 0)
    }


def tell_jobs_apart(sheet: Sheet, layout: Layout, names: list[str], labels: list[str]) -> list[str]:
    """The instances' names, made different where exports that were joined give one name to different problems.

    A job's name begins with the digests of its instance and of its configuration.
    """
    place = next((k for k, heading in enumerate(sheet.header) if heading == "job"), None)
    if place is None or not all(map(_JOB.fullmatch, jobs := sheet.column(place))):
        return names
    for label, count in Counter(
        label for label, _ in {*zip(labels, (job[13:23] for job in jobs), strict=True)}
    ).items():
        if count > 1:
            raise InputError(
                f"{shorten(label)} stands for {count} configurations, with other parameters or revisions, as the"
                " column job shows; give each a label of its own"
            )
    problems = Counter(name for name, _ in {*zip(names, (job[:12] for job in jobs), strict=True)})
    if not (shared := [name for name, count in problems.items() if count > 1]):
        return names
    apart = [f"{name} [{job[:12]}]" if problems[name] > 1 else name for name, job in zip(names, jobs, strict=True)]
    if len({*apart}) == len({*zip(apart, labels, strict=True)}) and len({*labels}) > 1:
        raise InputError(
            f"{shorten(shared[0])} is a different problem for each method, as the column job shows, so no results can"
            " be paired; run the studies with the same seed and the same instances"
        )
    layout.doubts.append(
        f"{len(shared):,} of the names, such as {shared[0]}, stand for different problems, as in studies with different"
        " seeds. These are kept apart, with their digests after their names."
    )
    if "base" in layout.roles and "attributes" in layout.roles:
        # Problems that are generated under other seeds are independent. A file that is made fuzzy twice is not.
        base, variants = layout.roles["base"], dict[str, dict[str, int]]()
        for (_, cells), name, job in zip(sheet.lines, names, jobs, strict=True):
            variant = variants.setdefault(name, {}).setdefault(job[:12], len(variants[name]))
            source = str(exported_attributes(cells[layout.roles["attributes"]]).get("source")) if variant else ""
            if variant and re.fullmatch(rf"{re.escape(source)}.*-\d+", cells[base]):
                cells[base] += f" [{variant + 1}]"
    return apart
