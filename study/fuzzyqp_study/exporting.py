"""`fuzzyqp export`: a study's rows as a stream, and its instances for an archive."""

import io
import sys
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from fuzzyqp.errors import InputError, missing_extra
from fuzzyqp.formats import json_format
from fuzzyqp.formats.saving import file_name, replacing
from fuzzyqp.formats.spreadsheet_text import write_csv
from fuzzyqp_db.database import Address, Database
from fuzzyqp_db.definitions import load_problem
from fuzzyqp_db.lookups import chunks
from fuzzyqp_db.outcomes import open_study
from fuzzyqp_db.records import Study
from fuzzyqp_study.results import Record, columns, flattened, write_flat_csv, write_jsonl


def export_study(
    name: str, db: Address, kind: str | None, out: Path | None, traces: bool, instances: Path | None
) -> None:
    suffix = "" if out is None else out.suffix.lower()[1:]
    kind = kind or (suffix if suffix in ("jsonl", "parquet") else "csv")
    if kind == "parquet" and out is None:
        raise InputError("Parquet is not text, so it needs --out FILE")
    with Database(db) as database, open_study(database, name) as reader, ExitStack() as stack:
        if out is not None and out.resolve() == database.path:
            raise InputError(f"--out {out} is the database itself")
        if instances is not None:
            _archive(database, reader.study, instances)
        records, file = reader.records(traces), sys.stdout
        if out is not None:
            draft = stack.enter_context(replacing(out))
            if kind == "parquet":
                return _write_parquet(records, draft, traces)
            file = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
        elif isinstance(file, io.TextIOWrapper):
            file.reconfigure(encoding="utf-8", newline="")
        return write_jsonl(records, file) if kind == "jsonl" else write_flat_csv(records, file, traces)


def _write_parquet(records: Iterable[Record], path: Path, traces: bool) -> None:
    try:
        import pyarrow as arrow
        from pyarrow import parquet
    except ImportError:
        raise missing_extra("Parquet", "pandas") from None
    vector = arrow.list_(arrow.float64())
    types = {
        "whole": arrow.int64(),
        "number": arrow.float64(),
        "vector": vector,
        "matrix": arrow.list_(vector),
    }
    schema = arrow.schema({key: types.get(kind, arrow.string()) for key, kind in columns(traces).items()})
    rows = flattened(records, [key for key, kind in columns(traces).items() if kind == "json"])
    with parquet.ParquetWriter(path, schema) as writer:
        for chunk in chunks(rows, 10_000):
            writer.write_table(arrow.Table.from_pylist(chunk, schema))


def _archive(database: Database, study: Study, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    listed = []
    for instance in study.instances:
        problem, path = load_problem(database, instance.id), folder / f"{file_name(instance.name)}.json"
        problem = problem.replace(name=instance.name)
        _write_new(path, json_format.dump(problem))
        listed.append((instance.name, path.name, instance.base, instance.reference))
    index = io.StringIO()
    write_csv(index, ("name", "file", "base", "value"), listed)
    _write_new(folder / "instances.csv", index.getvalue().encode())
    _write_new(folder / "study.toml", study.source.encode())


def _write_new(path: Path, content: bytes) -> None:
    # The folder may be the one that holds the user's own problem files.
    if path.exists() and path.read_bytes() != content:
        raise InputError(f"{path} exists with other content; give --instances an empty folder")
    path.write_bytes(content)
