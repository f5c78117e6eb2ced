import pytest

from fuzzyqp.errors import FuzzyQPWarning, InputError
from fuzzyqp_producer.references import read_references
from fuzzyqp_producer.submitting import expand


def read(tmp_path, text):
    (path := tmp_path / "optima.csv").write_text(text, encoding="utf-8")
    return {name: row.value for name, row in read_references(path).rows.items()}


@pytest.mark.parametrize(
    "cell", ["", '""', "NaN", "-nan", "n/a", "N/A", "#N/A", "NA", "n.a.", "None", "—", "?", "-inf"]
)
def test_an_optimum_may_be_unknown(tmp_path, cell):
    assert read(tmp_path, f"name,value\nA,{cell}\nb,-1.5\n") == {"A": None, "b": -1.5}
    assert read(tmp_path, f"Value;Name\n{cell};a\n-1,5;b\n") == {"a": None, "b": -1.5}


def test_a_known_value_fills_in_an_unknown_one_but_never_replaces_another(tmp_path):
    assert read(tmp_path, "name,value\na,\na,2\na,n/a\n") == {"a": 2}
    with pytest.raises(InputError, match="line 3: 'a' is listed before"):
        read(tmp_path, "name,value\na,1\na,2\n")


def test_a_mistyped_value_is_not_taken_for_an_unknown_one(tmp_path):
    with pytest.raises(InputError, match="line 2: '1O' is not a number"):
        read(tmp_path, "name,value\na,1O\n")


@pytest.fixture
def targets(tmp_path):
    """Of a study with a table for each file. The k-th file has the maximum k."""

    def expanded(files, rows, header="name,value"):
        tables = ""
        for k, name in enumerate(files, 1):
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(f"max x\nx <= {k}")
            tables += f'[[instances]]\nfiles = "{name}"\nreference = "optima.csv"\n'
        (tmp_path / "optima.csv").write_text(f"{header}\n{rows}")
        (tmp_path / "s.toml").write_text(f'{tables}[[methods]]\nname = "nasseri"')
        with expand(tmp_path / "s.toml") as result:
            return [instance.reference for instance in result.study.instances]

    return expanded


def test_a_row_belongs_to_the_problem_that_it_names_exactly(targets):
    with pytest.warns(FuzzyQPWarning, match="no row for 1 of the problems, such as a/kiln"):
        assert targets(["a/kiln.fqp", "b/KILN.fqp"], "KILN,2") == [None, 2]
    assert targets(["a/kiln.fqp", "b/KILN.fqp"], "KILN,2\nkiln,1") == [1, 2]
    assert targets(["a/kiln.fqp", "b/kiln.fqp"], "b/kiln.fqp,2\na/kiln.fqp,1") == [1, 2]


@pytest.mark.parametrize(
    ("files", "rows", "message"),
    [
        (["a/kiln.fqp", "b/kiln.fqp"], "kiln,1", "fits two problems"),
        (["a/kiln.fqp", "b/KILN.fqp"], "Kiln,1", "fits two problems"),
        (["kiln.fqp"], "Kiln,1\nKILN,2", "has both 'Kiln' and 'KILN'"),
    ],
)
def test_a_row_that_could_be_another_problems_is_refused(targets, files, rows, message):
    with pytest.raises(InputError, match=message):
        targets(files, rows)


def test_a_rows_sense_must_be_its_problems(targets):
    assert targets(["p.fqp", "q.fqp"], "p,1,Maximise\nq,2,\nother,0,min", "name,value,Sense") == [1, 2]
    with pytest.raises(InputError, match="'p' has the sense min, but its problem has max"):
        targets(["p.fqp"], "p,-1,min", "name,value,sense")
    with pytest.raises(InputError, match="line 2: the sense must be min or max"):
        targets(["p.fqp"], "p,1,up", "name,value,sense")
