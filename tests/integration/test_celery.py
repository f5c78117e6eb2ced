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


def test_inspect_shows_the_workers_and_shutdown_hands_their_jobs_back(lab, busy_workers):
    def celery(*words):
        command = [*CELERY, *words, "--json", "--timeout", "20", "--destination", ",".join(names)]
        return json.loads(subprocess.check_output(command, cwd=lab.folder, env=lab.environment))

    names = [f"fuzzyqp-{busy_workers[0].pid}@{socket.gethostname()}", "theirs@here"]
    assert celery("inspect", "ping") == {name: {"ok": "pong"} for name in names}
    active = celery("inspect", "active")
    assert [[task["name"] for task in active[name]] for name in names] == [["fuzzyqp.work"]] * 2
    subprocess.run([*CELERY, "control", "shutdown"], cwd=lab.folder, env=lab.environment, capture_output=True)
    assert [worker.wait(60) for worker in busy_workers] == [0, 0]
    assert {(row["state"], row["attempts"]) for row in lab.rows()} == {("pending", 0)}
    assert not any(PASSWORD in worker.log() for worker in busy_workers)


@pytest.mark.chaos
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
