"""The portfolio example reads its returns as people save them."""

import runpy
from pathlib import Path

import pytest

from fuzzyqp import FuzzyQPError

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples/portfolio/portfolio.py"))


@pytest.mark.parametrize(
    "text",
    [
        "week,gold,tin\n1,0.25,-0.5\n2,0.75,0.125",
        "# made up, of course\nweek;gold;tin\n1;0,25;-0,5\n\n2;0,75;0,125",
        "Weekly returns\n\tgold\ttin\n2031-01-06\t25%\t−50%\n2031-01-13\t75%\t12.5%",
    ],
)
def test_the_same_returns_in_other_forms(tmp_path, text):
    (tmp_path / "r.csv").write_text(text, "utf-16")
    assets, returns = EXAMPLE["read_returns"](tmp_path / "r.csv")
    assert (assets, returns.tolist()) == (["gold", "tin"], [[0.25, -0.5], [0.75, 0.125]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("week,gold,tin\n1,0.25,n/a\n2,0.75,0.125", "line 2: 'n/a' is not a number"),
        ("week,gold\n1,0.25", "at least two periods"),
        ("gold,tin,week\n0.25,0.5,1\n0.75,0.125,2", "week rises in every row"),
    ],
)
def test_what_is_no_table_of_returns_is_refused(tmp_path, text, message):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(FuzzyQPError, match=message):
        EXAMPLE["read_returns"](tmp_path / "r.csv")
