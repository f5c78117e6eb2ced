"""How many of a study's jobs are in each state."""

from dataclasses import replace

from sqlalchemy import Connection, func, select

from fuzzyqp.scoring.race_plan import Race, read_race
from fuzzyqp_db.lookups import in_state
from fuzzyqp_db.records import Counts
from fuzzyqp_db.tables import studies


def read_counts(connection: Connection, name: str, study_id: int) -> Counts:
    # The done ones are not counted: in a large study they are the slowest to count, and follow from the rest.
    # A count for each state takes Postgres half the time of GROUP BY.
    states = ("pending", "running", "failed", "cancelled")
    counted = (select(func.count()).where(in_state(study_id, state)).scalar_subquery() for state in states)
    query = select(*studies.c["job_count", "race"], *counted).where(studies.c.id == study_id)
    total, race, *others = connection.execute(query).one()
    counts = Counts(name, done=total - sum(others), **dict(zip(states, others, strict=True)))
    return counts if race is None else _with_rounds_to_come(counts, read_race(race))


def _with_rounds_to_come(counts: Counts, race: Race) -> Counts:
    """Count the most jobs that a race may yet add, so that it never looks finished between two rounds."""
    if race.state == "decided":
        return counts
    if race.state == "cancelled":
        return replace(counts, cancelled=counts.cancelled + race.most_to_come)
    # After a retry all jobs may exist, and yet the decisions are to be taken again.
    return replace(counts, pending=counts.pending + (race.most_to_come or not counts.unfinished))
