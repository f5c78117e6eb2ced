"""The first release's files keep their meaning, and programs written against it keep working."""

import hashlib
import json
import warnings

import pytest

import fuzzyqp
import release_surface
from fuzzyqp_db.codec.digests import content_digest
from fuzzyqp_db.codec.identity import jobs_of
from fuzzyqp_db.codec.packing import unpack_problem
from fuzzyqp_producer.submitting import expand
from release_surface import problem_values


@pytest.fixture(scope="module")
def promised(release):
    return json.loads((release.folder / "surface.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("part", ["commands", "routes"])
def test_all_that_it_offered_is_offered(promised, part):
    assert sorted(set(promised[part]) - set(getattr(release_surface, part)())) == []


def test_the_commands_and_options_of_the_second_release_are_offered(second_release):
    assert sorted(set(second_release.json("commands")) - set(release_surface.commands())) == []


def test_its_outputs_have_all_their_keys(promised, release, inputs):
    outputs = release_surface.outputs(inputs.folder, release.restore("sqlite", inputs.db))
    assert sorted(set(promised["outputs"]) - set(outputs)) == []


def test_its_problem_files_read_the_same_and_keep_their_digests(release):
    for name, then in release.json("problems").items():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*quadprog", fuzzyqp.FuzzyQPWarning)
            problem = fuzzyqp.read(release.folder / name)
        assert problem_values(problem) == then["values"], name
        assert content_digest(problem) == then["digest"], name


def test_the_problems_that_it_packed_open_whole(release):
    for name, then in release.json("problems").items():
        problem = unpack_problem(bytes.fromhex(then["packed"]))
        assert problem_values(problem) == then["values"] | {"name": None}, name
        assert content_digest(problem) == then["digest"], name


@pytest.mark.parametrize("name", ["quickstart", "paper", "tuning"])
def test_its_example_studies_have_the_same_instances_and_jobs(release, lab, name):
    then = release.json("examples")[name]
    with expand(lab.write(then["source"])) as expanded:
        study = expanded.study
    assert [[i.name, i.base, i.digest, i.attributes] for i in study.instances] == then["instances"]
    jobs = [list(jobs_of(study, index)) for index in range(len(study.instances))]
    assert hashlib.sha256(json.dumps(jobs).encode()).hexdigest() == then["jobs"]
    for entry, (label, method, digest) in zip(study.configurations, then["configurations"], strict=True):
        assert (entry.label, entry.method) == (label, method)
        assert (entry.digest == digest) == (entry.revision == "1" and entry.time_limit is None)
