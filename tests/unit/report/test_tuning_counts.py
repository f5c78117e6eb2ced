"""Each figure of the tuning sections, against a count made from the export with none of the report's code."""

import itertools
import json
import math
from collections import Counter
from statistics import fmean

import numpy as np
import pytest
from scipy import stats

from fuzzyqp_db.connection.database import Database
from fuzzyqp_db.studies.outcomes import open_study
from fuzzyqp_report.evidence.stored import stored_evidence
from fuzzyqp_report.inference.verdict import reach_verdict
from fuzzyqp_report.options import ReportOptions
from fuzzyqp_report.render import drawing
from fuzzyqp_report.render.document import Plot
from fuzzyqp_report.sections.tuning.answer import answer as answer_section
from fuzzyqp_report.sections.tuning.parameters import parameters
from fuzzyqp_study.exporting import export_study
from lab import Lab
from race_lab import finish, submit

# Its values are rounded, so that some tie, and now and then it gives no point.
METHOD = """
import numpy as np
def coarse(problem, run, *, aim=0.5, mode="plain"):
    rng = np.random.default_rng([int(run.rng.integers(2**32)), round(aim * 1e6), len(mode)])
    value = 10 + abs(aim - 0.3) + 0.15 * (mode != "good") + 0.15 * rng.normal()
    return None if rng.random() < 0.03 else np.full(problem.n, round(value, 1))
"""
STUDIES = {
    "grid": ("restarts = 3", "[0, 0.3, 0.9]", 6),
    "sample": ("restarts = 1\ntuning.samples = 16", "{ from = 0, to = 1 }", 12),
    "race": ("restarts = 1\ntuning = { samples = 16, race = true }", "{ from = 0, to = 1 }", 12),
}
PARAMETERS = ("aim", "mode")


class Export:
    """The median restart of each configuration on each instance. A failure is infinite."""

    def __init__(self, path):
        self.rows = [json.loads(line) for line in path.read_text().splitlines()]
        self.params = {row["label"]: row["params"] for row in self.rows}
        self.labels = list(self.params)
        self.instances = list(dict.fromkeys(row["instance"] for row in self.rows))
        runs = {}
        for row in self.rows:
            runs.setdefault((row["label"], row["instance"]), []).append(row)
        values = {key: [r["objective"][1] if r["objective"] else math.inf for r in rows] for key, rows in runs.items()}
        self.value = {key: sorted(each)[len(each) // 2] for key, each in values.items()}
        self.cpu = {key: fmean(row["cpu_seconds"] for row in rows) for key, rows in runs.items()}
        self.ran = Counter(instance for _, instance in runs)
        self.full = [name for name in self.instances if self.ran[name] == len(self.labels)]

    def ranks(self, labels, instances):
        return stats.rankdata([[self.value[label, name] for label in labels] for name in instances], axis=1)

    def having(self, key, written):
        if key == "mode":
            return [label for label in self.labels if self.params[label][key] == written]
        ends = [float(end) for end in written.split(" to ")]
        return [label for label in self.labels if ends[0] <= self.params[label][key] <= ends[-1]]

    def tally(self, pairs, instances):
        outcomes = Counter()
        for name in instances:
            values = [(self.value[a, name], self.value[b, name]) for a, b in pairs]
            if signs := [(a < b) - (a > b) for a, b in values if min(a, b) < math.inf]:
                outcomes[np.sign(sum(signs))] += 1
        return outcomes[1], outcomes[0], outcomes[-1]


def sign_p(wins, _, losses):
    count = wins + losses
    return min(1, 2 * sum(math.comb(count, k) for k in range(min(wins, losses) + 1)) / 2**count)


def holm(p_values):
    ordered = sorted(p_values)
    return [min(1, max(q * (len(ordered) - k) for k, q in enumerate(ordered) if q <= p)) for p in p_values]


@pytest.fixture(scope="module", params=STUDIES)
def study(request, tmp_path_factory):
    top, aims, count = STUDIES[request.param]
    with Lab(tmp_path_factory.mktemp(request.param)) as lab:
        lab.write(METHOD, f"coarse_{request.param}.py")
        instances = f'instances = {{ generator = "racers:slope", n = [2, 3], count = {count} }}'
        methods = f'[[methods]]\nname = "coarse_{request.param}:coarse"\naim = {aims}\nmode = ["plain", "good"]'
        submit(lab, f'name = "s"\nmax_evaluations = 9\n{top}\n{instances}\n{methods}')
        finish(lab)
        export_study("s", lab.db, "jsonl", lab.folder / "s.jsonl", False, None)
        with Database(lab.db) as database, open_study(database, "s") as reader, drawing.style():
            verdict = reach_verdict(stored_evidence(reader), ReportOptions())
            sections = answer_section(verdict), parameters(verdict)
    export = Export(lab.folder / "s.jsonl")
    export.kind = request.param
    export.report = sections[0].data | sections[1].data
    export.plots = {block.slug: block for section in sections for block in section.blocks if isinstance(block, Plot)}
    export.captions = [block.caption for block in sections[1].blocks if not isinstance(block, str)]
    return export


def values_of(study, key):
    return [row["value"] for row in study.report["parameter_effects"] if row["parameter"] == key]


def mean_ranks(study):
    return dict(zip(study.labels, study.ranks(study.labels, study.full).mean(axis=0), strict=True))


@pytest.mark.parametrize("key", PARAMETERS)
def test_each_values_rank_time_and_sign_test(study, key):
    rows = [row for row in study.report["parameter_effects"] if row["parameter"] == key]
    members = [study.having(key, row["value"]) for row in rows]
    assert sorted(itertools.chain(*members)) == sorted(study.labels)
    means = mean_ranks(study)
    ranks = [fmean(means[label] for label in labels) for labels in members]
    times = [fmean(study.cpu[cell] for cell in itertools.product(labels, study.full)) for labels in members]
    assert [row["mean_rank"] for row in rows] == pytest.approx(ranks)
    assert [row["cpu_seconds"] for row in rows] == pytest.approx(times)
    (other,) = set(PARAMETERS) - {key}
    best = members[np.argmin(ranks)]
    tested, p_values = [], []
    for row, labels in zip(rows, members, strict=True):
        pairs = [(a, b) for a in best for b in labels if study.params[a][other] == study.params[b][other]]
        if labels is best or not pairs:
            assert (row["pairs"], row["wins"], row["p"]) == (None, None, None)
            continue
        tally = study.tally(pairs, study.full)
        assert (row["pairs"], row["wins"], row["ties"], row["losses"]) == (len(pairs), *tally)
        tested.append(row)
        p_values.append(sign_p(*tally))
    assert tested or (key == "mode" and study.kind != "grid")  # no two samples share an aim
    assert [row["p"] for row in tested] == pytest.approx(p_values)
    assert [row["p_holm"] for row in tested] == pytest.approx(holm(p_values))


def test_each_parameters_share_best_value_and_f_test(study):
    table = study.ranks(study.labels, study.full)
    means = table.mean(axis=0)
    masks = {
        key: np.array([np.isin(study.labels, study.having(key, value)) for value in values_of(study, key)])
        for key in PARAMETERS
    }
    design = np.vstack(list(masks.values())).T.astype(float)
    residual = means - design @ np.linalg.pinv(design) @ means
    noise = residual @ residual / (len(means) - np.linalg.matrix_rank(design))
    expected, p_values = [], []
    for key, other in (PARAMETERS, PARAMETERS[::-1]):
        own, chance = table.copy(), 0
        if study.kind != "grid":
            chance = (len(masks[key]) - 1) * noise
            for mask in masks[other]:
                own[:, mask] -= own[:, mask].mean(axis=1, keepdims=True)
        by_value = np.column_stack([own[:, mask].mean(axis=1) for mask in masks[key]])
        between = masks[key].sum(axis=1) @ (by_value.mean(axis=0) - own.mean()) ** 2
        share = max(0, between - chance) / ((means - means.mean()) ** 2).sum()
        expected.append((pytest.approx(share), values_of(study, key)[by_value.mean(axis=0).argmin()]))
        # With the blocks taken out, the one-way statistic differs only in its degrees of freedom.
        count, values = by_value.shape
        one_way = stats.f_oneway(*(by_value - by_value.mean(axis=1, keepdims=True)).T).statistic
        p_values.append(stats.f.sf(one_way * (values - 1) / values, values - 1, (values - 1) * (count - 1)))
    rows = sorted(study.report["parameter_importance"], key=lambda row: row["parameter"])
    assert [(row["share"], row["best_values"]) for row in rows] == expected
    assert [row["p_holm"] for row in rows] == pytest.approx(holm(p_values))


def test_the_heat_map(study):
    plot, means = study.plots["parameters-1"], mean_ranks(study)
    assert len(plot.rows) == len(values_of(study, "aim")) * 2
    for down, across, rank in plot.rows:
        labels = set(study.having(plot.header[0], down)) & set(study.having(plot.header[1], across))
        assert rank == pytest.approx(fmean(means[label] for label in labels) if labels else math.nan, nan_ok=True)


def assert_is_best(study, label, labels, instances):
    means = study.ranks(labels, instances).mean(axis=0)
    assert means[labels.index(label)] == pytest.approx(means.min())


def assert_is_fastest(study, row, instances):
    times = {
        label: fmean(study.cpu[label, name] for name in instances)
        for label in (row["best"], *row["not_distinguishable"])
    }
    assert row["fastest"] == min(times, key=times.get)


@pytest.mark.parametrize("study", ["grid", "sample"], indirect=True)
def test_the_best_and_those_not_shown_to_be_worse(study):
    names = study.instances
    groups = {f"n = {n}": sorted({r["instance"] for r in study.rows if r["attributes"]["n"] == n}) for n in (2, 3)}
    halves = {group: (members, members) for group, members in groups.items()}
    halves["all"] = (names[::2], names[1::2]) if study.kind == "sample" else (names, names)
    rows = study.report["best_configurations"]
    assert [row["group"] for row in rows] == ["all", *groups]
    for row in rows:
        chosen_on, tested_on = halves[row["group"]]
        assert row["count"] == len(chosen_on)
        assert_is_best(study, row["best"], study.labels, chosen_on)
        assert_is_fastest(study, row, chosen_on)
        others = [label for label in study.labels if label != row["best"]]
        pairs = [(row["best"], label) for label in others]
        if (study.kind, row["group"]) == ("grid", "all"):  # the verdict tests all pairs
            pairs += itertools.combinations(others, 2)
        tallies = [study.tally([pair], tested_on) for pair in pairs]
        tests = zip(others, tallies, holm([sign_p(*tally) for tally in tallies]), strict=False)
        assert row["not_distinguishable"] == [label for label, (won, _, lost), p in tests if p > 0.05 or won < lost]
    text = " ".join(study.report["answer"]["sentences"])
    assert f"The best of {len(study.labels)} configurations is {rows[0]['best']}:" in text
    assert f"lowest mean rank on {rows[0]['count']} instances" in text
    assert f"What mattered on the {len(names)} instances" in text


@pytest.mark.parametrize("study", ["race"], indirect=True)
def test_the_race(study):
    race, (row,) = study.report["race"], study.report["best_configurations"]
    raced = [name for name in study.instances if name not in race["held_out"]]
    assert (race["jobs"], race["full_jobs"]) == (len(study.rows), len(study.labels) * len(study.instances))
    reached = {label: sum((label, name) in study.value for name in raced) for label in study.labels}
    assert {label: count for label, count, _ in study.plots["race"].rows} == reached
    for this, following in itertools.pairwise(race["rounds"]):
        assert set(this["survivors"]) == {label for label in reached if reached[label] >= following["instances"]}
    heights, edges, _ = study.plots["race"].figure.axes[0].patches[0].get_data()
    assert np.repeat(heights, np.diff(edges).astype(int)).tolist() == sorted(study.ran.values(), reverse=True)
    assert_is_best(study, race["best"], [label for label in reached if reached[label] == len(raced)], raced)
    assert_is_fastest(study, row, raced)
    assert ([row["best"], *row["not_distinguishable"]], row["count"]) == (race["survivors"], len(raced))
    (test,) = race["confirmed"]
    won, tied, lost = study.tally([(race["best"], test["b"])], race["held_out"])
    assert (test["wins"], test["ties"], test["losses"]) == (won, tied, lost)
    assert test["p_holm"] == pytest.approx(sign_p(won, tied, lost))
    text = " ".join(study.report["answer"]["sentences"])
    assert f"on {len(raced)} instances, in a race that took {len(study.rows)} jobs" in text
    assert f"({won} won, {lost} lost," in text
    assert f"In the race {sum(row['status'] == 'failed' for row in study.rows)} runs failed" in text


@pytest.mark.parametrize("study", ["race"], indirect=True)
def test_a_race_says_how_little_its_parameters_rest_on(study):
    text = " ".join(study.report["answer"]["sentences"])
    assert f"the {len(study.full)} instances of the race's first round" in text
    assert "No parameter was shown" not in text
    assert [f"first {len(study.full)} instances" in caption for caption in study.captions] == [False, True, True, True]


def test_the_lines_to_paste_have_the_winners_parameters_and_no_budget(study):
    answer = study.report["answer"]
    params = study.params[answer["best"]]
    assert params["max_evaluations"] == 9
    assert answer["lines"].splitlines()[2:] == [f"{key} = {json.dumps(params[key])}" for key in PARAMETERS]
