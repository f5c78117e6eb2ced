"""Trust before any import, declared support, and the guards of a job outside a worker."""

import contextlib
import sys
import time

import pytest

import fuzzyqp
from fuzzyqp.methods.context import Budget
from fuzzyqp.methods.endings import NoSolution
from fuzzyqp.methods.registry import find_method, origin_of
from fuzzyqp.methods.support import Support
from fuzzyqp.model.features import Feature
from fuzzyqp_db.records import Configuration
from fuzzyqp_worker.solving.lone_job import run_lone_job

BOX = fuzzyqp.Problem(c=[1], ub=1)


@pytest.mark.parametrize(
    ("name", "message"),
    [("unvetted:stay", "add --allow unvetted"), ("unvetted.py:stay", "--allow unvetted"), ("unvetted", "unknown")],
)
def test_a_stored_name_imports_nothing_until_it_is_allowed(tmp_path, name, message):
    (tmp_path / "unvetted.py").write_text("def stay(problem, run): return run.start")
    origin = origin_of(name, tmp_path)
    assert origin.needs_trust
    with pytest.raises(fuzzyqp.FuzzyQPError, match=message):
        origin.load_if_allowed(["another"])
    assert "unvetted" not in sys.modules


def test_sources_are_read_without_an_import_and_have_the_methods_revision(tmp_path):
    code = b"def stay(problem, run): return run.start"
    (tmp_path / "vetted.py").write_bytes(code)
    origin = origin_of("vetted:stay", tmp_path)
    sources = origin.sources()
    assert sources.files == {"vetted.py": code}
    assert "vetted" not in sys.modules
    assert origin.load_if_allowed(["vetted"]).revision == sources.revision


def test_only_what_is_listed_is_supported():
    problem = fuzzyqp.Problem(c=[1], A=[[1]], b=[1], lb=-1)
    support = Support({Feature.ROWS}, hints={Feature.NEGATIVE_VARIABLES: "shift them", Feature.TRAPEZOIDS: "unsaid"})
    with pytest.raises(NoSolution) as refusal:
        support.check("mine", problem)
    assert refusal.value.status == "unsupported"
    assert refusal.value.message == "mine does not support variables that may be negative; shift them"


def stubborn(problem, run, naps=0):
    for _ in range(naps):
        with contextlib.suppress(Exception):
            time.sleep(0.05)
    return [0]


def lone_job(naps, timeout, memory_limit):
    configuration = Configuration("", "stubborn", "", {"naps": naps}, None, True, "", timeout, memory_limit)
    return run_lone_job(BOX, find_method(stubborn), configuration, 0, Budget())


def test_a_job_outside_a_worker_has_its_guards():
    assert lone_job(8, 60, 1e6).status == "solved"
    with pytest.raises(fuzzyqp.FuzzyQPError, match=r"timeout of 0\.1 s"):
        lone_job(600, 0.1, None)
    with pytest.raises(fuzzyqp.FuzzyQPError, match="memory limit of 20 MB"):  # Python with NumPy needs more
        lone_job(600, 60, 20)
