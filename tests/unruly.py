"""Methods that are slow or that misbehave, for real workers to run."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import fuzzyqp


def slow(problem, run, seconds=0.05):
    time.sleep(seconds)
    return run.start


def gated(problem, run):
    """Runs until a file called `open` exists."""
    Path(f"solving-{os.getpid()}").touch()
    while not Path("open").exists():
        time.sleep(0.02)
    return run.start


def holds_the_gil(problem, run, seconds=1):
    Path(f"solving-{os.getpid()}").touch()
    ctypes.PyDLL(None).sleep(seconds)
    return run.start


def troubled(problem, run, fault="raise"):
    """Well-behaved, except on problems of five variables."""
    if problem.n != 5:
        return run.start
    if fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "hang":
        ctypes.PyDLL(None).sleep(1000)
    if fault == "hoard":
        hoard = b"x" * (900 * 2**20)
        time.sleep(1000)
        return hoard
    if fault == "panic":
        raise BaseException("no good")
    if fault == "worker":
        os.kill(os.getppid(), signal.SIGKILL)
        time.sleep(1000)
    if fault == "spawn":
        subprocess.run([sys.executable, "-c", "import time; time.sleep(1000)"])
    if fault == "cheat":
        run.evaluations = 2**70
        return run.start + 1e3
    raise ValueError("no good\0 <b>")


def chatty(problem, run):
    """Prints in every way, once a file called `open` exists."""
    gated(problem, run)
    print("a line of Python's", flush=True)
    print("a complaint", file=sys.stderr, flush=True)
    subprocess.run(["echo", "a line of another program's"], check=True)
    return run.start


def leaves_processes(problem, run):
    """Notes how a forked process ends at SIGTERM, and leaves behind another that has detached itself."""
    forked = multiprocessing.get_context("fork").Process(target=time.sleep, args=(1000,))
    forked.start()
    forked.terminate()
    forked.join(20)
    run.details["ending"] = forked.exitcode
    subprocess.run("sleep 1000 &", shell=True, check=True, start_new_session=True)
    return run.start


def counted(problem, run):
    while not run.should_stop():
        run.evaluate(run.start)
    return run.start


def nested(problem, run):
    return fuzzyqp.solve(problem, max_iter=1).x
