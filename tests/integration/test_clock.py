"""A study's clock counts a job's whole process tree, no wait for a processor, and nothing that comes late."""

import os
import shutil
import subprocess
import time
from contextlib import closing, contextmanager

import psutil
import pytest

import fuzzyqp
import spenders
from fuzzyqp.methods.context import Budget
from fuzzyqp.methods.registry import find_method
from fuzzyqp_worker.solving.runner import Runner
from lab import study_text
from servers import wait_for

BOX = fuzzyqp.Problem(c=[(1, 2, 4), 1], ub=1)


def run_job(method, time_limit=None, problem=BOX, **params):
    found = find_method(method)
    with closing(Runner()) as runner:
        return runner.run(problem, found, found.parameters.fill(params), 0, Budget(time_limit, is_strict=True))


@contextmanager
def crowded(process):
    """It and all that it starts share one processor with three others."""
    rivals = [subprocess.Popen(spenders.burner(20)) for _ in range(3)]
    for each in (process, *rivals):
        os.sched_setaffinity(each.pid, {min(os.sched_getaffinity(0))})
    try:
        yield
    finally:
        for rival in rivals:
            rival.kill()
            rival.wait()


@pytest.fixture
def spending(lab):
    shutil.copy(spenders.__file__, lab.folder / "spend.py")  # this process has imported it under its own name
    lab.environment["FUZZYQP_ALLOW"] = "spend"
    return lab


@pytest.mark.parametrize("way", ["itself", "thread", "program"])
def test_work_counts_wherever_it_is_done(way):
    result = run_job(spenders.steps, 0.28, way=way)
    assert (result.status, result.stopped) == ("solved", "time")
    assert result.iterations * 0.05 <= result.cpu_seconds <= 0.4


@pytest.mark.parametrize("way", ["sleep", "sleep with the GIL", "sleeping program"])
def test_a_method_that_sleeps_stops_at_about_its_limit(way):
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE):  # a helper that only stands by
        result = run_job(spenders.steps, 0.5, way=way)
    assert 8 <= result.iterations <= 14
    assert result.cpu_seconds < 0.2


def test_what_a_process_did_before_the_job_does_not_count():
    source = "while time.process_time() < 0.3: pass\nprint(flush=True)\ntime.sleep(99)"
    with subprocess.Popen(spenders.program(source), stdout=subprocess.PIPE) as helper:
        helper.stdout.readline()
        result = run_job(spenders.steps, 0.1, way="sleep")
        assert helper.poll() is None
        helper.kill()
    assert result.cpu_seconds < 0.2


def test_solve_keeps_wall_time_and_counts_a_programs_cpu_time():
    began = time.perf_counter()
    result = fuzzyqp.solve(BOX, spenders.steps, time_limit=0.1, way="program")
    assert 0.1 <= result.seconds <= time.perf_counter() - began
    assert result.cpu_seconds >= 0.05 * result.iterations - 0.02  # the kernel counts in hundredths


def test_a_crowded_machine_takes_no_work_from_a_job(spending):
    ways = 'way = ["itself", "thread", "program"]'
    # Each job takes longer than its timeout by the wall clock.
    top = "time_limit = 0.3\ntimeout = 0.9"
    spending.write(study_text(f"spend:steps\n{ways}", "vns", top=top, count=1, restarts=1, n=30))
    worker = psutil.Process(spending.start("worker", "--workers", 1).pid)
    (solver,) = wait_for(lambda: [child for child in worker.children() if child.cmdline() == worker.cmdline()])
    with crowded(solver):
        spending.submit()
        wait_for(lambda: spending.status()["ended"])
    rows = spending.rows()
    assert [(row["state"], row["attempts"], row["stopped"]) for row in rows] == [("done", 1, "time")] * 4
    assert [row["cpu_seconds"] for row in rows] == [pytest.approx(0.32, abs=0.09)] * 4
    assert not any("frozen" in row for row in rows)


def test_a_detached_process_is_counted_and_ends_with_its_job():
    result = run_job(spenders.detaches)
    assert result.cpu_seconds >= 0.28
    assert result.trace[0, 0] >= 0.28
    assert not psutil.pid_exists(result.details["left"])


def test_a_method_that_keeps_a_pool_gets_a_new_one_for_each_job(spending):
    spending.write(study_text("spend:keeps_a_pool", top="timeout = 20", count=1, restarts=3))
    spending.submit()
    assert spending("worker", "--drain", "--workers", 1).stderr.count("\n") == 1
    assert [(row["details"], row["attempts"]) for row in spending.rows()] == [({"sum": 3}, 1)] * 3
    assert not spending.survivors()


def test_a_programs_memory_counts(spending):
    spending.write(study_text("spend:hoards", top="memory_limit = 600\ntimeout = 30", count=1, restarts=1))
    spending.submit()
    spending("worker", "--drain", "--workers", 1)
    (row,) = spending.rows()
    assert (row["state"], row["message"]) == ("failed", "it used more than its memory limit of 600 MB")


def test_a_late_run_is_judged_by_the_best_point_that_it_recorded_in_time():
    result = run_job(spenders.dawdles, 0.1, recorded=(0.9, 0.5, 0.7))
    assert (result.status, result.stopped, result.x.tolist()) == ("solved", "time", [0.5, 0.5])
    assert result.objective.ends == (1, 1.5, 2.5)
    assert result.trace[-1, 2:].tolist() == [1, 1.5, 2.5]
    assert result.trace[-1, 0] <= 0.1 < 0.6 < result.seconds


def test_a_late_run_without_a_point_in_time_has_failed():
    result = run_job(spenders.dawdles, 0.1)
    assert (result.status, result.x) == ("failed", None)
    assert "recorded no point in time" in result.message


def test_a_run_that_used_all_its_time_stopped_for_that_reason():
    def heedless(problem, run):
        time.sleep(0.06)
        return run.start

    assert [run_job(heedless, limit).stopped for limit in (0.05, 5)] == ["time", "converged"]
    assert fuzzyqp.solve(BOX, heedless, time_limit=0.05).stopped == "time"
