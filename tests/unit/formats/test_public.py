"""The public sets' formats. Each value is computed here, from what a cut, a clique or an assignment is."""

import gzip
import itertools
import json
import tracemalloc

import numpy as np
import pytest
from typer.testing import CliRunner

import fuzzyqp
from fuzzyqp.errors import FuzzyQPWarning, InputError
from fuzzyqp_cli.problem_commands import app
from oracles import data_folder
from samples import assert_same

EDGES = {(1, 2): 3, (1, 3): -1, (2, 3): 2.5, (3, 4): 4}
FILES = {
    "gset": "4 4\n1 2 3\n1 3 -1\n2 3 2.5\n3 4 4\n",
    "clique": "p edge 4 4\ne 1 2\ne 1 3\ne 2 3\ne 3 4\n",
    "qubo": "p qubo 0 4 2 3\n0 0 -2\n3 3 1.5\n0 1 4\n1 3 -7\n2 3 1\n",
    "mdp": "4 2\n0 1 5\n0 2 1.5\n0 3 2\n1 2 0\n1 3 7\n2 3 3\n",
    "qkp": "r_4\n4\n5 0 2 1\n3 0 4\n6 1\n7\n\n0\n6\n2 3 4 1\n",
    "qaplib": "3\n\n1 2 0\n5 0 3\n4 1 2\n\n3 1 7\n2 0 0\n9 4 5\n",
}


@pytest.fixture
def read(tmp_path):
    def reading(content, format, name="p.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return fuzzyqp.read(tmp_path / name, format=format)

    return reading


def feasible_values(problem):
    assert problem.integer.all()
    assert (problem.lb == 0).all()
    assert (problem.ub == 1).all()
    points = itertools.product((0, 1), repeat=problem.n)
    return {x: problem.evaluate(x).mode for x in points if problem.violation(x) == 0}


def cut(x):
    return sum(weight for (i, j), weight in EDGES.items() if x[i - 1] != x[j - 1])


def clique(x):
    pairs = itertools.combinations(np.flatnonzero(x) + 1, 2)
    return sum(x) if all(pair in EDGES for pair in pairs) else None


def qubo(x):
    return -2 * x[0] + 1.5 * x[3] + 4 * x[0] * x[1] - 7 * x[1] * x[3] + x[2] * x[3]


def diversity(x):
    distances = {(0, 1): 5, (0, 2): 1.5, (0, 3): 2, (1, 2): 0, (1, 3): 7, (2, 3): 3}
    return distances.get(tuple(np.flatnonzero(x)))


def profit(x):
    a, b, c, d = x
    if 2 * a + 3 * b + 4 * c + d > 6:
        return None
    return 5 * a + 2 * c + d + 3 * a * b + 4 * a * d + 6 * b * c + b * d + 7 * c * d


@pytest.mark.parametrize(
    ("format", "sense", "value", "first_name"),
    [
        ("gset", "max", cut, "x1"),
        ("clique", "max", clique, "x1"),
        ("qubo", "min", qubo, "x0"),
        ("qubo-max", "max", qubo, "x0"),
        ("mdp", "max", diversity, "x0"),
        ("qkp", "max", profit, "x1"),
    ],
)
def test_each_point_has_the_value_that_the_field_means(read, format, sense, value, first_name):
    problem = read(FILES[format.removesuffix("-max")], format)
    expected = {x: value(x) for x in itertools.product((0, 1), repeat=4) if value(x) is not None}
    assert feasible_values(problem) == expected
    assert (problem.sense, problem.variables[0], problem.name) == (sense, first_name, "p")


def qaplib_text(flows, distances):
    return "\n".join([str(len(flows)), *(" ".join(map(str, row)) for row in (*flows, *distances))])


def cost(flows, distances, places):
    return (flows * distances[np.ix_(places, places)]).sum()


def test_an_assignment_has_exactly_the_permutations_and_their_costs(read):
    flows, distances = np.array(FILES["qaplib"].split()[1:], int).reshape(2, 3, 3)
    problem = read(FILES["qaplib"], "qaplib")
    costs = {tuple(np.eye(3)[list(p)].ravel()): cost(flows, distances, p) for p in itertools.permutations(range(3))}
    assert feasible_values(problem) == costs
    assert (problem.sense, problem.variables[1], problem.constraints[3]) == ("min", "x_1_2", "place_1")


def test_a_large_assignment_with_few_flows_is_read(read):
    rng = np.random.default_rng(0)
    flows = rng.integers(1, 9, (100, 100)) * (rng.random((100, 100)) < 0.002)
    distances = rng.integers(9, size=(100, 100))
    places = rng.permutation(100)
    problem = read(qaplib_text(flows, distances), "qaplib")
    assert problem.evaluate(np.eye(100)[places].ravel()).mode == cost(flows, distances, places) > 0


def test_nug12_has_its_published_optimum_at_its_published_permutation():
    problem = fuzzyqp.read(data_folder("qaplib") / "nug12.dat.gz", format="qaplib")
    places = np.array([12, 7, 9, 3, 4, 8, 11, 1, 5, 6, 10, 2]) - 1
    assert problem.evaluate(np.eye(12)[places].ravel()).mode == 578


@pytest.mark.parametrize("format", FILES)
def test_a_file_reads_the_same_however_it_was_saved(read, format):
    text = FILES[format]
    clean = read(text, format)
    for content in (
        text.replace("\n", " \r\n"),
        text.replace(" ", "\t").rstrip(),
        text.replace("\n", "\n\n  "),
        "c made by hand\n% and\n" + text.replace("\n", " # a remark\n"),
        text.encode("utf-16"),
        text.replace("-", "−"),
        gzip.compress(text.encode()),
    ):
        assert_same(read(content, format), clean)


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("gset", "4 4\n0 1 3\n0 2 -1\n1 2 2.5\n2 3 4\n"),
        ("gset", "4 5\n2 1 3\n2 2 9\n1 3 -1\n2 3 25e-1\n3 4 4\n"),
        ("gset", FILES["gset"] + "2 1 3\n"),
        ("gset", FILES["gset"].replace("4 4\n1", "4 8\n1") + "2 1 3\n3 1 -1\n3 2 2.5\n4 3 4\n"),
        ("clique", FILES["clique"].replace("edge", "col")),
        ("clique", FILES["clique"].replace("4 4", "4 6") + "e 2 1\ne 4 4\n"),
        ("clique", FILES["clique"] + "e 2 1\ne 3 1\ne 3 2\ne 4 3\nx SEED 5\n"),
        ("qubo", "p qubo unconstrained 4 2 3\n1 0 4\n0 0 -2\n3 1 -7\n3 3 1.5D0\n2 3 1\n"),
        ("mdp", "4 2\n1 2 5\n1 3 1.5\n1 4 2\n2 3 0\n2 4 7\n3 4 3\n"),
        ("mdp", FILES["mdp"] + "1 0 5\n2 2 0\n"),
        ("qkp", FILES["qkp"] + "\nComments\n\nDensity : 75.00 %\nSeed : 13\n"),
        ("qkp", FILES["qkp"].replace("r_4\n", "")),
        ("qkp", FILES["qkp"].replace("r_4", "1000")),
        ("qaplib", FILES["qaplib"].replace("3\n", "3 -57 58\n", 1)),
        ("qaplib", "3\n1 2 0 5\n0 3 4 1 2 3 1 7 2 0\n0 9 4 5"),
    ],
)
def test_the_published_variations_read_as_the_clean_file(read, format, text):
    assert_same(read(text, format), read(FILES[format], format))


def test_rare_forms_keep_their_meaning(read):
    assert feasible_values(read("2 1\n1 2\n", "gset")) == {(0, 0): 0, (0, 1): 1, (1, 0): 1, (1, 1): 0}
    assert feasible_values(read("1 0\n", "gset")) == {(0,): 0, (1,): 0}
    assert feasible_values(read("p edge 2 1\ne 1 2\n", "clique"))[1, 1] == 2
    assert feasible_values(read("p edge 2 0\n", "clique")) == {(0, 0): 0, (0, 1): 1, (1, 0): 1}
    assert feasible_values(read("full\n2\n1 2\n4\n1\n3\n3 5\n", "qkp")) == {(1, 0): 1}
    assert feasible_values(read("1\n2\n3\n", "qaplib")) == {(1,): 6}


@pytest.mark.parametrize(
    ("format", "text", "warning"),
    [
        ("clique", FILES["clique"].replace("4 4", "4 8"), "it counts each twice, or the file is cut short"),
        ("clique", FILES["clique"] + "n 1 7\n", "weights in the file are left out"),
        ("clique", "p edge 4 4\ne 1 2 5\ne 1 3 1\ne 2 3 1\ne 3 4 2\n", "weights in the file are left out"),
        ("gset", FILES["gset"].replace("4 4\n1", "4 3\n1"), "states 3 edges, but 4 follow; all are read"),
        ("qubo", FILES["qubo"].replace("0 1 4", "0 1 1\n1 0 3"), "their coefficients are added"),
    ],
)
def test_a_doubtful_reading_comes_with_a_warning(read, format, text, warning):
    with pytest.warns(FuzzyQPWarning, match=warning):
        problem = read(text, format)
    assert_same(problem, read(FILES[format], format))


@pytest.mark.parametrize("format", FILES)
def test_a_file_that_is_cut_short_at_any_word_is_noticed(read, format):
    text = FILES[format].rstrip()
    for end in (k for k, letter in enumerate(text) if letter.isspace()):
        with pytest.raises((InputError, FuzzyQPWarning)):
            read(text[:end], format)


@pytest.mark.parametrize(
    ("format", "text", "message"),
    [
        ("gset", "c graph\n3 2\n\n1 2 1\n1 5 1\n", "line 5: 5 is not a whole number from 1 to 3"),
        ("gset", "3 2\n1 2 1\n1.5 3 1\n", "line 3: 1.5 is not a whole number"),
        ("gset", "3 2\n1 2 1\n2 3\n", "line 3: it has 2 numbers, but the lines before it have 3"),
        ("gset", "3 1\n1 2 1,5\n", "line 2: '1,5' is not a number; write it with a decimal point"),
        ("gset", "3 1\n1 2 nan\n", "line 2: every number must be finite"),
        ("gset", "3 3\n1 2 1\n2 3 1\n2 1 1\n", "line 4: the pair 2 1 is listed again"),
        ("gset", "3 1\n1 2 1\n2 1 4\n", "line 3: the pair 2 1 is listed again"),
        ("gset", "3 3\n1 2 1\n", "states 3 edges, but 1 follow; is the file cut short"),
        ("gset", FILES["clique"], "line 1: expected the numbers of vertices and of edges, but found 'p edge 4 4'"),
        ("qubo", "c nothing\n", "expected `p qubo 0 VARIABLES DIAGONALS COUPLERS`, but found only comments"),
        ("mdp", "2 3\n0 1 1\n", "asks for 3 items out of 2"),
        ("mdp", "2 1\n0 1 1\n1 0 2\n", "line 3: the pair 1 0 is listed again, with another distance"),
        ("mdp", FILES["gset"], "4 items have 6 pairs, but 4 are listed"),
        ("qkp", FILES["qkp"].replace("\n0\n", "\n2\n"), "must be 0 for ≤ or 1 for =, not 2"),
        ("qaplib", FILES["qaplib"] + "7\n", "3 items need 18 numbers, for two matrices, but 19 follow"),
        ("gsett", FILES["gset"], "unknown format 'gsett'; did you mean 'gset'"),
        ("QAP", FILES["qaplib"], "did you mean 'qaplib'"),
    ],
)
def test_a_fault_is_named(read, format, text, message):
    with pytest.raises(InputError, match=message):
        read(text, format)


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("qaplib", qaplib_text(np.ones((256, 256), int), np.ones((256, 256), int))),
        ("qaplib", "100000\n1\n"),
        ("clique", "p edge 1000000 1\ne 1 2\n"),
        ("gset", "99999999999 1\n1 2 1\n"),
        ("qubo", "p qubo 0 99999999999 0 0\n"),
        ("qkp", "huge\n99999999999\n1 2\n"),
    ],
    ids=lambda value: value[:12],
)
def test_what_would_pass_a_limit_is_refused_before_it_is_built(read, format, text):
    read(FILES[format], format)  # so that the imports are not measured
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit is"):
            read(text, format)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("format", "name", "hint"),
    [
        ("gset", "G1.txt", "gset for a graph's largest cut"),
        ("gset", "G1", "gset for a graph's largest cut"),
        ("mdp", "m.txt", "mdp for maximum diversity"),
        ("qaplib", "nug.dat", "name its format: qaplib"),
        ("qkp", "jeu.txt", "name its format: qkp"),
        ("clique", "g.col", "name its format: clique"),
        ("qubo", "b.qubo", "does not say whether to minimise or to maximise.*qubo-max"),
    ],
)
def test_a_file_without_its_format_gets_a_hint(read, format, name, hint):
    with pytest.raises(InputError, match=f"{hint}.*--format NAME"):
        read(FILES[format], None, name)


def test_a_format_replaces_the_extension_and_a_clique_needs_none(read):
    assert read('{"c": [1, 2]}', ".JSON", "p.lp").n == 2
    assert_same(read(FILES["clique"], None, "g.clq"), read(FILES["clique"], "clique"))


def test_the_commands_take_the_format(read, tmp_path):
    problem = read(FILES["gset"], "gset")
    graph, converted = str(tmp_path / "p.txt"), str(tmp_path / "p.json")
    answer = json.loads(CliRunner().invoke(app, ["solve", graph, "--format", "gset", "--json"]).stdout)
    assert answer["objective"] == [max(map(cut, itertools.product((0, 1), repeat=4)))] * 3
    assert CliRunner().invoke(app, ["convert", graph, converted, "--format", "gset"]).exit_code == 0
    assert_same(fuzzyqp.read(converted), problem)
