"""An option that is given twice never counts for only its last value."""

import json

import pytest
from typer.testing import CliRunner

from fuzzyqp.errors import InputError
from fuzzyqp_cli.main import app


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--seed 1 --seed=2", "--seed is given more than once"),
        ("--set max_iter=1 --set max_iter=2", "max_iter is given more than once"),
        ("--time-limit 1 --set time_limit=2", "time_limit is given more than once"),
        ("--method all --method vns", "--method all stands alone"),
        ("--method vns --method nasseri --soft werners", "--soft runs one method"),
    ],
)
def test_a_repeat_is_refused(tmp_path, options, message):
    (tmp_path / "p.fqp").write_text("min x^2 - 6 x")
    with pytest.raises(InputError, match=message):
        run("solve", tmp_path / "p.fqp", *options.split())


def test_each_method_that_is_named_is_run(tmp_path):
    (tmp_path / "p.fqp").write_text("min x^2 - 6 x")
    answer = json.loads(run("solve", tmp_path / "p.fqp", "--method", "nasseri", "--method", "vns", "--json").stdout)
    assert [(each["method"], each["x"]) for each in answer["results"]] == [
        ("nasseri", pytest.approx([3])),
        ("vns", pytest.approx([3])),
    ]
