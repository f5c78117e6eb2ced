"""The worker as Celery's own tools see it, and what Celery alone would not do."""

import json
import re
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress

import psutil
import pytest

from fuzzyqp_study.running import complete_study
from lab import CELERY, study_text
from servers import PASSWORD, free_port, wait_for


@pytest.fixture
def busy_workers(lab, redis_server):
    """One from each command, each with a job in hand. The CELERY_ variables are another project's."""
    lab.environment |= {
        "FUZZYQP_BROKER": redis_server.url,
        "CELERY_BROKER_URL": f"redis://127.0.0.1:{free_port()}",
        "CELERY_RESULT_BACKEND": "no.such.backend",
        "CELERY_CONFIG_MODULE": "no_such_module",
    }
    lab.write(study_text("unruly:gated"))
    lab.submit()
    workers = [lab.start("worker", "--workers", 1), lab.start("worker", "-c", 1, "-n", "theirs@here", command=CELERY)]
    wait_for(lambda: len(list(lab.folder.glob("solving-*"))) == 2 or any(w.poll() is not None for w in workers))
    assert [worker.poll() for worker in workers] == [None, None], [worker.log() for worker in workers]
    return workers


def test_inspect_shows_the_workers_and_shutdown_hands_their_jobs_back(lab, busy_workers, redis_server):
    def celery(*words):
        command = [*CELERY, *words, "--json", "--timeout", "20", "--destination", ",".join(names)]
        return json.loads(subprocess.check_output(command, cwd=lab.folder, env=lab.environment))

    names = [f"fuzzyqp-{busy_workers[0].pid}@{socket.gethostname()}", "theirs@here"]
    with redis_server.client() as client, client.pubsub() as listener:
        # Any other app's commands and events travel under Celery's default names. Ours neither listen nor speak there.
        wait_for(lambda: client.pubsub_numpat())
        assert client.publish("/0.celery.pidbox", "") == 0
        listener.psubscribe("/0.celery*")
        assert listener.get_message(timeout=20)["type"] == "psubscribe"
        assert celery("inspect", "ping") == {name: {"ok": "pong"} for name in names}
        assert listener.get_message(timeout=2) is None  # the time between two heartbeats
        assert not client.keys("*celery*")
    active = celery("inspect", "active")
    assert [[task["name"] for task in active[name]] for name in names] == [["fuzzyqp.work"]] * 2
    subprocess.run([*CELERY, "control", "shutdown"], cwd=lab.folder, env=lab.environment, capture_output=True)
    assert [worker.wait(60) for worker in busy_workers] == [0, 0]
    assert {(row["state"], row["attempts"]) for row in lab.rows()} == {("pending", 0)}
    assert not any(PASSWORD in worker.log() for worker in busy_workers)


def test_flower_shows_the_workers_and_their_tasks(lab, busy_workers):
    pytest.importorskip("flower")
    lab.environment["FLOWER_UNAUTHENTICATED_API"] = "true"
    port, ours = free_port(), "tasks?taskname=fuzzyqp.work"
    flower = lab.start("flower", "--address=127.0.0.1", f"--port={port}", command=CELERY)

    def api(path):
        with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}/api/{path}") as answer:
            return json.load(answer)
        return {}

    wait_for(lambda: len(api("workers?refresh=1")) == 2)
    lab.write("", "open")
    lab.write(study_text("unruly:slow", name="next", restarts=30))
    lab.submit()
    wait_for(lambda: any(re.search("stored [1-9]", task["result"] or "") for task in api(ours).values()))
    assert PASSWORD not in flower.log()


def test_purge_leaves_another_apps_queue_alone(lab, redis_server):
    lab.environment["FUZZYQP_BROKER"] = redis_server.url
    with redis_server.client() as client:
        client.rpush("celery", "their task")
        assert lab.start("purge", "--force", command=CELERY).wait() == 0
        assert client.llen("celery") == 1


def submit_as_user(lab, redis_server, rights):
    with redis_server.client() as client:
        client.execute_command(f"ACL SETUSER limited on >{PASSWORD} resetchannels +@all {rights}")
    lab.environment["FUZZYQP_BROKER"] = redis_server.url.replace("//", "//limited")
    lab.write(study_text())
    lab.submit()


@pytest.mark.parametrize(
    ("launcher", "rights"),
    [
        ("fuzzyqp", "~*fuzzyqp* ~_kombu.*"),
        ("celery", "~*"),
        ("fuzzyqp", "~* &* -publish"),
    ],
)
def test_a_redis_user_who_may_not_broadcast_does_the_jobs(lab, redis_server, launcher, rights):
    submit_as_user(lab, redis_server, rights)
    lab.launcher = launcher
    lab.finish(worker := lab.start_worker(1))
    assert lab.status()["done"] == 6
    assert re.search("Flower will not see this worker.*no permissions", worker.log())


def test_a_redis_user_who_may_not_take_messages_is_told_so(lab, redis_server):
    submit_as_user(lab, redis_server, "~* &* -brpop")
    assert re.search("refuses this worker.*brpop", lab("worker", "--workers", 1, status=3).stderr)


DEFAULT_START = """
import billiard.context, multiprocessing.context
for default in (billiard.context._default_context, multiprocessing.context._default_context):
    default._default_context = default.get_context({!r})
"""
METHOD_WITH_A_POOL = """
import concurrent.futures, multiprocessing

def start_method():
    return multiprocessing.get_start_method()

def pooled(problem, run):
    with concurrent.futures.ProcessPoolExecutor(1) as pool:
        run.details["started"] = pool.submit(start_method).result()
    return [0.0] * problem.n
"""


@pytest.mark.parametrize(
    ("launcher", "start"),
    [
        ("run", "spawn"),
        ("fuzzyqp", "forkserver"),
        ("celery", "spawn"),
    ],
)
def test_jobs_are_done_where_processes_are_not_forked_by_default(lab, monkeypatch, launcher, start):
    """As on macOS, and on Linux from Python 3.14."""
    site = str(lab.write(DEFAULT_START.format(start), "site/sitecustomize.py").parent)
    lab.write(METHOD_WITH_A_POOL, "with_pool.py")
    study = lab.write(study_text("vns", "with_pool:pooled", count=1, restarts=1))
    if launcher == "run":
        monkeypatch.setenv("PYTHONPATH", site)
        complete_study(study, lab.db, None, workers=1)
    else:
        lab.launcher = launcher
        lab.environment |= {"PYTHONPATH": site, "FUZZYQP_ALLOW": "with_pool"}
        lab.submit()
        lab.finish(lab.start_worker(1))
    rows = lab.rows()
    assert [(row["state"], row["attempts"]) for row in rows] == [("done", 1)] * 2
    assert rows[1]["details"]["started"] == start


PLAIN_APP = """
import os, pathlib, subprocess, time, celery

app = celery.Celery(broker=os.environ["FUZZYQP_BROKER"])
app.conf.worker_max_memory_per_child = 1  # in KB

@app.task(time_limit=4)
def batch():
    pathlib.Path("began").write_text(str(subprocess.Popen(["sleep", "1000"]).pid))
    for job in range(100):
        time.sleep(0.1)
        pathlib.Path(f"job-{job}").touch()

@celery.signals.worker_ready.connect
def begin(**_):
    batch.delay()
"""


def test_what_celerys_own_limits_cannot_do(lab, redis_server):
    """The reasons for the watchdog. If this fails with a later Celery, a part of the watchdog can go."""
    lab.environment["FUZZYQP_BROKER"] = redis_server.url
    lab.write(PLAIN_APP, "plain.py")
    worker = lab.start("-A", "plain", "worker", "-c", 1, "--without-mingle", command=CELERY[:1])
    wait_for(lambda: "Hard time limit" in worker.log() and "TimeLimitExceeded" in worker.log())
    time.sleep(0.5)
    # Its memory limit never stopped the task, and its time limit ended a batch of which no job was slow.
    assert 5 < len(list(lab.folder.glob("job-*"))) < 100
    worker.send_signal(signal.SIGTERM)
    worker.wait()
    # What the task started has outlived both the task and the worker.
    assert psutil.Process(int((lab.folder / "began").read_text())).status() == psutil.STATUS_SLEEPING


CALLER = """
import gc, logging, os, signal, sys, celery

def state():
    loggers = [logging.getLogger(name) for name in ("", "fuzzyqp", "celery", "kombu", "multiprocessing")]
    return (
        dict(os.environ),
        [(log.level, log.disabled, log.propagate, log.handlers[:]) for log in loggers],
        [signal.getsignal(number) for number in signal.Signals],
        celery.current_app.main, gc.get_threshold(), sys.path[:], sys.stdout, sys.stderr, os.getcwd(),
    )

theirs = celery.Celery("theirs")
before = state()
import fuzzyqp_study, fuzzyqp_worker.app
assert fuzzyqp_study.run_study("study.toml", workers=1).done == 2
for was, now in zip(before, state()):
    assert was == now, (was, now)
"""


def test_the_library_leaves_the_callers_process_alone(lab, redis_server):
    lab.environment |= {"FUZZYQP_BROKER": redis_server.url, "CELERY_BROKER_URL": f"redis://127.0.0.1:{free_port()}"}
    lab.environment = {key: value for key, value in lab.environment.items() if not key.endswith("_THREADS")}
    lab.write(study_text("unruly:slow", count=1))
    caller = lab.start("-c", CALLER, command=[sys.executable])
    assert caller.wait() == 0, caller.log()
