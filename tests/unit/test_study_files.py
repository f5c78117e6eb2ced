import json
import re

import pytest

from fuzzyqp import FuzzyQPError
from fuzzyqp_producer.submitting import expand
from lab import study_text
from oracles import TWO_PRODUCTS

FILES = '[[instances]]\nfiles = "{}"\n{}\n[[methods]]\nname = "vns"'


def expanded(lab, text):
    with expand(lab.write(text)) as result:
        return result.study


def test_labels_show_what_tells_siblings_apart(lab):
    methods = (
        "vns\nmax_iter = [50, 200]\nt_max = 3",
        "nasseri",
        'vns\nlabel = "mine"',
        "luozhong\ntime_limit = [0.5, 2]",
    )
    assert [entry.label for entry in expanded(lab, study_text(*methods)).configurations] == [
        "vns(max_iter=50)",
        "vns(max_iter=200)",
        "nasseri",
        "mine",
        "luozhong(time_limit=0.5)",
        "luozhong(time_limit=2)",
    ]


def test_a_timeout_a_label_and_a_spelled_out_default_are_no_part_of_a_jobs_identity(lab):
    plain, dressed, limited = (
        expanded(lab, study_text(method)).configurations[0].digest
        for method in ("vns", 'vns\ntimeout = 5\nlabel = "x"\nt_max = 10', "vns\ntime_limit = 1")
    )
    assert plain == dressed != limited


def test_adding_instances_changes_no_other(lab):
    few, many = (expanded(lab, study_text(n=n, count=count)).instances for n, count in ((6, 2), ([4, 6], 3)))
    assert len(many) == 6
    assert all(instance in many for instance in few)


def test_spreads_of_one_problem_and_copies_of_one_file_share_a_base(lab):
    generated = expanded(lab, study_text(n="6\nspread = [0.1, 0.3]", count=2)).instances
    assert (len({i.digest for i in generated}), len({i.base for i in generated})) == (4, 2)
    for name, c in (("a/p", 1), ("b/p", 2), ("b/q", 2)):
        lab.write(json.dumps({"c": [c]}), f"{name}.json")
    read = expanded(lab, FILES.format("*/*.json", "spread = [0.1, 0.2]")).instances
    assert len({i.name for i in read}) == len({i.digest for i in read}) == 6
    assert [i.base for i in read] == ["a/p.json"] * 2 + ["b/p.json"] * 4


def test_references_are_read_as_a_spreadsheet_saves_them(lab):
    lab.write(json.dumps(TWO_PRODUCTS), "P.json")
    (lab.folder / "optima.csv").write_text("Optima\r\n\r\nName;Value\r\np;−2,0875\r\n", "utf-16")
    assert expanded(lab, FILES.format("*.json", 'reference = "optima.csv"')).instances[0].reference == -2.0875


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_study_as_a_word_processor_saves_it(lab, encoding):
    clean = study_text("vns\nmax_iter = 5")
    typed = clean.replace("max_iter = 5", 'Max_Iter = "5"').replace('"vns"', "“VNS”").replace("\n", "\r\n")
    (lab.folder / "typed.toml").write_bytes(typed.encode(encoding))
    with expand(lab.folder / "typed.toml") as result:
        assert result.study.configurations == expanded(lab, clean).configurations


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (study_text("nasserri"), "[[methods]] 1: unknown method 'nasserri'; did you mean 'nasseri'?"),
        (
            study_text("vns", "vns\nmaxiter = 3"),
            "[[methods]] 2: vns: unknown parameter 'maxiter'; did you mean 'max_iter'",
        ),
        (study_text("vns", "vns"), "2 configurations have the label 'vns'"),
        (study_text("vns\nt_max = []"), "t_max: an empty list"),
        (study_text("vns\nt_max = { value = [1, 2] }"), "t_max should be a valid integer, not [1, 2]"),
        (study_text("vns\nrestarts = 3"), "restarts is for the whole study"),
        (study_text("vns\ntime_limit = 5\ntimeout = 2"), "would kill every job"),
        (study_text(top="restart = 3"), "did you mean 'restarts'"),
        (study_text(top="time_limit = nan"), "time_limit must be a positive number"),
        (study_text(top="time_limit = 0,5"), "numbers need a decimal point"),
        (study_text(restarts=0), "restarts must be a whole number from 1"),
        (study_text(n="6\ncurvature = 'convx'"), "did you mean 'convex'"),
        (study_text(n="6\nspread = nan"), "spread should be a finite number"),
        (study_text(n=[6, 6]), "is in the study 2 times"),
        (study_text(n=10**6), "nonzeros; the limit is 50,000,000"),
        (study_text(count=10**6, restarts=10**6), "1,000,000,000,000 jobs, and the limit is 20,000,000"),
        (FILES.format("nothing/*.json", ""), "files = 'nothing/*.json' matches no file"),
        (FILES.format("bad.json", ""), "bad.json: c[0]: (2, 1, 3) has low > mode"),
        (FILES.format("bad.json", "sprad = 1"), "did you mean 'spread'"),
        ('name = "s"', "at least one [[instances]] table"),
    ],
)
def test_a_bad_study_is_refused_with_its_place_and_cause(lab, text, message):
    lab.write('{"c": [[2, 1, 3]]}', "bad.json")
    with pytest.raises(FuzzyQPError, match="study.toml: .*" + re.escape(message)):
        expanded(lab, text)


def test_bad_input_stores_nothing(lab):
    lab.write('{"c": [1, NaN]}', "bad.json")
    lab.write(study_text() + '[[instances]]\nfiles = "bad.json"')
    assert "c[1] is NaN" in lab("run", "study.toml", status=2).stderr
    assert not list(lab.folder.glob("*.sqlite*"))
