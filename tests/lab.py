"""A folder in which the real `fuzzyqp` command is run."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from pathlib import Path

import psutil

import warm_start
from fuzzyqp_db.connection.database import Database, NoDatabaseError
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_study.running import submit_study
from fuzzyqp_study.status import read_status
from servers import wait_for

COMMAND = str(Path(sys.executable).with_name("fuzzyqp"))
CELERY = [str(Path(sys.executable).with_name("celery")), "-A", "fuzzyqp_worker.app"]
SHORT_LEASE = 5  # seconds, for the tests that wait one out


def study_text(*methods, name="s", restarts=2, count=3, n=6, top=""):
    """A study on random instances. Each method is its name, and then any further lines of its table."""
    tables = "".join('[[methods]]\nname = "{}"\n{}\n'.format(*text.partition("\n")[::2]) for text in methods or ["vns"])
    instances = f'[[instances]]\ngenerator = "random"\nn = {n}\nskew = 0.5\ncount = {count}\n'
    return f"name = {json.dumps(name)}\nseed = 1\nrestarts = {restarts}\n{top}\n{instances}{tables}"


def answers(rows):
    assert len({row["job"] for row in rows}) == len(rows)
    return [(row["job"], row["state"], row["status"], row["x"], row["objective"]) for row in rows]


class Lab:
    launcher = "fuzzyqp"
    command = COMMAND
    is_warm = False  # whether commands start with their libraries loaded, which no benchmark's may

    def __init__(self, folder):
        self.folder, self._mark, self._started = folder, uuid.uuid4().hex, []
        self.environment = {key: value for key, value in os.environ.items() if not key.startswith("FUZZYQP_")}
        self.environment |= {"LAB_MARK": self._mark, "FUZZYQP_ALLOW": "unruly"}
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)
        shutil.copy(Path(__file__).with_name("unruly.py"), folder)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.survivors():
            with contextlib.suppress(psutil.Error):
                process.terminate()
        for process in self._started:
            process.kill()
            process.wait()

    def write(self, text, name="study.toml"):
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def __call__(self, *arguments, status=0):
        with tempfile.NamedTemporaryFile("r") as stdout, tempfile.NamedTemporaryFile("r") as stderr:
            process = self._launch([self.command, *arguments], stdout.name, stderr.name)
            done = subprocess.CompletedProcess(process.args, process.wait(), stdout.read(), stderr.read())
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr, done.stderr
        return done

    def submit(self, name="study.toml", **options):
        """What `fuzzyqp submit` does, without the time that a process takes to start."""
        submit_study(self.folder / name, self.db, self.environment.get("FUZZYQP_BROKER"), **options)

    def compute(self, *options):
        """`run`, without the time that its report takes. Returns what `submit` said."""
        submitted = self("submit", "study.toml")
        self("worker", "--drain", *options)
        return submitted.stdout

    def start(self, *arguments, prefix=(), command=(COMMAND,)):
        log = self.folder / f"process-{len(self._started)}.log"
        log.write_text("")
        process = self._launch([*prefix, *command, *arguments], log, log)
        process.log = log.read_text
        return process

    def _launch(self, words, stdout, stderr):
        words = list(map(str, words))
        if self.is_warm and words[0] in (COMMAND, CELERY[0]) and warm_start.suits(self.environment):
            process = warm_start.WarmProcess(words, self.folder, self.environment, stdout, stderr)
        else:
            with open(stdout, "a") as out, open(stderr, "a") as err:
                process = subprocess.Popen(
                    words, cwd=self.folder, env=self.environment, stdout=out, stderr=err, start_new_session=True
                )
        self._started.append(process)
        return process

    def start_worker(self, processes=2, prefix=(), wait=True):
        """A worker of the lab's `launcher`. Ours drains, and Celery's goes on until `finish` stops it."""
        if self.launcher == "celery":
            worker = self.start("worker", "-c", processes, "-n", uuid.uuid4().hex, prefix=prefix, command=CELERY)
        else:
            worker = self.start("worker", "--drain", "--workers", processes, prefix=prefix)
        wait_for(lambda: not wait or "working on" in worker.log() or worker.poll() is not None, "the worker to start")
        return worker

    def finish(self, *workers):
        """Wait for the workers to end well."""
        for worker in workers:
            if worker.args.count(CELERY[0]):
                wait_for(lambda: all(study["ended"] for study in read_status(self.db)["studies"]), seconds=150)
                worker.terminate()
            assert worker.wait(150) == 0, worker.log()
            assert "fuzzyqp_worker/" not in worker.log(), worker.log()  # Celery logs tracebacks of its own

    def survivors(self):
        """The living processes that this lab started, however indirectly."""
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                # A fork shows the environment that its program began with, so its folder has to tell.
                is_fork = warm_start.__file__ in process.cmdline() and Path(process.cwd()) == self.folder
                if is_fork or process.environ().get("LAB_MARK") == self._mark:
                    found.append(process)
        return found

    @property
    def db(self):
        return self.environment.get("FUZZYQP_DB", self.folder / "fuzzyqp.sqlite")

    def status(self, name="s"):
        with contextlib.suppress(NoDatabaseError):
            for study in read_status(self.db)["studies"]:
                if study["name"] == name:
                    return study
        return dict.fromkeys(("total", "pending", "running", "done", "failed"), 0)

    def wait_until(self, state, at_least, name="s", seconds=90):
        wait_for(lambda: self.status(name)[state] >= at_least, f"{at_least} jobs to be {state}", seconds)

    def rows(self, name="s", db=None):
        with Database(db or self.db) as database, open_study(database, name) as reader:
            return list(reader.records(traces=True))
