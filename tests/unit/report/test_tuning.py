"""The report of a parameter study, on methods whose true quality is known."""

import json
import shutil
import subprocess

import pytest

from fuzzyqp.errors import InputError
from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_producer.submitting import expand
from fuzzyqp_report.evidence.records import Contender
from fuzzyqp_report.evidence.stored import stored_evidence
from fuzzyqp_report.inference.verdict import reach_verdict
from fuzzyqp_report.options import ReportOptions
from fuzzyqp_report.render import drawing
from fuzzyqp_report.sections.tuning.answer import answer as answer_section
from fuzzyqp_report.sections.tuning.answer import study_lines
from fuzzyqp_report.sections.tuning.parameters import parameters
from fuzzyqp_study.reporting import report_study
from lab import Lab, study_text
from race_lab import advance, finish, race_text, solve_round, submit


def answered(lab, **options):
    """The keys of report.json that the verdict and the two sections give."""
    with Database(lab.db) as database, open_study(database, "s") as reader, drawing.style():
        verdict = reach_verdict(stored_evidence(reader), ReportOptions(**options))
        sections = filter(None, [answer_section(verdict), parameters(verdict)])
        return verdict.to_dict() | {key: value for section in sections for key, value in section.data.items()}


@pytest.fixture(scope="module")
def raced(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("raced")) as lab:
        submit(lab)
        finish(lab)
        report_study("s", lab.db, lab.folder / "report")
        lab.report = json.loads((lab.folder / "report/report.json").read_text())
        yield lab


def test_the_races_entry_agrees_with_the_stored_jobs(raced):
    race, rows = raced.report["race"], raced.rows()
    assert (race["jobs"], race["full_jobs"], len(race["held_out"])) == (len(rows), 33 * 40, 10)
    assert race["best"] == race["survivors"][0] == raced.status()["race"]["best"]
    assert race["best_params"] == next(row["params"] for row in rows if row["label"] == race["best"])
    values = {(row["label"], row["instance"]): row["x"][0] for row in rows}
    wins = sum(values[race["best"], name] < values["racers:control", name] for name in race["held_out"])
    (test,) = race["confirmed"]
    assert (test["a"], test["b"], test["wins"], test["losses"]) == (race["best"], "racers:control", wins, 10 - wins)
    assert raced.report["comparisons"] == race["confirmed"]


def test_the_page_opens_with_the_answer_and_gives_no_mean_of_a_dropped_configuration(raced):
    report, page = raced.report, (raced.folder / "report/index.html").read_text()
    assert page.index("<section") == page.index('<section id="answer">') < page.index("<pre>[[methods]]")
    assert report["answer"]["best"] == report["best_configurations"][0]["best"] == report["race"]["best"]
    assert [entry["label"] for entry in report["configurations"]] == [report["race"]["best"], "racers:control"]
    assert "10 instances held out from that choice, it is better than racers:control (10 won, 0 lost" in page
    assert "CSV</a> has the finalists on the instances held out." in page


def test_the_parameters_that_matter_are_told_from_the_idle_one(raced):
    shares = {row["parameter"]: row["share"] for row in raced.report["parameter_importance"]}
    assert min(shares["aim"], shares["mode"]) > 0.2 > 0.02 > shares["idle"]
    assert "cannot tell how much these matter: idle. Only the 4" in " ".join(raced.report["answer"]["sentences"])


def test_what_all_survivors_have_in_common_is_named(lab):
    tables = 'instances = { generator = "racers:slope", count = 12 }\n[[methods]]\nname = "racers:noisy"\nnoise = 0'
    submit(lab, f'name = "s"\ntuning.race = true\n{tables}\nmode = ["plain", "good"]\nidle = [1, 2, 3, 4]')
    finish(lab)
    assert "All 4 survivors have mode = good." in answered(lab)["answer"]["sentences"]


def test_filters_change_the_tests_and_not_the_winner(raced):
    assert answered(raced, methods=("racers:control",))["race"]["best"] == raced.report["race"]["best"]
    with pytest.raises(InputError, match="unknown finalist of the race"):
        answered(raced, reference=raced.rows()[0]["label"] + "?")


def test_the_tables_fit_the_page(raced, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    body = [rf"\input{{{path}}}\clearpage" for path in sorted(raced.folder.glob("report/tables/*.tex"))]
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "all.tex").write_text("\n".join([start, *body, r"\end{document}"]))
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, b"Overfull" in done.stdout) == (0, False), done.stdout.decode(errors="replace")


def test_a_race_that_is_under_way_claims_no_winner(lab):
    submit(lab)
    assert answered(lab)["race"]["best"] is None
    solve_round(lab)
    advance(lab)
    report = answered(lab)
    assert (report["race"]["best"], report["race"]["confirmed"], report["finished"]) == (None, [], False)
    assert report["answer"]["sentences"][0].startswith("After 1 of the race's 4 rounds, the leader of 32")


@pytest.mark.parametrize("problem", ["A=[[1]], b=[-1]", "ub=1"], ids=["infeasible", "failing"])
def test_a_race_without_a_solution_has_no_best(lab, problem):
    source = "import fuzzyqp\ndef g(rng): return fuzzyqp.Problem(c=[rng.random()], {})\ndef f(problem, run, k=1): ..."
    lab.write(source.format(problem), "hopeless.py")
    tables = 'instances = { generator = "hopeless:g", count = 12 }\nmethods = { name = "hopeless:f", k = [1, 2] }'
    submit(lab, f'name = "s"\ntuning.race = true\n{tables}')
    finish(lab)
    report = answered(lab)
    assert (report["race"]["best"], "answer" in report) == (None, False)


@pytest.mark.parametrize(("samples", "count", "sentence"), [(4, 12, "flatters it"), (12, 24, "12 instances held out")])
def test_without_a_race_every_section_names_one_best(lab, samples, count, sentence):
    submit(lab, race_text(samples, count, race=False))
    solve_round(lab)
    report = answered(lab)
    assert "race" not in report
    assert report["answer"]["best"] == report["best_configurations"][0]["best"]
    assert "mode=good" in report["answer"]["best"]
    assert any(report["answer"]["best"] in (test["a"], test["b"]) for test in report["comparisons"])
    assert sentence in " ".join(report["answer"]["sentences"])
    assert samples < 12 or "Little or no effect was shown for idle." in report["answer"]["sentences"]


def test_the_lines_to_paste_give_the_same_parameters_under_the_final_studys_budget(lab):
    lab.write("def f(problem, run, text='', sizes=(1,), rate=1.0, on=False, auto=None): ...", "pasted.py")
    settings = {"text": 'a"\\\né\x7f😀', "sizes": [1, [2]], "rate": 1e-07, "on": True, "auto": None}
    budgets = {"time_limit": 0.5, "max_evaluations": 7}
    lines = study_lines(Contender("label", "pasted:f", settings | budgets))
    with expand(lab.write(study_text(top="time_limit = 60").partition("[[methods]]")[0] + lines)) as expanded:
        assert [entry.settings for entry in expanded.study.configurations] == [settings | {"time_limit": 60}]
