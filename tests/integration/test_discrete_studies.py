"""Discrete problems through a real worker, both databases and an archive."""

import numpy as np
import pytest

import fuzzyqp
from enumeration import discrete_minimum, is_allowed, small_discrete_problem
from lab import answers
from release_surface import command

STUDY = """
name = "s"
restarts = 1
[[instances]]
files = "problems/*.json"
[[methods]]
name = ["vns", "multistart"]
max_iter = 6
[[methods]]
name = ["scip", "nasseri", "halves:halves"]
"""
HALVES = """
def halves(problem, run):
    x = run.start * 0 + 0.25
    run.record(x)
    return x

halves.discrete = True
"""


def test_choices_reach_the_worker_and_no_relaxed_point_is_stored(lab, db):
    lab.environment["FUZZYQP_DB"] = db
    problems = {kind.replace(" ", "-"): small_discrete_problem(kind, 2) for kind in ("binary", "all at once")}
    problems["whole"] = fuzzyqp.Problem(Q=[[2]], c=[-2.6], ub=3, integer=True)
    problems["relaxed"] = problems["whole"].replace(integer=False)
    (lab.folder / "problems").mkdir()
    for name, problem in problems.items():
        fuzzyqp.write(problem, lab.folder / "problems" / f"{name}.json")
    lab.write(HALVES, "halves.py")
    lab.write(STUDY)
    lab.compute("--allow", "halves")

    rows = lab.rows()
    assert len(rows) == 20
    for row in rows:
        problem = problems[row["instance"]]
        if row["instance"] != "relaxed" and row["method"] in ("nasseri", "halves:halves"):
            assert (row["status"], row["x"]) == ("unsupported" if row["method"] == "nasseri" else "failed", None)
        elif row["method"] != "halves:halves":
            assert is_allowed(problem, np.array(row["x"]))
            assert row["objective"][1] == pytest.approx(discrete_minimum(problem), abs=1e-6)

    command("archive", "s", lab.folder / "s.zip", "--db", lab.db)
    command("import", lab.folder / "s.zip", "--db", lab.folder / "copy.sqlite")
    assert answers(lab.rows(db=lab.folder / "copy.sqlite")) == answers(rows)
