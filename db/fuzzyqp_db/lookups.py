"""Ways to pick out studies and jobs, which the other queries share."""

from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, literal_column, select, true

from fuzzyqp.errors import unknown
from fuzzyqp_db.tables import jobs, studies

# Written out, not bound, so that the planners see that the partial index applies.
RUNNING = jobs.c.state == literal_column("'running'")


def in_state(study_id: Any, *states: str) -> ColumnElement[bool]:
    return and_(jobs.c.study_id == study_id, jobs.c.listed == true(), jobs.c.state.in_(states))


def study_ids(connection: Connection, name: str | None = None) -> dict[str, int]:
    """The ids of all studies by name, or of the named one."""
    ids = {row.name: row.id for row in connection.execute(select(*studies.c["name", "id"]).order_by(studies.c.id))}
    if name is not None and name not in ids:
        raise unknown("study", name, ids)
    return ids if name is None else {name: ids[name]}
