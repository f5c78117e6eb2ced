"""Results on their way into their table and out of it."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any

from sqlalchemy import Connection

from fuzzyqp_db.codec.rows import JobRow, ResultRow
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.tables import results

_OF_JOB = [name for name in JobRow._fields if name != "result"]
JOB_COLUMNS = [*_OF_JOB, *ResultRow._fields]
_JOB = slice(len(_OF_JOB))
_RESULT = slice(len(_OF_JOB), len(JOB_COLUMNS))
_RESULT_ID = JOB_COLUMNS.index("job_id")


def job_row(row: Sequence[Any]) -> JobRow:
    """From a row that begins with `JOB_COLUMNS`. Slicing it is many times quicker than asking it for names."""
    result = None if row[_RESULT_ID] is None else ResultRow._make(row[_RESULT])
    return JobRow._make((*row[_JOB], result))


def insert_results(database: Database, connection: Connection, rows: Sequence[ResultRow]) -> None:
    """A job that has a result keeps it."""
    if not rows:
        return
    insert = database.insert_new(results)
    if database.is_sqlite:
        # Straight to the driver, since SQLAlchemy's work on each value would be a third of a short job's cost.
        compiled = insert.compile(connection, column_keys=list(ResultRow._fields))
        connection.exec_driver_sql(compiled.string, list(map(attrgetter(*compiled.positiontup), rows)))
    else:
        # With RETURNING, many rows are sent in one statement.
        connection.execute(insert.returning(results.c.job_id), [row._asdict() for row in rows])
