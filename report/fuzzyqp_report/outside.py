"""Results from elsewhere as evidence: a row for each instance and method, or a column for each method."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fuzzyqp.errors import FuzzyQPWarning, InputError, located, shorten
from fuzzyqp.formats.files import read_bytes
from fuzzyqp.formats.spreadsheet_text import original
from fuzzyqp.formats.tables import NOTE_HEADINGS, Table, fuzzy_columns, normalised
from fuzzyqp.formats.workbooks import read_table
from fuzzyqp.numbers.fuzzy import Ends
from fuzzyqp_db.records import Instance
from fuzzyqp_report.evidence import Contender, Ending, Evidence, Runs

_ENDS = ("low", "mode", "high")
# For each role, the headings that mean it, the preferred one first.
_HEADINGS = {
    "instance": ("instance", "problem", "dataset", "data_set", "benchmark", "name", "file"),
    "method": ("label", "method", "algorithm", "solver", "configuration"),
    "value": ("value", "objective", "result", "score", "cost"),
    "seconds": ("cpu_seconds", "seconds", "time", "runtime", "cpu"),
    "restart": ("restart", "run", "seed", "repeat", "trial"),
    **{role: (role,) for role in (*_ENDS, "base", "sense", "status", "state")},
}
_ATTRIBUTES = ("n", "m", "size", "group", "curvature", "spread", "skew")
_ABSENT = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "–", "—", "missing", "pending", "running", "cancelled")
_WORDS = dict.fromkeys(_ABSENT, Ending.MISSING) | dict.fromkeys(
    ("fail", "error", "timeout", "inf", "-inf"), Ending.FAILED
)
_WORDS |= {ending.name.lower(): ending for ending in Ending if ending != Ending.SOLVED}
_SUMMARY = re.compile(
    r"(grand )?(total|sum)s?|(average|avg\.?|(geo\w* ?)?mean|median)( rank)?|std?\.? ?(dev\.?)?|sd|wins", re.IGNORECASE
)
_ASIDE = re.compile(r"(.*[\W_])?(time|seconds|cpu|runtime|std|sd|stdev)(_?\(\w+\))?\)?")
_MOST_CELLS = 5_000_000


class _Run(NamedTuple):
    instance: str
    label: str
    ending: Ending
    value: Ends
    seconds: float


def read_results(path: Path, sense: str | None) -> Evidence:
    """`sense` is for instances whose rows give none."""
    with located(path):
        reader = _Reader(read_table(read_bytes(path)), sense)
        runs = list(reader.runs())
        if not runs:
            raise InputError("there are no results below the header")
        evidence = _evidence(path.stem, list(reader.instances.values()), runs)
    if sense is None and "sense" not in reader.columns:
        evidence.notes.append("Lower values are taken to be better; --sense max says otherwise.")
    return evidence


def _warn(message: str) -> None:
    warnings.warn(message, FuzzyQPWarning, stacklevel=2)


def _is_header(cells: list[str]) -> bool:
    return len(cells) >= 2 and (cells[0] == "" or any(cell in _HEADINGS["instance"] for cell in cells))


class _Reader:
    def __init__(self, table: Table, sense: str | None) -> None:
        self._table, self._sense = table, sense
        if any(_is_header([normalised(cell) for cell in cells]) for _, cells in table.lines[:50]):
            self._header, self._lines = table.below_header(_is_header, "an instance column")
        else:
            # The first column may have any heading. A title above is narrower than the table.
            widths = [len(cells) for _, cells in table.lines[:50]]
            width = max(2, max(widths, key=lambda count: (widths.count(count), count), default=0))
            self._header, self._lines = table.below_header(lambda cells: len(cells) >= width, "two columns or more")
            if any(re.fullmatch(r"-?\d*[.,]\d+|-\d+|\(.*\)", cells[0]) for _, cells in self._lines):
                raise InputError(
                    "the first column holds numbers; if they name the instances, call it instance, or else"
                    " add one that does"
                )
            if all(re.fullmatch(r"[-+−\d.,()/ eE]*", cell) for cell in self._header[1:]):
                raise InputError(
                    "the header is missing: name the first column instance, and the others after the methods"
                )
        names = [normalised(cell) for cell in self._header]
        found = {role: [names.index(h) for h in headings if h in names] for role, headings in _HEADINGS.items()}
        self.columns = {"instance": 0} | {role: places[0] for role, places in found.items() if places}
        if self.columns["instance"] == self.columns.get("method"):
            raise InputError(f"beside the column {shorten(self._header[0])}, one called instance is needed")
        self._attributes = {name: names.index(name) for name in _ATTRIBUTES if name in names}
        self.instances: dict[str, Instance] = {}
        self._spellings: dict[tuple[str, str], str] = {}
        self._respelled: set[str] = set()
        self._methods = self._method_columns(names)

    def _method_columns(self, names: list[str]) -> dict[str, list[int]]:
        """The columns of each method's value. In the long layout there is one entry, without a name."""
        columns = self.columns
        roles = [role for role in columns if "method" in columns or role in ("instance", "base", "sense", "restart")]
        rest = [
            k
            for k, name in enumerate(names)
            if name not in ("", *NOTE_HEADINGS) and k not in (*map(columns.get, roles), *self._attributes.values())
        ]
        if "method" in columns:
            if all(end in columns for end in _ENDS):
                return {"": [columns[end] for end in _ENDS]}
            if "value" not in columns and len(rest) != 1:
                raise InputError("beside the method's column, one called value is needed, or low, mode and high")
            return {"": [columns["value"] if "value" in columns else rest[0]]}
        for k in [k for k in rest if _ASIDE.fullmatch(names[k])]:
            _warn(f"the column {shorten(self._header[k])} is not taken for a method, and is left out")
            rest.remove(k)
        return fuzzy_columns(self._header, rest)

    def runs(self) -> Iterator[_Run]:
        for number, cells in self._lines:
            name = cells[self.columns["instance"]]
            if _SUMMARY.fullmatch(name) or (
                sum(map(bool, cells)) == 1 and (number, cells) in self._lines[-3:] and " " in name
            ):
                _warn(f"line {number}, {shorten(name)}, is taken for a summary or a note, and left out")
                continue
            with located(f"line {number}"):
                yield from self._row({role: cells[k] for role, k in self.columns.items()}, cells)

    def _name(self, role: str, written: str) -> str:
        """Names that differ only in letter case are one name, which is pointed out."""
        if not written:
            raise InputError(f"the {role} has no name")
        name = self._spellings.setdefault((role, written.casefold()), written)
        if name != written and written not in self._respelled:
            self._respelled.add(written)
            _warn(f"the {role} {shorten(written)} is taken to be {shorten(name)}")
        return original(name)

    def _row(self, roles: dict[str, str], cells: list[str]) -> Iterator[_Run]:
        name = self._name("instance", roles["instance"])
        sense = roles.get("sense", "").lower()[:3] or self._sense or "min"
        attributes = {key: self._attribute(cells[k]) for key, k in self._attributes.items()}
        own = Instance("", name, roles.get("base") or name, attributes, sense, 0.0, None)
        if sense not in ("min", "max") or sense != (self._sense or sense):
            raise InputError(
                f"the sense of {shorten(name)} must be {self._sense or 'min or max'}, not {shorten(sense)}"
            )
        if self.instances.setdefault(name, own) != own:
            raise InputError(f"{shorten(name)} has another size, base or sense above; each instance needs its own name")
        long = "method" in self.columns
        timed = long and roles.get("seconds", "").lower() not in _ABSENT
        seconds = self._table.number(roles["seconds"]) if timed else math.nan
        if timed and not 0 <= seconds < 1e12:
            raise InputError(f"{seconds:g} is not a time in seconds")
        for label, places in self._methods.items():
            written = [cells[k] for k in places]
            # A run that ran out of time may still have a value.
            said = (roles.get("status") or roles.get("state", "")).lower().replace("timeout", "") if long else ""
            ending = _WORDS.get(said or "solved") or _WORDS.get(written[len(written) // 2].lower(), Ending.SOLVED)
            if ending == Ending.MISSING and roles.get("status", "").lower() == "timeout":
                ending = Ending.FAILED
            with located(f"column {self._header[places[0]]}"):
                value = self._table.fuzzy(*written) if ending == Ending.SOLVED else (math.nan,) * 3
            yield _Run(name, self._name("method", roles["method"]) if long else original(label), ending, value, seconds)

    def _attribute(self, cell: str) -> Any:
        try:
            number = self._table.number(cell)
        except InputError:
            return cell or None
        return number if math.isfinite(number) else cell


def _evidence(name: str, instances: list[Instance], runs: list[_Run]) -> Evidence:
    rows = {instance.name: k for k, instance in enumerate(instances)}
    columns = {label: k for k, label in enumerate(dict.fromkeys(run.label for run in runs))}
    if len(rows) * len(columns) > _MOST_CELLS:
        raise InputError(f"{len(rows):,} instances × {len(columns):,} methods is past the limit of {_MOST_CELLS:,}")
    runs.sort(key=lambda run: (rows[run.instance], columns[run.label]))
    instance, contender = np.array([(rows[run.instance], columns[run.label]) for run in runs]).T
    ending, cpu = np.array([run.ending for run in runs]), np.array([run.seconds for run in runs])
    value = np.array(
        [
            run.value if instances[rows[run.instance]].sense == "min" else [-end for end in run.value[::-1]]
            for run in runs
        ]
    )

    def some_runs(wanted: Sequence[int], contenders: Sequence[int], traces: bool) -> Iterator[Runs]:
        kept = np.flatnonzero(np.isin(instance, wanted) & np.isin(contender, contenders))
        # All that is known of a run's course is its end.
        solved = np.flatnonzero((ending[kept] == Ending.SOLVED) & ~np.isnan(cpu[kept]) & traces)
        yield Runs(
            instance[kept],
            contender[kept],
            ending[kept],
            value[kept],
            cpu[kept],
            solved,
            cpu[kept][solved],
            value[kept][solved],
        )

    evidence = Evidence(
        name, instances, [Contender(label, label.partition("(")[0] or label) for label in columns], some_runs
    )
    for run in runs:
        if run.ending in (Ending.FAILED, Ending.UNSUPPORTED):
            key = columns[run.label], run.ending.name.lower()
            evidence.failures[key] = evidence.failures.get(key, (0, ""))[0] + 1, run.instance
    return evidence
