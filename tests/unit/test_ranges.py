"""Ranges, samples, budgets and labels in study files."""

import re
from collections import Counter

import pytest

from fuzzyqp import FuzzyQPError, FuzzyQPWarning
from fuzzyqp_db.codec.identity import digest
from fuzzyqp_producer.submitting import expand
from lab import study_text

MINE = """
from typing import Annotated, Literal
from fuzzyqp.parameters import LATER, OnlyWith

def search(problem, run, *, depth: int = 1, heat: float = 1.0, rule: Literal["a", "b"] = "a",
           cut: Annotated[float, OnlyWith(rule="b")] = 0.5, late: Annotated[int, LATER] = 0):
    return run.start

def nested(problem, run, deep: Annotated[int, OnlyWith(kind="y")] = 1,
           kind: Annotated[str, OnlyWith(stage=(2, 3))] = "x", stage: int = 1):
    return run.start

def counting(problem, run, samples=1):
    return run.start
"""


@pytest.fixture
def study(lab):
    lab.write(MINE, "ranged.py")

    def expanded(*methods, **options):
        with expand(lab.write(study_text(*methods, **options))) as result:
            return result.study

    return expanded


def values(study, key):
    return [entry.settings.get(key) for entry in study.configurations]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("heat = { from = 0, to = 1, steps = 5 }", [0, 0.25, 0.5, 0.75, 1]),
        ("heat = { from = -0.3, to = 0.3, steps = 7 }", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ("heat = { from = 1e-6, to = 1, steps = 4, log = true }", [1e-6, 1e-4, 1e-2, 1]),
        ("heat = { from = 1.00001, to = 1.00003, steps = 3 }", [1.00001, 1.00002, 1.00003]),
        ("depth = { From = 2, To = '32', Steps = 5, log = true }", [2, 4, 8, 16, 32]),
        ("depth = { from = 1, to = 3, steps = 9 }", [1, 2, 3]),
        ("depth = [0, { from = 10, to = 1e2, steps = 2 }]", [0, 10, 100]),
        ("max_evaluations = { from = 10, to = 1000, steps = 3, log = true }", [10, 100, 1000]),
        ("time_limit = { from = 1, to = 2, steps = 3 }", [1, 1.5, 2]),
    ],
)
def test_a_range_with_steps_is_an_axis(study, line, expected):
    assert values(study(f"ranged:search\n{line}"), line.split()[0]) == expected


def test_a_range_of_instances(study):
    made = study(n="{ from = 4, to = 8, steps = 2 }\nspread = { from = 0, to = 1, steps = 3 }", count=1)
    assert [(i.attributes["n"], i.attributes["spread"]) for i in made.instances] == [
        (n, spread) for n in (4, 8) for spread in (0, 0.5, 1)
    ]


def test_samples_cover_the_ranges_evenly_and_more_of_them_keep_the_first(study):
    lines = ["heat = { from = 0.01, to = 100, log = true }", "depth = { from = 1, to = 4 }", 'rule = ["a", "b"]']
    few, many = (
        study("\n".join(["ranged:search", *order]), "ranged:counting", top=f"[tuning]\nsamples = {count}")
        for count, order in ((20, lines), (64, lines[::-1]))
    )
    assert few.configurations[:20] == many.configurations[:20]
    assert Counter(values(many, "depth")) == {1: 16, 2: 16, 3: 16, 4: 16, None: 1}
    assert Counter(values(many, "rule")) == {"a": 32, "b": 32, None: 1}
    assert [sum(low <= heat < 10 * low for heat in values(many, "heat")[:64]) for low in (0.01, 0.1, 1, 10)] == [16] * 4


def test_a_small_space_gives_each_of_its_configurations_once(study):
    lines = 'depth = { from = 1, to = 3 }\nrule = ["a", "b"]\ncut = [0.1, 0.2]'
    drawn = study(f"ranged:search\n{lines}", top="[tuning]\nsamples = 50")
    assert sorted(entry.label.removeprefix("ranged:search") for entry in drawn.configurations) == [
        f"(depth={depth}, rule={rest})" for depth in (1, 2, 3) for rest in ("a", "b, cut=0.1", "b, cut=0.2")
    ]


def test_a_parameter_means_nothing_if_the_one_that_it_depends_on_does(study):
    made = study('ranged:nested\nstage = [1, 2]\nkind = ["x", "y"]\ndeep = [4, 5]')
    assert [entry.label.removeprefix("ranged:nested") for entry in made.configurations] == [
        "(stage=1)",
        "(kind=x, stage=2)",
        "(deep=4, kind=y, stage=2)",
        "(deep=5, kind=y, stage=2)",
    ]


def test_a_value_without_effect_is_pointed_out_where_the_study_has_one_meaning(study):
    with pytest.warns(FuzzyQPWarning, match="cut has no effect"):
        assert values(study('ranged:search\nrule = "a"\ncut = 0.1'), "cut") == [0.1]
    with pytest.warns(FuzzyQPWarning, match="time_limit at the top has no effect"):
        assert values(study("ranged:search\ntime_limit = 2", top="time_limit = 1"), "time_limit") == [2]


@pytest.mark.parametrize("seed", range(4))
def test_a_range_may_count_in_combinations_that_were_not_drawn(lab, seed):
    lab.write(MINE, "ranged.py")
    text = study_text('ranged:search\nrule = ["a", "b"]\ncut = { from = 0, to = 1 }', top="[tuning]\nsamples = 1")
    with expand(lab.write(text.replace("seed = 1", f"seed = {seed}"))) as result:
        assert len(result.study.configurations) == 1


def test_samples_without_a_range_is_pointed_out(study):
    with pytest.warns(FuzzyQPWarning, match="samples has no effect"):
        assert len(study("ranged:search\ndepth = [1, 2, 3]", top="[tuning]\nsamples = 2").configurations) == 3


def test_skew_needs_a_spread(lab):
    text = '[[methods]]\nname = "vns"\n[[instances]]\ngenerator = "random"\nskew = [0, 1]\nspread = '
    with pytest.raises(FuzzyQPError, match="skew has no effect"), expand(lab.write(text + "0")):
        pass
    with expand(lab.write(text + "[0, 0.1]")) as result:
        assert len(result.study.instances) == 4


@pytest.mark.parametrize(("cuts", "kept"), [([0.1, 0.9], 0.1), ([0.1, 0.5], 0.5)])
def test_a_meaningless_parameter_makes_no_duplicates_and_the_job_that_stays_is_one_as_written(study, cuts, kept):
    first, *others = study(f'ranged:search\nrule = ["a", "b"]\ncut = {cuts}').configurations
    assert (first.label, [entry.params["cut"] for entry in others]) == ("ranged:search(rule=a)", cuts)
    assert first.digest == digest(
        first.method, first.revision, {"depth": 1, "heat": 1.0, "rule": "a", "cut": kept}, None
    )


def test_a_budget_of_evaluations_is_part_of_the_identity(study):
    plain, limited = study("ranged:search").configurations[0], study("ranged:search", top="max_evaluations = 5e3")
    assert (limited.configurations[0].max_evaluations, plain.max_evaluations) == (5000, None)
    assert limited.configurations[0].digest != plain.digest
    assert values(study("ranged:search\nmax_evaluations = 7", "vns", top="max_evaluations = 9"), "max_evaluations") == [
        7,
        9,
    ]


def test_a_users_parameter_keeps_a_name_that_we_took_later(study):
    (entry,) = study("ranged:counting\nmax_evaluations = 7\nsamples = 3").configurations
    assert (entry.params, entry.max_evaluations) == ({"samples": 3}, 7)


def test_labels_may_be_patterns_and_other_braces_are_text(study):
    made = study(
        'ranged:search\nlabel = "s-{Rule}-{heat:.2f}"\nrule = ["a", "b"]',
        'ranged:search\nlabel = "S$_{10}^{best}$ {time_limit}"\ntime_limit = 2',
    )
    assert [entry.label for entry in made.configurations] == ["s-a-1.00", "s-b-1.00", "S$_{10}^{best}$ 2"]


@pytest.mark.parametrize(
    ("lines", "top", "message"),
    [
        ("heat = { from = 2, to = 2, steps = 3 }", "", "heat: the range from 2 to 2 is empty"),
        ("heat = { from = 3, to = 2, steps = 3 }", "", "heat: the range from 3 to 2 is reversed"),
        ("heat = { from = 0, to = 2, steps = 3, log = true }", "", "heat: a log range must lie above 0"),
        ("heat = { from = 1, to = 2 }", "", "heat: this range needs steps = N"),
        ("heat = [{ from = 1, to = 2 }]", "[tuning]\nsamples = 4", "heat: this range needs steps = N"),
        ("heat = { from = 1, steps = 2 }", "", "heat: to must be a finite number, and is missing"),
        ("heat = { from = nan, to = 1, steps = 2 }", "", "heat: from must be a finite number"),
        ("heat = { from = 1, to = 2, step = 2 }", "", "heat: unknown key 'step'; did you mean 'steps'"),
        ("heat = { from = 1, to = 2, steps = 1 }", "", "heat: steps must be a whole number from 2"),
        ("heat = { min = 1, max = 2 }", "", "heat: a table here must be"),
        ("depth = { from = 0.5, to = 2, steps = 2 }", "", "depth: it takes whole numbers"),
        ("rule = { from = 1, to = 2 }", "[tuning]\nsamples = 4", "unknown rule 1"),
        ("haet = { from = 1, to = 2 }", "[tuning]\nsamples = 4", "did you mean 'heat'"),
        ("time_limit = { from = 0, to = 2 }", "[tuning]\nsamples = 4", "time_limit must be a positive number, not 0"),
        ("cut = { from = 0, to = 1 }", "[tuning]\nsamples = 4", "counts only where rule = 'b'"),
        ('rule = "a"\ncut = [0.1, 0.5]', "", "cut has no effect"),
        ("cut = 0.1", "", "cut has no effect"),
        ("timeout = { from = 5, to = 9 }", "[tuning]\nsamples = 4", "timeout is a guard"),
        ("time_limit = 3", "time_limit = [1, 2]", "time_limit at the top has no effect"),
        ("max_evaluations = true", "", "max_evaluations must be a whole number from 1"),
        ("", "[tuning]\nsamples = 0", "[tuning]: samples must be a whole number from 1 to 10,000"),
        ("", "[tuning]\nrace = 3", "[tuning]: race must be true or false"),
        ("", "[tuning]\nmax_evaluations = 3", "must stand above the first table"),
        ("", "race = true", "race belongs in the table [tuning]"),
        ("", "[tuning]\nrace = true", "race needs a method with several configurations"),
        ("depth = [1, 2]", "[tuning]\nrace = true", "race needs at least 12 independent instances"),
        ('depth = [1, 2]\nlabel = "s"', "", 'as a pattern such as "ranged:search-{depth}" gives'),
        ('depth = [1, 2]\nlabel = "s-{dept}"', "", "did you mean 'depth'"),
        ('label = "{rule:.2f}"', "", "label: {rule:.2f} cannot show the value 'a'"),
        ("heat = { from = 1, to = 2, steps = 9999 }\ndepth = [1, 2]", "", "19,998 configurations"),
    ],
)
def test_bad_input_names_its_key(study, lines, top, message):
    with pytest.raises(FuzzyQPError, match=re.escape(message)):
        study(f"ranged:search\n{lines}", top=top)
