"""What `make lowest` runs, in an environment with the lowest versions that pyproject.toml allows."""

import os
import re
import subprocess
import sys
import tempfile
import urllib.request
from importlib import metadata
from pathlib import Path

import pandas
from packaging.requirements import Requirement
from packaging.version import Version

import fuzzyqp
from fuzzyqp.methods.engines.choice import ENGINES
from fuzzyqp.methods.registry import BUILT_IN

COMMAND = Path(sys.executable).with_name("fuzzyqp")
ENVIRONMENT = {key: value for key, value in os.environ.items() if not key.startswith("FUZZYQP_")}
EXAMPLES = Path(__file__).parents[1] / "examples"
INSTANCES = """
name = "lowest"
restarts = 1

[[instances]]
generator = "random"
n = [5, 12]
m = 4
curvature = ["convex", "indefinite"]
spread = 0.2
skew = 0.5
count = 2
"""
METHOD = """
[[methods]]
name = "{name}"

[[methods]]
name = "{name}"
label = "{name} timed"
time_limit = {seconds}
"""


def check_versions():
    """A bound that the resolver cannot reach is one that nothing tests."""
    for requirement in map(Requirement, metadata.requires("fuzzyqp")):
        for bound in requirement.specifier:
            if bound.operator == ">=":
                installed = metadata.version(requirement.name)
                assert Version(installed) == Version(bound.version), f"{requirement} gave {installed}"


def command(folder, *arguments):
    subprocess.run([COMMAND, *arguments], cwd=folder, env=ENVIRONMENT, stdout=subprocess.DEVNULL, check=True)


def check_study(folder):
    # A short limit stops the libraries in the middle of their work, but SCIP needs longer for its first point.
    methods = [METHOD.format(name=name, seconds=5 if name == "scip" else 0.2) for name in BUILT_IN]
    (folder / "study.toml").write_text(INSTANCES + "".join(methods))
    command(folder, "run", "study.toml")
    command(folder, "export", "lowest", "--traces", "--out", "rows.parquet")
    rows = pandas.read_parquet(folder / "rows.parquet")
    assert set(rows.method) == set(BUILT_IN)
    faulty = rows[(rows.state != "done") | (rows.status != "solved")]
    assert faulty.empty, faulty[["method", "instance", "status", "message"]].to_string()
    assert "kheirfam timed" in (folder / "reports/lowest/index.html").read_text()


def check_page(folder):
    arguments = [COMMAND, "serve", "--port", "0"]
    with subprocess.Popen(arguments, cwd=folder, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+/", server.stderr.readline())[0]
            with urllib.request.urlopen(address) as page:
                assert b"lowest" in page.read()
        finally:
            server.terminate()


def check_workbook(folder):
    command(folder, "convert", EXAMPLES / "two-products.json", "problem.xlsx")
    original = fuzzyqp.solve(fuzzyqp.read(EXAMPLES / "two-products.json"), seed=1)
    converted = fuzzyqp.solve(fuzzyqp.read(folder / "problem.xlsx"), seed=1)
    assert converted.x.tolist() == original.x.tolist()


if __name__ == "__main__":
    check_versions()
    for engine in ENGINES:
        engine.compile()
    with tempfile.TemporaryDirectory() as scratch:
        check_workbook(Path(scratch))
        check_study(Path(scratch))
        check_page(Path(scratch))
    print("All is well at the lowest versions.")
