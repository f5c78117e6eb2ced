"""A study's jobs as rows: in files, or in a DataFrame."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from fuzzyqp.errors import missing_extra
from fuzzyqp.formats.spreadsheet_text import write_csv
from fuzzyqp_db.database import Address, Database
from fuzzyqp_db.outcomes import open_study

Record = dict[str, Any]
# The flat columns in order, with their kinds. `json` is an object, which flat files hold as text.
COLUMNS = {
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


def columns(traces: bool) -> dict[str, str]:
    return COLUMNS | {"trace": "matrix"} if traces else COLUMNS


def flattened(records: Iterable[Record], as_text: Iterable[str] = ()) -> Iterator[Record]:
    """With the objective split into its ends, and the named columns as JSON."""
    as_text = tuple(as_text)
    for record in records:
        record["low"], record["mode"], record["high"] = record.pop("objective") or (None, None, None)
        for key in as_text:
            record[key] = None if record[key] is None else json.dumps(record[key])
        yield record


def write_jsonl(records: Iterable[Record], file: TextIO) -> None:
    encode = json.JSONEncoder(allow_nan=False).encode
    file.writelines(encode(record) + "\n" for record in records)


def write_flat_csv(records: Iterable[Record], file: TextIO, traces: bool) -> None:
    kinds = columns(traces)
    rows = flattened(records, [key for key, kind in kinds.items() if kind in ("json", "vector", "matrix")])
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
    frame = frame.astype({key: kinds[kind] for key, kind in COLUMNS.items() if kind in kinds})
    spread = (pandas.DataFrame(frame[key].tolist()).add_prefix(f"{key}.") for key in ("attributes", "params"))
    return pandas.concat([frame, *spread], axis=1)
