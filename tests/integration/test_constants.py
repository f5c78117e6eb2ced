"""An objective's constant decides no tie, in a race or in a report, here or at a referee's."""

import pytest

from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_report.evidence.stored import stored_evidence
from fuzzyqp_report.inference.ranks import ranks
from fuzzyqp_report.inference.restarts import reduce_runs
from fuzzyqp_report.options import ReportOptions
from race_lab import finish, stored_race, submit
from release_surface import command


@pytest.mark.parametrize(("sense", "slope"), [("min", 1), ("max", -1)])
def test_a_large_constant_hides_no_difference(lab, sense, slope):
    for k in range(12):
        lab.write(f'{{"sense": "{sense}", "c": [{slope}], "ub": 100, "constant": {10**9 + k}}}', f"p{k}.json")
    submit(
        lab,
        """
        name = "s"
        restarts = 1
        tuning.race = true
        instances = [{ files = "p*.json" }]
        methods = [{ name = "racers:noisy", aim = [0.6, 0.4, 0.5], noise = 0 }]
        """,
    )
    finish(lab)
    assert stored_race(lab).finalists == [1, 2]  # the nearer its aim is to 0.3, the better a configuration is
    command("archive", "s", lab.folder / "s.zip", "--db", lab.db)
    command("import", lab.folder / "s.zip", "--db", lab.folder / "referee.sqlite")
    for db in (lab.db, lab.folder / "referee.sqlite"):
        with Database(db) as database, open_study(database, "s") as reader:
            cells = reduce_runs(stored_evidence(reader), range(12), ReportOptions())
        assert ranks(cells).tolist() == [[3, 1, 2]] * 4  # the first round, in which all three ran
