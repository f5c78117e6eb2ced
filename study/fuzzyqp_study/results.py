"""A study's jobs as rows: in files, or in a DataFrame."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from fuzzyqp.errors import missing_extra
from fuzzyqp.formats.spreadsheet_text import write_csv
from fuzzyqp_db.connection.database import Address, Database
from fuzzyqp_db.studies.outcomes import Record, open_study

# The flat columns in order, with their kinds. `json` is an object, which flat files hold as text.
_FIRST_COLUMNS = {
    **dict.fromkeys(("job", "instance", "base"), "text"),
    "attributes": "json",
    **dict.fromkeys(("sense", "method", "label"), "text"),
    "params": "json",
    **dict.fromkeys(("restart", "seed"), "whole"),
    **dict.fromkeys(("state", "status"), "text"),
    "x": "vector",
    **dict.fromkeys(("low", "mode", "high", "seconds", "cpu_seconds", "violation"), "number"),
    **dict.fromkeys(("evaluations", "iterations", "attempts"), "whole"),
    **dict.fromkeys(("stopped", "host", "version", "message"), "text"),
    "details": "json",
}


def columns(traces: bool, everything: bool = False) -> dict[str, str]:
    """Those that came later stand last, so that every other keeps its place."""
    later = dict.fromkeys(("core_low", "core_high", "shape"), "number") | {"frozen": "flag"}
    marks = {"revision": "text", "superseded": "flag"}
    return _FIRST_COLUMNS | ({"trace": "matrix"} if traces else {}) | later | (marks if everything else {})


def flattened(records: Iterable[Record], as_text: Iterable[str] = ()) -> Iterator[Record]:
    """With the objective split into its ends, and the named columns as JSON."""
    as_text = tuple(as_text)
    for record in records:
        ends = record.pop("objective") or [None] * 3
        record["low"], record["core_low"], record["core_high"], record["high"] = ends[0], ends[1], ends[-2], ends[-1]
        record["mode"] = ends[1] if len(ends) == 3 else (ends[1] + ends[2]) / 2
        record.setdefault("shape", 1.0)
        record.setdefault("frozen", False)
        for key in as_text:
            record[key] = None if record[key] is None else json.dumps(record[key])
        yield record


def write_jsonl(records: Iterable[Record], file: TextIO) -> None:
    encode = json.JSONEncoder(allow_nan=False).encode
    file.writelines(encode(record) + "\n" for record in records)


def write_flat_csv(records: Iterable[Record], file: TextIO, kinds: dict[str, str]) -> None:
    rows = flattened(records, [key for key, kind in kinds.items() if kind in ("json", "vector", "matrix", "flag")])
    write_csv(file, list(kinds), ((row[key] for key in kinds) for row in rows))


def load_results(name: str, *, db: Address = None, traces: bool = False) -> Any:
    """A pandas DataFrame with a row for each job, and the columns of `fuzzyqp export --format csv`.

    Each attribute and parameter also has a column of its own, such as `attributes.n` and `params.max_iter`.
    """
    try:
        import pandas
    except ImportError:
        raise missing_extra("load_results", "pandas") from None
    with Database(db) as database, open_study(database, name) as reader:
        frame = pandas.DataFrame(flattened(reader.records(traces)), columns=list(columns(traces)))
    kinds = {"number": "float64", "whole": "Int64"}
    frame = frame.astype({key: kinds[kind] for key, kind in columns(traces).items() if kind in kinds})
    spread = (pandas.DataFrame(frame[key].tolist()).add_prefix(f"{key}.") for key in ("attributes", "params"))
    return pandas.concat([frame, *spread], axis=1)
