import pytest

from fuzzyqp.errors import InputError
from fuzzyqp_producer.references import read_references


def read(tmp_path, text):
    (path := tmp_path / "optima.csv").write_text(text, encoding="utf-8")
    return read_references(path)


@pytest.mark.parametrize(
    "cell", ["", '""', "NaN", "-nan", "n/a", "N/A", "#N/A", "NA", "n.a.", "None", "—", "?", "-inf"]
)
def test_an_optimum_may_be_unknown(tmp_path, cell):
    assert read(tmp_path, f"name,value\nA,{cell}\nb,-1.5\n") == {"a": None, "b": -1.5}
    assert read(tmp_path, f"Value;Name\n{cell};a\n-1,5;b\n") == {"a": None, "b": -1.5}


def test_a_known_value_fills_in_an_unknown_one_but_never_replaces_another(tmp_path):
    assert read(tmp_path, "name,value\na,\na,2\na,n/a\n") == {"a": 2}
    with pytest.raises(InputError, match="line 3: 'a' is listed before"):
        read(tmp_path, "name,value\na,1\na,2\n")


def test_a_mistyped_value_is_not_taken_for_an_unknown_one(tmp_path):
    with pytest.raises(InputError, match="line 2: '1O' is not a number"):
        read(tmp_path, "name,value\na,1O\n")
