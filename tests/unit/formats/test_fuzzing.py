"""Whatever the bytes, a parser gives a problem or a clear error."""

import contextlib
import os
import random
import re

import pytest

import fuzzyqp
from fuzzyqp_producer.submitting import expand
from fuzzyqp_report.evidence.result_tables.reading import read_results
from fuzzyqp_report.options import TableOptions
from lab import study_text
from samples import QPLIB, SHEET, TEXT, read

pytestmark = pytest.mark.filterwarnings("ignore::fuzzyqp.FuzzyQPWarning")
ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "400"))
PIECES = [
    *"()[]{},;:/*^+-=<>#`\"'\\\n\t .e%\0é²−",
    *("", "0", "-1", "1e999", "1e-999", "nan", "inf", "-inf", "9" * 400, "1,5", "1/0", "(1,2,3)", "x1", "null", "[]"),
    *("free", "end", "min", "RHS", "RANGES", "true", "٣", "\\ud800"),
]


def mutations(text, rounds=ROUNDS):
    rng, words = random.Random(0), re.findall(r"\w+|\W", text)
    for _ in range(rounds):
        changed = words.copy()
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(changed))
            changed[at : at + rng.choice([0, 1, 1, 1, 5])] = [rng.choice(PIECES if rng.random() < 0.6 else words)]
        yield "".join(changed)


@pytest.mark.parametrize("kind", ["json", "fqp", "csv", "mps", "lp", "qplib", "in"])
def test_problem_files(tmp_path, kind):
    texts = {
        "fqp": TEXT + "0 <= x1, x2 <= 3\nx2 free",
        "csv": SHEET + "upper,,3,none",
        "qplib": QPLIB,
        "in": "2\n1 2\n3 4\n4 5",
    }
    if kind not in texts:
        problem = fuzzyqp.generate(n=2, spread=0.5 * (kind == "json")).replace(lb=[None, 1], ub=[2, 3], constant=1)
        fuzzyqp.write(problem, tmp_path / f"p.{kind}")
        texts[kind] = (tmp_path / f"p.{kind}").read_text()
    accepted = 0
    for text in mutations(texts[kind]):
        with contextlib.suppress(fuzzyqp.FuzzyQPError):
            problem = read(tmp_path, f"p.{kind}", text)
            accepted += 1
            fuzzyqp.solve(problem, max_iter=1)
    assert 0 < accepted < ROUNDS


@pytest.mark.parametrize("kind", ["fqp", "csv", "mps", "lp", "qplib"])
def test_discrete_problem_files(tmp_path, kind):
    problem = fuzzyqp.Problem(c=[1, 2, 3], ub=[1, 4, 5], integer=[1, 1, 0], buy_in=[0, 2, 3])
    fuzzyqp.write(problem.replace(max_nonzero=1, counted=[1, 1, 0]), tmp_path / f"p.{kind}")
    sets = "x1 ∈ {0, 1, ..., 3}, x2 ∈ ℤ₊\nx3 = 0 or |x3| >= 1 and integer" * (kind == "fqp")
    accepted = 0
    for text in mutations((tmp_path / f"p.{kind}").read_text().partition("note,")[0] + sets, ROUNDS // 4):
        with contextlib.suppress(fuzzyqp.FuzzyQPError):
            accepted += bool(read(tmp_path, f"p.{kind}", text).n)
    assert 0 < accepted < ROUNDS // 4


@pytest.mark.parametrize(
    "text",
    [
        'problem,a,b\np,1.5,"(1, 2, 3)"\nq,failed,2\n',
        "instance,method,low,mode,high,seconds,sense,n\np,a,1,2,3,0.5,min,4\np,b,1,2,4,1,min,4\n",
    ],
)
def test_results_files(lab, text):
    accepted = 0
    for changed in mutations(text):
        with contextlib.suppress(fuzzyqp.FuzzyQPError):
            accepted += bool(read_results(lab.write(changed, "r.csv"), TableOptions("min")).contenders)
    assert 0 < accepted < ROUNDS


def test_study_files(lab):
    accepted = 0
    for changed in mutations(
        study_text("vns\nt_max = [1, 2]\nlabel = 'a'".replace("[1, 2]", "[1]"), count=1, top="timeout = 5")
    ):
        with contextlib.suppress(fuzzyqp.FuzzyQPError), expand(lab.write(changed)):
            accepted += 1
    assert 0 < accepted < ROUNDS
