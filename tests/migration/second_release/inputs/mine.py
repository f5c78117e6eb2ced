import os
import time

from mine_points import corner


def pick(problem, run, aim=0.5):
    """The nearer `aim` is to 0.7, the better its point. It needs the unit box."""
    time.sleep(float(os.environ.get("MINE_PAUSE", 0)))
    miss = min(1.0, abs(aim - 0.7) + 0.1 * run.rng.random())
    run.details["miss"] = miss
    return corner(problem) * (1 - miss) + 0.5 * miss


def flawed(problem, run, flaw="raises"):
    if problem.n == 2 and flaw == "raises":
        raise ValueError("not for two variables")
    if problem.n == 2 and flaw == "no point":
        return None
    run.record(run.start)
    if problem.n == 2 and flaw == "late":
        time.sleep(0.7)
        return run.descend(run.start)
    return run.start


flawed.trapezoids = True
flawed.random = False
