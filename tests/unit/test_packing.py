"""Problems as the database holds them, and their digests."""

import dataclasses
import hashlib
import json
import tracemalloc
import zlib

import numpy as np
import pytest
from scipy import sparse

from fuzzyqp import FuzzyQPError, Problem
from fuzzyqp.model.matrix import Matrix
from fuzzyqp_db.codec import digests
from fuzzyqp_db.codec.digests import content_digest
from fuzzyqp_db.codec.packing import pack_problem, unpack_problem

# Fields that are all used at once, each with a value that is not its default and then another.
VALUES = {
    "sense": ("max", "min"),
    "Q": ([[(1, 2, 3, 4), -1], [-1, 0]], [[(1, 2, 3, 5), -1], [-1, 0]]),
    "c": ([(0, 1, 3), 2], [2, (0, 1, 3)]),
    "constant": ((1, 2, 4), 2),
    "shape": (2, 3),
    "A": ([[(1, 2, 3), 1], [0, 1]], [[(1, 2, 3), 1], [1, 0]]),
    "b": ([(4, 5, 6, 8), 3], [5, 3]),
    "Aeq": ([[1, (0, 1, 3)]], [[1, 1]]),
    "beq": ([(0, 1, 2)], [1]),
    "lb": ([0.5, 0], [0, 0.5]),
    "ub": ([None, 7], [7, 7]),
    "feasibility": ("possibility", "ends"),
    "satisfaction": (0.5, 0.75),
    "tolerance": ([(1, 2, 3), 0], [0, (1, 2, 3)]),
    "variables": (["α", "b"], ["x1", "x2"]),
    "constraints": (["oven", "row2", "line\nbreak"], None),
    "mirrored": ([True, False], None),
}
NAMES = ("variables", "constraints", "mirrored")
FULL = {key: values[0] for key, values in VALUES.items()}


def assert_same(one, other):
    if dataclasses.is_dataclass(one):
        for field in dataclasses.fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    else:
        np.testing.assert_array_equal(one, other, strict=True)


def assert_survives(problem):
    again = unpack_problem(pack_problem(problem))
    for key in ("objective", "region", "variables", "constraints"):
        assert_same(getattr(again, key), getattr(problem, key))
    assert content_digest(again) == content_digest(problem)


def banded(n, ends):
    middle = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    return tuple(middle + (end - 1) * abs(middle) / 4 for end in range(ends)) if ends > 1 else middle


@pytest.mark.parametrize("key", VALUES)
def test_a_field_among_others_survives_packing_and_all_but_names_enter_the_digest(key):
    problem, changed = Problem(**FULL), Problem(**FULL | {key: VALUES[key][1]})
    assert_survives(problem)
    assert_survives(changed)
    assert pack_problem(changed) != pack_problem(problem)
    assert (content_digest(changed) == content_digest(problem)) == (key in NAMES)


@pytest.mark.parametrize("key", ["shape", "feasibility", "satisfaction", "tolerance", "b", "c", "constant"])
def test_one_later_field_is_enough_to_change_a_digest(key):
    plain = {"c": [(0, 1, 3), 2], "A": [[1, 1], [0, 1]], "b": [5, 3]}
    later = FULL | {"c": [(0, 1, 2, 3), 2], "constant": (0, 0, 1, 1)}
    assert content_digest(Problem(**plain | {key: later[key]})) != content_digest(Problem(**plain))


def test_a_later_kind_of_problem_keeps_its_digest():
    """If this changes, users' stored results no longer belong to their studies."""
    assert content_digest(Problem(**FULL)) == "9154fff8321906359d9a001ce07b4461"


@pytest.mark.parametrize("ends", [1, 3])
def test_a_sparse_problem_has_the_digest_of_its_dense_bytes(ends):
    n, given = 700, banded(700, ends)
    rows = sparse.random_array((500, n), density=0.01, rng=1, format="csr")
    problem = Problem(Q=given, c=np.arange(n), A=rows[:450], b=np.ones(450), Aeq=rows[450:], beq=np.zeros(50))
    assert problem.objective.quadratic.is_sparse
    assert problem.region.rows.is_sparse
    dense = {
        "Q": np.dstack([end.toarray() for end in given]) if ends > 1 else given.toarray(),
        "c": np.arange(n).repeat(3).reshape(n, 3) if ends > 1 else np.arange(n),
        "constant": np.zeros(3),
        "A": rows[:450].toarray(),
        "b": np.ones(450),
        "Aeq": rows[450:].toarray(),
        "beq": np.zeros(50),
        "lb": np.zeros(n),
        "ub": np.full(n, np.inf),
    }
    content = json.dumps(["min", {key: array.shape for key, array in dense.items()}]).encode()
    content += b"".join(array.astype("<f8").tobytes() for array in dense.values())
    assert content_digest(problem) == hashlib.sha256(content).hexdigest()[:32]
    assert_survives(problem)


@pytest.mark.parametrize("ends", [3, 4])
def test_the_digest_does_not_depend_on_how_a_matrix_is_held(ends, monkeypatch):
    problem = Problem(Q=banded(300, ends), c=np.ones(300))
    expected, held = content_digest(problem), problem.objective.quadratic
    dense = Matrix(held.shape, held.dense().reshape(ends, -1))
    monkeypatch.setattr(digests, "_CELLS_AT_ONCE", 500)
    assert held.is_sparse
    assert content_digest(problem) == expected
    assert content_digest(problem.with_parts(dataclasses.replace(problem.objective, quadratic=dense))) == expected


def repacked(change):
    line, _, body = zlib.decompress(pack_problem(Problem(**FULL))).partition(b"\n")
    header = json.loads(line)
    change(header)
    return zlib.compress(json.dumps(header).encode() + b"\n" + body + bytes(2))


@pytest.mark.parametrize(
    "change",
    [
        lambda header: header.update(novelty=3),
        lambda header: header["arrays"].update(novelty=["|b1", [2]]),
        lambda header: header.update(feasibility="novelty"),
    ],
)
def test_a_stored_problem_that_cannot_be_read_whole_is_refused(change):
    with pytest.raises(FuzzyQPError, match="has 'novelty', which this version of fuzzyqp does not know"):
        unpack_problem(repacked(change))


@pytest.mark.parametrize("more", [{"novelty": 3, "shapes": {}}, {"shapes": {"novelty": [0]}}])
def test_so_is_one_in_the_layout_of_the_first_release(more):
    header = {"sense": "min", "variables": None, "constraints": None} | more
    with pytest.raises(FuzzyQPError, match="has 'novelty'"):
        unpack_problem(zlib.compress(json.dumps(header).encode() + b"\n"))


def test_memory_follows_the_nonzeros():
    problem = Problem(Q=banded(50_000, 4), c=np.ones(50_000), A=banded(50_000, 1), b=np.ones(50_000))
    tracemalloc.start()
    try:
        content_digest(unpack_problem(pack_problem(problem)))
        assert tracemalloc.get_traced_memory()[1] < 50e6  # a dense end would take 20,000 MB
    finally:
        tracemalloc.stop()
    assert_survives(problem)
