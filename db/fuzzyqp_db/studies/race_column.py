"""A study's race, which is JSON in its row. `status` reads it, so nothing here may load NumPy."""

from sqlalchemy import Connection, select, update

from fuzzyqp.scoring.race_plan import Race, read_race
from fuzzyqp_db.tables import studies


def stored_race(connection: Connection, study_id: int) -> Race | None:
    text = connection.scalar(select(studies.c.race).where(studies.c.id == study_id))
    return read_race(text) if text else None


def store_race(connection: Connection, study_id: int, race: str | None) -> None:
    state = None if race is None else read_race(race).state
    connection.execute(update(studies).where(studies.c.id == study_id).values(race=race, race_state=state))
