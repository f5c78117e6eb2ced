"""The commands on single problems, and exports."""

import csv
import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fuzzyqp
import fuzzyqp_study
from lab import study_text
from oracles import METHODS, TWO_PRODUCTS


def test_the_template_solves_and_reads_well(lab):
    lab("init")
    lab("init", "p.fqp")
    assert lab("solve", "p.fqp").stdout.splitlines()[1:] == lab("solve", "problem.xlsx").stdout.splitlines()[1:]
    shown = lab("solve", "p.fqp", "--restarts", 2, "--alpha-cuts", "--certify", "--plot", "p.png").stdout
    for part in ("(-3.73, -2.0875, -0.445)", "bread", "0.85", "after its 100 iterations", "seed 1", "proved", "exact"):
        assert part in shown
    assert (lab.folder / "p.png").read_bytes().startswith(b"\x89PNG")


def test_solve_as_json_and_its_exit_statuses(lab):
    lab.write(json.dumps(TWO_PRODUCTS | {"b": [0.5, 4]}), "p.json")
    answer = json.loads(lab("solve", "p.json", "--method", "all", "--set", "max_iter=2", "--seed", 7, "--json").stdout)
    assert (answer["status"], answer["method"], answer["seed"], answer["binding"]) == ("solved", "vns", 7, ["row1"])
    assert answer["objective"] == pytest.approx([-2.5, -1.75, -1])
    assert [result["method"] for result in answer["results"]] == METHODS
    lab.write('{"c": [-1]}', "endless.json")
    assert json.loads(lab("solve", "endless.json", "--json", status=1).stdout)["status"] == "unbounded"
    assert "did you mean 't_max'" in lab("solve", "p.json", "--set", "tmax=1", status=2).stderr
    assert "there is no such file" in lab("solve", "absent.json", status=2).stderr


def test_generate_writes_what_python_generates(lab):
    paths = lab("generate", "--n", 4, "--count", 2, "--seed", 5, "--format", "fqp").stdout.split()
    assert np.array_equal(fuzzyqp.read(lab.folder / paths[1]).Q, fuzzyqp.generate(6, n=4).Q)


def test_results_display_in_a_notebook():
    result = fuzzyqp.solve(fuzzyqp.Problem(**TWO_PRODUCTS, variables=["<script>", "y"]))
    assert "&lt;script&gt;</th>" in result._repr_html_()
    assert result.objective._repr_html_() in result._repr_html_()


@pytest.mark.parametrize("package", ["fuzzyqp", "fuzzyqp_study"])
def test_numpy_waits_until_a_public_name_is_used(package):
    program = f"""
import sys, fuzzyqp_cli.views, fuzzyqp_study.status, {package} as package
assert set(package.__all__) <= set(dir(package)) and not hasattr(package, "absent")
assert "numpy" not in sys.modules
assert [getattr(package, name).__name__ for name in package.__all__] == package.__all__
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_every_export_and_the_data_frame_agree(lab, db):
    path = lab.write(study_text('vns\nlabel = "=1+1"', "nasseri"))
    study = fuzzyqp_study.run_study(path, db=db, workers=1, out=lab.folder / "report")
    assert (study.done, study.total, study.report["comparisons"][0]["a"]) == (12, 12, "=1+1")
    lines = [
        json.loads(line) for line in lab("export", "s", "--db", db, "--format", "jsonl", "--traces").stdout.splitlines()
    ]
    assert all(row["trace"][-1][2:] == row["objective"] for row in lines)
    flat = list(csv.DictReader(io.StringIO(lab("export", "s", "--db", db).stdout)))
    assert (flat[0]["label"], json.loads(flat[0]["x"])) == ("'=1+1", lines[0]["x"])
    lab("export", "s", "--db", db, "--out", "s.parquet", "--traces")
    modes = [row["objective"][1] for row in lines]
    frame = fuzzyqp_study.load_results("s", db=db)
    assert [float(row["mode"]) for row in flat] == pd.read_parquet(lab.folder / "s.parquet")["mode"].tolist() == modes
    assert (frame["mode"].tolist(), set(frame["attributes.n"])) == (modes, {6})
    lab("export", "s", "--db", db, "--out", "s.csv")
    compared = json.loads(lab("compare", "s.csv", "--json").stdout)
    assert compared["sentences"] == study.report["sentences"]
    assert "did you mean 's'" in lab("export", "ss", "--db", db, status=2).stderr
