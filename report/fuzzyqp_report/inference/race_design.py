"""What the report of a race compares: its finalists, on the instances that had no say in choosing them."""

from collections.abc import Sequence

from fuzzyqp.errors import InputError, unknown
from fuzzyqp.scoring.race_plan import Race
from fuzzyqp_report.evidence.records import Ending
from fuzzyqp_report.inference.cells import Cells
from fuzzyqp_report.inference.selection import MOST_FEATURED, Design
from fuzzyqp_report.units import counted


def has_winner(race: Race, raced: Cells) -> bool:
    """Failures tie, so the rules carry some configurations through every round even if all of them fail."""
    return bool(race.finalists) and bool((raced.grids.ending[:, race.finalists[0]] == Ending.SOLVED).any())


def race_design(race: Race, raced: Cells, rows: Sequence[int], columns: Sequence[int], reference: str | None) -> Design:
    """`raced` is the whole study. `rows` and `columns` are those that pass the report's filters."""
    leaders = [group[0] for group in race.by_method(race.alive)]
    wanted = set(columns)
    finalists = [k for k in race.finalists or dict.fromkeys([*leaders, *race.baselines]) if k in wanted]
    if not finalists:
        raise InputError("only a race's winners and baselines are compared, and none of them passes the filter")
    if not (held_out := [i for i in rows if race.is_held_out(i)]):
        raise InputError("a race is reported on the instances that it held out, and none of them passes the filter")
    held_out = [i for i in held_out if raced.grids.ending[i].max() < Ending.UNBOUNDED]
    cells = raced.select(held_out, finalists)
    if reference is not None and reference not in cells.labels:
        raise unknown("finalist of the race", reference, cells.labels)
    anchor = 0 if reference is None else cells.labels.index(reference)
    pairs = [(anchor, other) for other in range(len(finalists)) if other != anchor and has_winner(race, raced)]
    description = (
        f"The finalists of the race are compared only on the {counted(len(held_out), 'instance')} that it held out."
        f" Each is tested against {reference or 'the best'}."
    )
    return Design(pairs, cells, list(range(len(finalists)))[:MOST_FEATURED], description)
