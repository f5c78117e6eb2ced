"""From `fuzzyqp run` to the report of twelve trivial jobs, beside another release. Usage: first_report.py PYTHON

PYTHON is the interpreter of the other installation. The two take turns, after one run each that compiles the engines.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

ROUNDS = 5
STUDY = """
name = "trivial"
seed = 1
restarts = 2

[[instances]]
generator = "random"
n = 4
count = 3

[[methods]]
name = ["vns", "nasseri"]
"""


def seconds_to_report(python: str) -> float:
    """In an empty folder, so that the database and the broker are made afresh."""
    environment = {key: value for key, value in os.environ.items() if not key.startswith("FUZZYQP_")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [os.path.abspath(python), "-m", "fuzzyqp_cli", "run", "study.toml"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(STUDY)
        began = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        seconds = time.perf_counter() - began
        assert Path(folder, "reports/trivial/index.html").exists()
    return seconds


if __name__ == "__main__":
    pythons = sys.argv[1], sys.executable
    turns = [[seconds_to_report(python) for python in pythons] for _ in range(1 + ROUNDS)]
    theirs, ours = map(median, zip(*turns[1:], strict=True))
    print(f"{'from run to the report':40}{theirs:12.2f} s{ours:12.2f} s{ours / theirs:8.2f}×")
