from typing import Annotated, Literal

import pytest

from fuzzyqp import OnlyWith
from fuzzyqp.errors import InputError
from fuzzyqp.parameters import LATER, Parameters


def method(
    problem,
    run,
    *,
    ranking: Literal["yager", "adamo"] = "yager",
    alpha: Annotated[float, OnlyWith(ranking="adamo")] = 0.5,
    change: Annotated[Literal["restart", "stay"], LATER] = "restart",
    depth: Annotated[int, LATER] | None = None,
    size=3,
):
    pass


PARAMETERS = Parameters("method", method, leading=("problem", "run"))


def test_a_later_parameter_identifies_only_away_from_its_default():
    before = {"ranking": "yager", "alpha": 0.5, "size": 3}
    assert PARAMETERS.identifying(PARAMETERS.fill({})) == before
    assert PARAMETERS.identifying(PARAMETERS.fill({"change": "restart"})) == before
    assert PARAMETERS.identifying(PARAMETERS.fill({"depth": 2.0})) == before | {"depth": 2}


def test_a_parameter_means_something_only_with_what_it_needs():
    assert "alpha" not in PARAMETERS.meaningful(PARAMETERS.fill({"alpha": 0.1}))
    assert PARAMETERS.meaningful(PARAMETERS.fill({"alpha": 0.1, "ranking": "adamo"}))["alpha"] == 0.1


def test_marked_choices_are_still_listed():
    with pytest.raises(InputError, match=r"did you mean .stay.. .known: restart, stay"):
        PARAMETERS.fill({"change": "stey"})


def test_whole_parameters_are_known_by_annotation_or_default():
    for as_written, whole in ((True, ["depth", "size"]), (False, ["depth"])):
        assert [name for name in ("alpha", "depth", "size") if PARAMETERS.is_whole(name, as_written)] == whole
