"""Which rows of a table hold the results to compare, and which instance and method each is about."""

import json
import re
import warnings
from collections import Counter
from typing import Any
from unicodedata import normalize

from fuzzyqp.errors import FuzzyQPWarning, InputError, shorten
from fuzzyqp.formats.spreadsheet_text import original
from fuzzyqp_report.evidence.result_tables.entries import is_value
from fuzzyqp_report.evidence.result_tables.headings import SUMMARY, tidy
from fuzzyqp_report.evidence.result_tables.layout import Layout
from fuzzyqp_report.evidence.result_tables.measures import choose_measure, is_measure, split_measures
from fuzzyqp_report.evidence.result_tables.sheet import Sheet, unmerged
from fuzzyqp_report.evidence.result_tables.summaries import Summaries
from fuzzyqp_report.options import TableOptions

_JOB = re.compile(r"[0-9a-f]{12}-[0-9a-f]{10}-[0-9a-f]+")
_DEVIATION = re.compile(r"\([-+\d.,eE ]+\)|\(?(±|\+/-).+")


def _keep(sheet: Sheet, kept: list[bool]) -> None:
    sheet.lines = [line for line, keep in zip(sheet.lines, kept, strict=True) if keep]


def _set_column(sheet: Sheet, place: int, cells: list[str]) -> None:
    for (_, row), cell in zip(sheet.lines, cells, strict=True):
        row[place] = cell


def keep_where(sheet: Sheet, condition: str) -> None:
    heading, equals, wanted = condition.partition("=")
    if not equals:
        raise InputError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, not {shorten(condition)}")
    place = sheet.find(heading.removesuffix("!").strip())
    matching = [tidy(cell).casefold() == tidy(wanted).casefold() for cell in sheet.column(place)]
    if not any(matching):
        raise InputError(f"no row has {shorten(wanted)} in the column {shorten(sheet.title(place))}")
    _keep(sheet, [matches != heading.endswith("!") for matches in matching])


def keep_results(sheet: Sheet, layout: Layout, wanted: str | None) -> None:
    """Leave out summaries, superseded jobs and the rows of other measures, and fill in merged names."""
    roles = layout.roles
    if "superseded" in roles:
        _keep(sheet, current := [cell.lower() != "true" for cell in sheet.column(roles["superseded"])])
        if not all(current):
            layout.remarks.append(f"The {current.count(False):,} rows that are marked as superseded are left out.")
    if layout.instance and "measure" not in roles and not layout.is_ours:
        _move_measures_out(sheet, layout, wanted if layout.measure is None else None)
    if layout.instance:
        _drop_notes(sheet, layout)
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
        rows = []
        owner = ""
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


def _drop_notes(sheet: Sheet, layout: Layout) -> None:
    """Leave out the rows that can be no instance, whatever their numbers."""
    place = layout.instance[0]
    labels = [*layout.instance, *(layout.roles[role] for role in ("method", "measure") if role in layout.roles)]
    results = [places[0] for places in layout.values.values()]

    def is_note(index: int, cells: list[str]) -> bool:
        name = cells[place] or next(cell for cell in cells if cell)
        if index >= len(sheet.lines) - 3 and sum(map(bool, cells)) == 1 and " " in name:
            return True
        if not cells[place] and all(_DEVIATION.fullmatch(cell) for cell in cells if cell):
            return True
        # A measure beside a blank name belongs to the instance above.
        if not (SUMMARY.fullmatch(name.replace("_", " ")) and (cells[place] or any(cells[:place]))):
            return False
        if not all(cells[k] for k in labels):
            return True
        # One word, such as `sum`, may name an instance too.
        return not (layout.is_ours or (name.isalpha() and any(is_value(cells[k]) for k in results)))

    _leave_out(sheet, [is_note(index, cells) for index, (_, cells) in enumerate(sheet.lines)])


def drop_summaries(sheet: Sheet, layout: Layout, options: TableOptions, delimiter: str) -> None:
    summaries = Summaries(sheet, layout, delimiter)
    _leave_out(sheet, summaries.remove_rows())
    if not options.columns and options.method_column is None:
        summaries.refuse_columns()


def _leave_out(sheet: Sheet, found: list[bool]) -> None:
    if any(found):
        number, cells = sheet.lines[found.index(True)]
        more = f", as are {sum(found) - 1:,} more" if sum(found) > 1 else ""
        message = f"line {number}, {shorten(next(filter(None, cells)))}, is a summary or a note, and is left out{more}"
        warnings.warn(message, FuzzyQPWarning, stacklevel=2)
        _keep(sheet, [not summary for summary in found])


def names_in(sheet: Sheet, places: list[int], role: str, are_exact: bool) -> list[str]:
    """Each row's name. Names that differ only in the form of a letter or a dash are one."""
    spellings: dict[str, str] = {}
    cases: dict[str, str] = {}
    known: dict[tuple[str, ...], str] = {}
    names = []
    for number, cells in sheet.lines:
        if (written := tuple(cells[k] for k in places)) not in known:
            if not all(written):
                raise InputError(f"line {number}: the {role} has no name")
            name = " ".join(tidy(original(part)) for part in written)
            plain = name if are_exact else re.sub("[‐-—−]", "-", normalize("NFKC", name))
            known[written] = spellings.setdefault(plain, name)
            other = cases.setdefault(plain.casefold().rstrip("."), plain)
            if other != plain and not are_exact:
                raise InputError(
                    f"line {number}: the {role}s {shorten(name)} and {shorten(spellings[other])} differ only in letter"
                    " case or a final stop; write them alike if they are one, and rename one if they are two"
                )
        names.append(known[written])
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
    layout.remarks.append(
        f"{len(shared):,} of the names, such as {shared[0]}, stand for different problems, as in studies with different"
        " seeds. These are kept apart, with their digests after their names."
    )
    if "base" in layout.roles and "attributes" in layout.roles:
        # Problems that are generated under other seeds are independent. A file that is made fuzzy twice is not.
        base = layout.roles["base"]
        variants = dict[str, dict[str, int]]()
        for (_, cells), name, job in zip(sheet.lines, names, jobs, strict=True):
            variant = variants.setdefault(name, {}).setdefault(job[:12], len(variants[name]))
            source = str(exported_attributes(cells[layout.roles["attributes"]]).get("source")) if variant else ""
            if variant and re.fullmatch(rf"{re.escape(source)}.*-\d+", cells[base]):
                cells[base] += f" [{variant + 1}]"
    return apart
