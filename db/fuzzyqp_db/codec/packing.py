"""Problems and arrays as bytes. What is written here must stay readable for good."""

import json
import math
import zlib
from collections.abc import Container, Iterable, Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.model.domain import Domain
from fuzzyqp.model.fields import ATTRIBUTES, Fields
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.readings import READINGS
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats

Arrays = dict[str, NDArray[Any]]
_SIGNS = {"min": 1.0, "max": -1.0}
_MATRIX_ARRAYS = ("quadratic", "quadratic.starts", "quadratic.columns", "rows", "rows.starts", "rows.columns")
_ARRAYS = (*_MATRIX_ARRAYS, "linear", "constant", "sides", "tolerance", "mirrored")  # besides those of the domain
_FIRST_RELEASE_KEYS = ("sense", "variables", "constraints", "shapes")
_FIRST_RELEASE_ARRAYS = ("Q", "c", "constant", "A", "b", "Aeq", "beq", "lb", "ub")


class _Header(TypedDict):
    sense: str
    shape: float
    feasibility: str
    satisfaction: float
    variables: Sequence[str] | None  # None for numbered ones
    constraints: Sequence[str] | None
    arrays: dict[str, tuple[str, tuple[int, ...]]]  # the type and the shape of each


def pack_floats(array: Floats) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def unpack_floats(data: bytes) -> Floats:
    return np.frombuffer(data, "<f8")


def pack_problem(problem: Problem) -> bytes:
    """All but its name, deflated: a line of JSON, then the arrays that it lists."""
    objective = problem.objective
    region = problem.region
    arrays = _matrix_arrays("quadratic", objective.quadratic) | _matrix_arrays("rows", region.rows)
    arrays |= {"linear": objective.linear, "constant": objective.constant, "sides": region.sides}
    arrays |= {key: np.asarray(value) for key, value in region.domain.attributes()}
    arrays |= {"tolerance": region.tolerance, "mirrored": region.mirrored}
    arrays = {key: np.asarray(array, array.dtype.newbyteorder("<"), order="C") for key, array in arrays.items()}
    header = _Header(
        sense=problem.sense,
        shape=problem.shape,
        feasibility=problem.feasibility,
        satisfaction=problem.satisfaction,
        variables=_unless_numbered(problem.variables, "x"),
        constraints=_unless_numbered(problem.constraints, "row"),
        arrays={key: (array.dtype.str, array.shape) for key, array in arrays.items()},
    )
    deflater = zlib.compressobj(level=1)
    pieces = [deflater.compress(json.dumps(header).encode() + b"\n")]
    pieces += (deflater.compress(array.ravel().data) for array in arrays.values())
    return b"".join([*pieces, deflater.flush()])


def unpack_problem(data: bytes) -> Problem:
    """Refuses one that holds anything unknown, since the rest of it would be another problem."""
    content = zlib.decompress(data)
    offset = content.index(b"\n") + 1
    header = json.loads(content[:offset])
    is_first_release = "shapes" in header
    if is_first_release:
        _refuse_unknown(header, _FIRST_RELEASE_KEYS)
        _refuse_unknown(header["shapes"], _FIRST_RELEASE_ARRAYS)
        layout = {key: ("<f8", shape) for key, shape in header["shapes"].items()}
    else:
        _refuse_unknown(header, _Header.__required_keys__)
        _refuse_unknown(header["arrays"], (*_ARRAYS, *ATTRIBUTES))
        _refuse_unknown([header["feasibility"]], READINGS)
        layout = header["arrays"]
    arrays: Arrays = {}
    for key, (kind, shape) in layout.items():
        # Copied, since compiled code needs arrays that are aligned and not marked as read-only.
        arrays[key] = np.frombuffer(content, kind, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[key].nbytes
    del content
    objective, region = _first_release_parts(header["sense"], arrays) if is_first_release else _parts(header, arrays)
    variables = tuple(header["variables"] or ())
    rows = tuple(header["constraints"] or ())
    return Problem.from_parts(objective, region, None, variables or None, rows or None)


def _refuse_unknown(names: Iterable[str], known: Container[str]) -> None:
    unknown = [shorten(name) for name in names if name not in known]
    if unknown:
        raise InputError(
            f"the stored problem has {', '.join(unknown)}, which this version of fuzzyqp does not know;"
            " upgrade to the version that stored it"
        )


def _unless_numbered(names: tuple[str, ...], stem: str) -> tuple[str, ...] | None:
    return None if all(name == f"{stem}{k}" for k, name in enumerate(names, 1)) else names


def _matrix_arrays(name: str, matrix: Matrix) -> Arrays:
    arrays = {name: matrix.values, f"{name}.starts": matrix.starts, f"{name}.columns": matrix.columns}
    return {key: array for key, array in arrays.items() if array is not None}


def _parts(header: _Header, arrays: Arrays) -> tuple[Objective, Region]:
    def matrix(name: str, rows: int) -> Matrix:
        shape = rows, len(arrays["lb"])
        return Matrix(shape, arrays[name], arrays.get(f"{name}.starts"), arrays.get(f"{name}.columns"))

    quadratic = matrix("quadratic", len(arrays["lb"]))
    objective = Objective(quadratic, arrays["linear"], arrays["constant"], header["shape"], _SIGNS[header["sense"]])
    attributes: Fields = {key: arr if arr.ndim else arr.item() for key, arr in arrays.items() if key in ATTRIBUTES}
    return objective, Region(
        rows=matrix("rows", arrays["sides"].shape[1]),
        sides=arrays["sides"],
        inequalities=len(arrays["mirrored"]),
        domain=Domain(**attributes),
        tolerance=arrays["tolerance"],
        mirrored=arrays["mirrored"],
        feasibility=header["feasibility"],
        satisfaction=header["satisfaction"],
    )


def _first_release_parts(sense: str, arrays: Arrays) -> tuple[Objective, Region]:
    """It stored dense arrays under the names of `Problem`'s arguments, fuzzy ones with their ends last."""
    n = len(arrays["lb"])
    inequalities = len(arrays["b"])
    quadratic = Matrix.from_dense(np.moveaxis(arrays.pop("Q").reshape(n, n, -1), -1, 0))
    objective = Objective.of(quadratic, arrays["c"].reshape(n, -1).T, arrays["constant"], sign=_SIGNS[sense])
    rows = Matrix.from_dense(np.concatenate([arrays.pop("A"), arrays.pop("Aeq")])[None])
    sides = np.concatenate([arrays["b"], arrays["beq"]])
    return objective, Region.crisp(rows, sides, inequalities, Domain(arrays["lb"], arrays["ub"]))
