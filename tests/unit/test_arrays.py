"""Arrays and tables as users hold them are read rightly, or get a message."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from pandas import DataFrame, Series
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from fuzzyqp import Problem, Triangular
from fuzzyqp.errors import InputError

NAMES, ROWS = ["oak", "ash", "elm"], ["saw", "kiln"]
PLAIN = {
    "c": np.array([7.0, -2, 5]),
    "Q": np.array([[4.0, 1, 0], [1, 6, 2], [0, 2, 8]]),
    "A": np.array([[1.0, 2, 3], [0, 1, 5]]),
    "b": np.array([9.0, 11]),
    "tolerance": np.array([1.0, 2]),
    "Aeq": np.array([[3.0, 1, 1]]),
    "beq": np.array([4.0]),
    "lb": np.array([0.0, 1, 0]),
    "ub": np.array([5.0, 6, 7]),
}
AXES = {"Q": [NAMES, NAMES], "A": [ROWS, NAMES], "Aeq": [["mix"], NAMES], "beq": [["mix"]]}
AXES |= {"c": [NAMES], "lb": [NAMES], "ub": [NAMES], "b": [ROWS], "tolerance": [ROWS]}
LABELLED = {key: (Series, DataFrame)[PLAIN[key].ndim - 1](PLAIN[key], *AXES[key]) for key in PLAIN}
VECTORS, MATRICES = ([key for key in PLAIN if PLAIN[key].ndim == ndim] for ndim in (1, 2))
Q, A = PLAIN["Q"], PLAIN["A"]


def assert_is_plain(problem, **changes):
    """By the names of its variables and rows, if it has any."""
    columns = [problem.variables.index(name) for name in NAMES] if "oak" in problem.variables else slice(None)
    rows = [problem.constraints.index(name) for name in ROWS] if "saw" in problem.constraints else slice(None)
    found = {key: getattr(problem, key)[columns] for key in ("c", "lb", "ub")}
    found |= {"Q": problem.Q[columns][:, columns], "A": problem.A[rows][:, columns], "Aeq": problem.Aeq[:, columns]}
    found |= {"b": problem.b[rows], "tolerance": problem.tolerance[rows], "beq": problem.beq}
    for key, expected in (PLAIN | changes).items():
        has_ends = found[key].ndim > np.ndim(expected)
        assert found[key].tolist() == (np.stack([expected] * 3, axis=-1) if has_ends else expected).tolist(), key


def shuffled(table, rng):
    for axis, size in enumerate(table.shape):
        table = table.take(rng.permutation(size), axis=axis)
    return table


def masked(array):
    """With its last entry masked."""
    return np.ma.array(array, mask=np.arange(np.size(array)).reshape(np.shape(array)) == np.size(array) - 1)


@pytest.mark.parametrize(
    "form",
    [
        lambda v: v[:, None],
        lambda v: v[None],
        lambda v: v[:, None].tolist(),
        DataFrame,
        lambda v: DataFrame(v).T,
        lambda v: sparse.csr_array(v[None]),
        lambda v: [Fraction(v[0]), *map(Decimal, v[1:])],
    ],
)
def test_a_vector_may_be_a_column_or_a_row(form):
    assert_is_plain(Problem(**PLAIN | {key: form(PLAIN[key]) for key in VECTORS}))


@pytest.mark.parametrize("dtype", ["int8", ">f8", "float16", "longdouble", object])
def test_any_real_dtype_and_layout_is_read(dtype):
    assert_is_plain(Problem(**{key: np.asfortranarray(array.astype(dtype)) for key, array in PLAIN.items()}))


@pytest.mark.parametrize("dtype", ["Int64", "Float32", "double[pyarrow]", "category", object])
def test_any_dtype_of_pandas_is_read(dtype):
    assert_is_plain(Problem(**{key: table.astype(dtype) for key, table in LABELLED.items()}))


def test_a_column_may_be_boolean_and_a_lone_row_flat():
    mixed = DataFrame({0: [True, False], 1: [2, 1], 2: [3.0, 5.0]})
    assert_is_plain(Problem(**PLAIN | {"A": mixed, "Aeq": [3, 1, 1], "beq": 4}))


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "dok", "lil", "dia", "bsr"])
def test_any_sparse_layout_is_read(layout):
    for kind in (sparse.coo_array, sparse.coo_matrix):
        given = {key: kind(PLAIN[key].astype(int)).asformat(layout) for key in MATRICES}
        assert_is_plain(Problem(**PLAIN | given))
    ends = [Q - 1, Q, Q + np.eye(3)]  # each with a pattern of its own
    given = tuple(sparse.coo_array(end).asformat(layout) for end in ends)
    assert_is_plain(Problem(**PLAIN | {"Q": given}), Q=np.stack(ends, axis=-1))


@pytest.mark.parametrize("seed", range(5))
def test_labels_are_matched_in_any_order_and_become_the_names(seed):
    rng = np.random.default_rng(seed)
    tables = {key: shuffled(table, rng) for key, table in LABELLED.items()}
    problem = Problem(**tables)
    assert (sorted(problem.variables), sorted(problem.constraints)) == (sorted(NAMES), sorted([*ROWS, "mix"]))
    assert_is_plain(problem)
    named = Problem(**tables, variables=NAMES[::-1], constraints=["kiln", "saw", "mix"])
    assert named.b.tolist() == [11, 9]
    assert_is_plain(named)
    assert_is_plain(named.replace(**{key: tables[key] for key in VECTORS}))
    x = np.array([1.0, 2, 3])
    assert problem.evaluate(shuffled(Series(x, NAMES), rng)).mode == x @ Q @ x / 2 + PLAIN["c"] @ x


@pytest.mark.parametrize("seed", range(5))
def test_labels_are_matched_in_a_list_of_rows_and_in_a_table_for_each_end(seed):
    rng = np.random.default_rng(seed)
    rows = [shuffled(LABELLED["A"].loc[name], rng) for name in ROWS[::-1]]
    ends = [shuffled(LABELLED["Q"] + shift, rng) for shift in (-1, 0, 2)]
    costs = DataFrame({"High": LABELLED["c"] + 3, "low": LABELLED["c"] - 1, "mode": LABELLED["c"]})
    problem = Problem(**LABELLED | {"A": rows, "Q": ends, "c": shuffled(costs.T if seed % 2 else costs, rng)})
    assert_is_plain(problem, Q=np.add.outer(Q, [-1, 0, 2]), c=np.add.outer(PLAIN["c"], [-1, 0, 3]))


def test_a_row_without_labels_is_in_the_order_of_the_variables():
    rows = [LABELLED["A"].loc["saw"][::-1], A[1]]
    assert_is_plain(Problem(**PLAIN | {"A": rows}, variables=NAMES))


def test_a_copy_matches_labels_with_numbered_names():
    problem = Problem(**PLAIN).replace(c=Series([5, 7, -2], ["x3", "x1", "x2"]), b=Series([11, 9], ["row2", "row1"]))
    assert problem.variables == ("x1", "x2", "x3")
    assert_is_plain(problem)


def test_a_row_without_a_limit_is_left_out():
    problem = Problem(**PLAIN | {"b": [np.inf, 11]}, constraints=[*ROWS, "mix"])
    assert (problem.constraints, problem.A.tolist(), problem.tolerance.tolist()) == (("kiln", "mix"), [[0, 1, 5]], [2])


@pytest.mark.parametrize("key", PLAIN)
def test_a_masked_or_missing_entry_is_refused_by_its_place(key):
    place = key + "".join(rf"\[{size - 1}\]" for size in PLAIN[key].shape)
    missing = LABELLED[key].astype("Int64").mask(masked(PLAIN[key]).mask)
    for given, cause in ((masked(PLAIN[key]), "masked"), (list(masked(PLAIN[key])), "masked"), (missing, "NaN")):
        with pytest.raises(InputError, match=f"{place} is {cause}"):
            Problem(**PLAIN | {key: given})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"c": LABELLED["c"].rename({"elm": "fir"}), "Q": LABELLED["Q"]}, "'elm' is in Q but not in c"),
        ({"b": LABELLED["b"], "constraints": ["saw", "lathe", "mix"]}, "'kiln' is in b but not in constraints"),
        ({"A": [LABELLED["A"], LABELLED["A"]]}, "labels in A cannot be matched"),
        ({"c": LABELLED["c"], "variables": 3}, "variables must be a list"),
        ({"c": np.ones((3, 2))}, r"c\[0\] has 2 values"),
        ({"c": np.ones((3, 1, 1))}, r"c\[0\] must be a number"),
        ({"c": np.ones(3, complex)}, r"c\[0\] must be a number"),
        ({"c": np.ones(3, "timedelta64[ns]")}, r"c\[0\] must be a number"),
        ({"c": Series(["1", "2", "3"])}, r"c\[0\] must be a number"),
        ({"ub": np.ones(2)}, "ub has 2 entries"),
        ({"lb": Triangular(0, 1, 2)}, "lb must be a number"),
        ({"beq": [np.inf]}, r"beq\[0\] is inf"),
        ({"Q": np.ones(3)}, "np.diag"),
        ({"Q": np.ones((3, 1))}, r"Q\[0\] has 1 entries"),
        ({"Q": np.stack([Q] * 4)}, "ends along the first axis"),
        ({"Q": [[masked([1, 2, 3])] * 3] * 3}, r"Q\[0\]\[0\] is masked"),
        ({"Q": aslinearoperator(Q)}, "must be an array or a list"),
        ({"Q": sparse.eye_array(4)}, r"has the shape \(4, 4\)"),
        ({"Q": tuple(sparse.eye_array(3) * k for k in (1, 0, 1))}, r"Q\[0\]\[0\]: \(1, 0, 1\)"),
        ({"Q": tuple(sparse.eye_array(3) * k for k in (1, np.nan, 1))}, r"Q\[0\]\[0\] is NaN"),
        ({"Q": sparse.csc_array((np.ones(3), [1, 2, 3], [0, 1, 2, 3]), (3, 3))}, "must count from 0"),
        ({"A": (sparse.csr_array(A), sparse.csr_array(A))}, "one for each of 3 or 4 ends"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        Problem(**PLAIN | changes)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Problem(c=np.array([[1, 2, 3]])), "one fuzzy cost"),
        (lambda: Problem(c=(np.arange(3), np.arange(3) + 1, np.arange(3) + 2)), "tuple of rows"),
        (lambda: Problem(c=np.ones(3), Q=(np.ones((3, 3)),) * 3), "tuple of rows"),
        (lambda: Problem(c=LABELLED["c"][::-1], Q=LABELLED["Q"], ub=PLAIN["ub"]), "ub has no labels"),
        (lambda: Problem(**LABELLED).evaluate(Series([1, 2, 3], list("pqr"))), "no label of x"),
    ],
)
def test_a_reading_that_is_in_doubt_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("count", [2, 3, 4, 5])
def test_a_list_of_sparse_rows_is_refused_with_its_mend(count):
    rows = [sparse.csr_array(row[None]) for row in np.eye(count)]
    for fields in ({"A": rows, "b": np.ones(count)}, {"Q": rows}):
        with pytest.raises(InputError, match="vstack"):
            Problem(c=np.ones(count), **fields)


def test_with_one_variable_a_number_may_stand_for_an_array():
    problem = Problem(Q=np.cov([1.0, 3, 8]), c=np.mean([1.0, 3, 8]), A=2, b=6, Aeq=1, beq=2)
    assert (problem.evaluate([2]).mode, problem.A.tolist(), problem.Aeq.tolist()) == (13 * 2 + 4 * 2, [[2]], [[1]])


def test_a_problem_shares_no_array_with_its_user():
    given = {key: array.copy() for key, array in PLAIN.items()} | {"A": sparse.csr_array(A)}
    problem = Problem(**given)
    for key in PLAIN:
        given[key] *= 2
        with pytest.raises(ValueError, match="read-only"):
            getattr(problem, key)[0] = 1
        with pytest.raises(AttributeError, match="read-only"):
            setattr(problem, key, given[key])
    assert_is_plain(problem)
