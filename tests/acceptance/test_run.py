"""`fuzzyqp run`, from a study file to a verdict."""

import csv
import io
import json
import os
import shutil
import signal
from pathlib import Path

import psutil
import pytest

import fuzzyqp
from lab import answers, study_text
from oracles import TWO_PRODUCTS, data_folder, published, reaches
from servers import wait_for

FOUR = ("vns", "luozhong", "nasseri", "kheirfam")


def test_a_starter_study_runs_with_no_configuration_and_no_redis(lab):
    lab.is_warm = False
    lab.environment["PATH"] = str(lab.folder)
    lab("init")
    assert "exists already" in lab("init", status=2).stderr
    done = lab("run", "study.toml")
    assert done.stderr.count("filesystem transport") == 1
    assert "vns beats nasseri on" in done.stdout
    report = json.loads((lab.folder / "reports/starter/report.json").read_text())
    assert [c["wins"] + c["ties"] + c["losses"] for c in report["comparisons"]] == [24] * 6
    assert "vns beats nasseri on" in (lab.folder / "reports/starter/index.html").read_text()
    assert not lab.survivors()


def test_results_do_not_depend_on_the_workers_and_solve_repeats_them(lab):
    lab.write(study_text(*FOUR, "vns-paper\nmax_iter = 1", "scip", n=4))
    lab.compute("--workers", 1)
    done = lab("run", "study.toml", "--workers", 2, "--db", "two.sqlite")
    assert ("filesystem transport" in done.stderr) != bool(
        shutil.which("redis-server") or shutil.which("valkey-server")
    )
    rows = lab.rows()
    assert len(rows) == 3 * (5 * 2 + 1)  # scip uses no randomness
    assert answers(rows) == answers(lab.rows(db=lab.folder / "two.sqlite"))
    assert len({(row["instance"], row["restart"], row["seed"]) for row in rows}) == 3 * 2
    lab("export", "s", "--instances", "archive")
    for row in rows:
        problem = fuzzyqp.read(lab.folder / "archive" / f"{row['instance']}.json")
        assert fuzzyqp.solve(problem, row["method"], row["seed"], **row["params"]).x.tolist() == row["x"]
    assert "It matches" in lab("replay", rows[-1]["job"]).stdout
    assert "no study has the job" in lab("replay", "abc", status=2).stderr


def test_only_what_is_missing_is_computed(cluster):
    cluster.write(study_text("vns"))
    cluster.compute()
    first = cluster.rows()
    assert "nothing to compute" in cluster("run", "study.toml").stderr
    cluster.write(study_text("nasseri", "vns\nt_max = 10", count=4))
    assert "of which 10 are new" in cluster.compute()
    assert all(row in cluster.rows() for row in first)
    cluster.write(study_text("nasseri", restarts=1))
    cluster("submit", "study.toml")
    assert (cluster.status()["total"], {row["method"] for row in cluster.rows()}) == (3, {"nasseri"})
    cluster.write(study_text("vns"))
    assert "of which 0 are new and 6 are done" in cluster("submit", "study.toml").stdout
    assert cluster.rows() == first


@pytest.mark.parametrize("ending", ["ctrl-c", "kill -9", "kill -9 of everything"])
def test_an_interrupted_run_leaves_nothing_behind_and_resumes(lab, ending):
    lab.write(study_text("unruly:gated"))
    run = lab.start("run", "study.toml", "--workers", 2)
    wait_for(lambda: len(list(lab.folder.glob("solving-*"))) == 2, "two jobs to be in hand")
    family = psutil.Process(run.pid).children(recursive=True)
    (broker_folder,) = {Path(p.cmdline()[5]) for p in family if "fuzzyqp_worker.broker.private_keeper" in p.cmdline()}
    os.killpg(run.pid, signal.SIGINT if ending == "ctrl-c" else signal.SIGKILL)
    if ending == "kill -9 of everything":
        os.killpg(family[0].pid, signal.SIGKILL)
    assert run.wait() == (130 if ending == "ctrl-c" else -9)
    wait_for(lambda: not psutil.wait_procs(family, 0)[1] or all(map(is_gone, family)), "its processes to end")
    assert not broker_folder.exists()
    assert "Traceback" not in run.log()
    lab.write("", "open")
    assert "took back" not in lab("run", "study.toml").stderr
    assert {(row["state"], row["attempts"]) for row in lab.rows()} == {("done", 1)}


def test_a_run_that_ends_before_its_worker_has_a_job_leaves_no_process(lab):
    lab.write(study_text("no-such-method"))
    assert "no-such-method" in lab("run", "study.toml", status=2).stderr
    assert not lab.survivors()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_infeasible_and_unbounded_problems_are_results(lab):
    problems = {"good": TWO_PRODUCTS, "empty": {"c": [1], "A": [[1]], "b": [-1]}, "endless": {"c": [-1]}}
    for name, fields in problems.items():
        lab.write(json.dumps(fields), f"problems/{name}.json")
    lab.write('name = "s"\n[[instances]]\nfiles = "problems/*.json"\n[[methods]]\nname = ["vns", "nasseri"]')
    assert "Left out of every test: empty (infeasible), endless (unbounded)" in lab("run", "study.toml").stdout
    rows = list(csv.DictReader(io.StringIO(lab("export", "s", "--format", "csv").stdout)))
    assert [row["status"] for row in rows[::2]] == ["infeasible", "unbounded", "solved"]
    assert float(rows[-1]["mode"]) == pytest.approx(-2.0875)
    (study,) = json.loads(lab("status", "--json").stdout)["studies"]
    assert [study[key] for key in ("total", "pending", "running", "done", "failed", "cancelled")] == [6, 0, 0, 6, 0, 0]


def test_the_public_problems_through_redis(lab, redis_server):
    folder = data_folder("randqp")
    files = f'[[instances]]\nfiles = "{folder}/*.json"\nreference = "{folder}/reference.csv"\nspread = 0.1\n'
    lab.environment["FUZZYQP_BROKER"] = redis_server.url
    lab.write(f'name = "s"\n{files}[[methods]]\nname = {list(FOUR)}')
    lab("run", "study.toml")
    assert [row["status"] for row in lab.rows()] == ["solved"] * 48 * 4
    lab.write(f'name = "s"\nrestarts = 10\n{files}[[methods]]\nname = "vns"\nmax_iter = 5')
    lab.compute()
    rows = lab.rows()
    reached = [
        reaches(min(r["objective"][1] for r in rows if r["instance"] == path.stem), row["value"])
        for path, row in published("randqp")
    ]
    assert sum(reached) >= 0.9 * 48


def test_no_job_can_block_the_study_or_leave_a_process(lab):
    faults = 'fault = ["panic", "worker"]', 'fault = "spawn"\ntimeout = 0.5'
    lab.write(study_text(*(f"unruly:troubled\n{fault}" for fault in faults), "vns", n=5, count=1, restarts=1))
    lab("run", "study.toml", "--workers", 1, status=1)
    assert [row["state"] for row in lab.rows()] == ["failed"] * 3 + ["done"]
    assert not lab.survivors()
