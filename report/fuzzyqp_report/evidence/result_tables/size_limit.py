"""A table with too many pairs of an instance and a method is refused before its values are read."""

import contextlib
import csv
import io
import itertools
from collections.abc import Iterable
from operator import itemgetter

from fuzzyqp.errors import InputError
from fuzzyqp.formats.files import decode
from fuzzyqp.formats.tables import read_csv
from fuzzyqp_report.evidence.result_tables.layout import Layout, find_layout
from fuzzyqp_report.evidence.result_tables.sheet import read_sheet
from fuzzyqp_report.options import TableOptions

_MOST_PAIRS = 5_000_000
_HEAD = 2**20  # characters, from which a large file's layout is found


def check_pairs(instances: int, methods: int) -> None:
    if instances * methods > _MOST_PAIRS:
        raise InputError(f"{instances:,} instances × {methods:,} methods is past the limit of {_MOST_PAIRS:,}")


def check_rows(rows: Iterable[list[str]], layout: Layout) -> None:
    name_of = itemgetter(*layout.instance) if layout.instance else None
    method_at = layout.roles.get("method")
    instances = set()
    methods = set()
    for number, cells in enumerate(rows):
        instances.add(name_of(cells) if name_of else number)
        if method_at is not None:
            methods.add(cells[method_at])
    check_pairs(len(instances), len(methods) or len(layout.values))


def check_file(data: bytes, options: TableOptions) -> None:
    """Count the names in a large CSV file, which is far quicker than making a table of it.

    Rows that need tidying are passed over, and are counted once the table is made.
    """
    if len(data) < 4 * _HEAD or data.startswith(b"PK") or options.where or options.transposed:
        return
    text = decode(data)
    try:
        table = read_csv(text[:_HEAD].rpartition("\n")[0].encode())
        sheet = read_sheet(table)
        layout = find_layout(sheet, options)
    except InputError:
        return
    if not sheet.lines:
        return
    first = sheet.lines[0][1]
    rows = itertools.dropwhile(first.__ne__, csv.reader(io.StringIO(text), delimiter=table.delimiter))
    with contextlib.suppress(csv.Error):
        check_rows((cells for cells in rows if len(cells) == len(first)), layout)
