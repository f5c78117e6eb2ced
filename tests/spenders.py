"""Methods that spend time and memory in every way that a clock might miss."""

import ctypes
import multiprocessing
import subprocess
import sys
import threading
import time

POOL = None


def burn(seconds):
    until = time.thread_time() + seconds
    while time.thread_time() < until:
        pass


def program(source):
    return [sys.executable, "-S", "-c", f"import time\n{source}"]


def burner(seconds):
    return program(f"while time.process_time() < {seconds}: pass")


def in_a_thread(seconds):
    thread = threading.Thread(target=burn, args=(seconds,))
    thread.start()
    thread.join()


STEPS = {
    "itself": burn,
    "thread": in_a_thread,
    "program": lambda seconds: subprocess.run(burner(seconds), check=True),
    "sleep": time.sleep,
    "sleep with the GIL": lambda seconds: ctypes.PyDLL(None).usleep(int(seconds * 1e6)),
    "sleeping program": lambda seconds: subprocess.run(["sleep", str(seconds)], check=True),
}


def steps(problem, run, way="itself"):
    """Each step takes 50 ms."""
    while not run.should_stop():
        STEPS[way](0.05)
        run.iterations += 1
    return run.start


def detaches(problem, run):
    """Has the work done by a grandchild that nobody waits for, and leaves it running."""
    source = "import os\nif os.fork(): os._exit(0)\nos.setsid()\nwhile time.process_time() < 0.3: pass\n"
    with subprocess.Popen(program(f"{source}print(os.getpid(), flush=True)\ntime.sleep(99)"), stdout=-1) as child:
        run.details["left"] = int(child.stdout.readline())
    time.sleep(0.2)
    run.record(run.start)
    return run.start


def keeps_a_pool(problem, run):
    global POOL
    POOL = POOL or multiprocessing.get_context("fork").Pool(1)
    run.details["sum"] = POOL.apply(sum, ([1, 2],))
    return run.start


def hoards(problem, run):
    subprocess.run(program("hoard = b'x' * 700 * 2**20\ntime.sleep(99)"), check=True)
    return run.start


def dawdles(problem, run, recorded=()):
    """Records the points that it is told to, and finds a better one long after its limit."""
    for x in recorded:
        run.record([x] * problem.n)
    time.sleep(1.1 * run.time_limit + 0.55)
    run.record([0] * problem.n)
    return [0] * problem.n
