"""How far a stored race has come, and stopping and resuming it."""

from dataclasses import dataclass, replace

from sqlalchemy import Connection, Select, select

from fuzzyqp_db.lookups import in_state
from fuzzyqp_db.studies.race_column import store_race, stored_race
from fuzzyqp_db.tables import jobs, results, studies, study_configurations


@dataclass(frozen=True)
class RaceStatus:
    round: int  # from 1; the last one once the race is decided
    rounds: int
    configurations: int  # that began it
    survivors: list[str]  # labels, each method's leader first. A method that has solved nothing has none.
    best: str | None  # once it is decided, unless the winner has solved nothing


def due_races() -> Select[str]:
    """The names of the studies whose round has ended, and whose next is yet to be opened."""
    waiting = select(jobs.c.id).where(in_state(studies.c.id, "pending", "running", "cancelled"))
    return select(studies.c.name).where(studies.c.race_state == "open", ~waiting.exists())


def race_status(connection: Connection, study_id: int) -> RaceStatus | None:
    race = stored_race(connection, study_id)
    if race is None:
        return None
    query = select(*study_configurations.c["configuration_id", "label"]).where(
        study_configurations.c.study_id == study_id
    )
    members = connection.execute(query.order_by(study_configurations.c.position)).all()

    def has_solved(places: list[int]) -> bool:
        theirs = jobs.c.configuration_id.in_([members[k].configuration_id for k in places])
        status = select(results.c.status).where(results.c.job_id == jobs.c.id).scalar_subquery()
        solved = select(jobs.c.id).where(in_state(study_id, "done"), theirs, status == "solved")
        return connection.execute(solved.order_by(jobs.c.position).limit(1)).first() is not None

    # Failures tie, so the rules carry some configurations through every round even if all of them fail.
    groups = [group for group in race.by_method(race.alive) if race.stage == 0 or has_solved(group)]
    survivors = [members[k].label for group in groups for k in group]
    best = members[race.finalists[0]].label if race.finalists and has_solved(race.finalists[:1]) else None
    return RaceStatus(min(race.stage + 1, race.rounds), race.rounds, len(race.alive_in(0)), survivors, best)


def halt_race(connection: Connection, study_id: int) -> int:
    """Open no more rounds. Returns the most jobs that they would have had. The caller holds the lock "submit"."""
    race = stored_race(connection, study_id)
    if race is None or race.state != "open":
        return 0
    store_race(connection, study_id, replace(race, state="cancelled").to_json())
    return race.most_to_come


def resume_race(connection: Connection, study_id: int, jobs_revived: bool) -> int:
    """Undo `halt_race`, and return what it did. Once revived jobs have ended, the race is decided afresh."""
    race = stored_race(connection, study_id)
    if race is None or not (jobs_revived or race.state == "cancelled"):
        return 0
    store_race(connection, study_id, replace(race, state="open").to_json())
    return race.most_to_come if race.state == "cancelled" else 0
