"""Problems and arrays as bytes. What is written here must stay readable for good."""

import json
import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.model.domain import Domain
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.model.objective import Objective
from fuzzyqp.model.problem import Problem
from fuzzyqp.model.region import Region
from fuzzyqp.numbers.arrays import Floats

Arrays = dict[str, NDArray[Any]]
_SIGNS = {"min": 1.0, "max": -1.0}


def pack_floats(array: Floats) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def unpack_floats(data: bytes) -> Floats:
    return np.frombuffer(data, "<f8")


def pack_problem(problem: Problem) -> bytes:
    """All but its name, deflated: a line of JSON, then the arrays that it lists.

    The first release finds no `shapes` in that line. So it fails at once, and never solves a part of the problem.
    """
    objective = problem.objective
    region = problem.region
    arrays = _matrix_arrays("quadratic", objective.quadratic) | _matrix_arrays("rows", region.rows)
    arrays |= {"linear": objective.linear, "constant": objective.constant}
    arrays |= {key: getattr(region, key) for key in ("sides", "lb", "ub", "tolerance", "mirrored")}
    arrays = {key: np.ascontiguousarray(array, array.dtype.newbyteorder("<")) for key, array in arrays.items()}
    header = {key: getattr(problem, key) for key in ("sense", "shape", "feasibility", "satisfaction")} | {
        "variables": _unless_numbered(problem.variables, "x"),
        "constraints": _unless_numbered(problem.constraints, "row"),
        "arrays": {key: (array.dtype.str, array.shape) for key, array in arrays.items()},
    }
    deflater = zlib.compressobj(level=1)
    pieces = [deflater.compress(json.dumps(header).encode() + b"\n")]
    pieces += (deflater.compress(array.ravel().data) for array in arrays.values())
    return b"".join([*pieces, deflater.flush()])


def unpack_problem(data: bytes) -> Problem:
    content = zlib.decompress(data)
    offset = content.index(b"\n") + 1
    header = json.loads(content[:offset])
    is_first_release = "shapes" in header
    layout = {key: ("<f8", shape) for key, shape in header["shapes"].items()} if is_first_release else header["arrays"]
    arrays: Arrays = {}
    for key, (kind, shape) in layout.items():
        # Copied, since compiled code needs arrays that are aligned and not marked as read-only.
        arrays[key] = np.frombuffer(content, kind, math.prod(shape), offset).reshape(shape).copy()
        offset += arrays[key].nbytes
    del content
    objective, region = (_first_release_parts if is_first_release else _parts)(header, arrays)
    variables, rows = (header[key] and tuple(header[key]) for key in ("variables", "constraints"))
    return Problem.from_parts(objective, region, None, variables or None, rows or None)


def _unless_numbered(names: tuple[str, ...], stem: str) -> tuple[str, ...] | None:
    return None if all(name == f"{stem}{k}" for k, name in enumerate(names, 1)) else names


def _matrix_arrays(name: str, matrix: Matrix) -> Arrays:
    arrays = {name: matrix.values, f"{name}.starts": matrix.starts, f"{name}.columns": matrix.columns}
    return {key: array for key, array in arrays.items() if array is not None}


def _parts(header: dict[str, Any], arrays: Arrays) -> tuple[Objective, Region]:
    def matrix(name: str, rows: int) -> Matrix:
        shape = rows, len(arrays["lb"])
        return Matrix(shape, arrays[name], arrays.get(f"{name}.starts"), arrays.get(f"{name}.columns"))

    quadratic = matrix("quadratic", len(arrays["lb"]))
    sign = _SIGNS[header["sense"]]
    return Objective(quadratic, arrays["linear"], arrays["constant"], header["shape"], sign), Region(
        rows=matrix("rows", arrays["sides"].shape[1]),
        sides=arrays["sides"],
        inequalities=len(arrays["mirrored"]),
        domain=Domain(arrays["lb"], arrays["ub"]),
        tolerance=arrays["tolerance"],
        mirrored=arrays["mirrored"],
        feasibility=header["feasibility"],
        satisfaction=header["satisfaction"],
    )


def _first_release_parts(header: dict[str, Any], arrays: Arrays) -> tuple[Objective, Region]:
    """It stored dense arrays under the names of `Problem`'s arguments, fuzzy ones with their ends last."""
    n = len(arrays["lb"])
    inequalities = len(arrays["b"])
    quadratic = Matrix.from_dense(np.moveaxis(arrays.pop("Q").reshape(n, n, -1), -1, 0))
    objective = Objective.of(quadratic, arrays["c"].reshape(n, -1).T, arrays["constant"], sign=_SIGNS[header["sense"]])
    rows, sides = (np.concatenate([arrays.pop(key), arrays.pop(f"{key}eq")]) for key in ("A", "b"))
    return objective, Region.crisp(
        Matrix.from_dense(rows[None]), sides, inequalities, Domain(arrays["lb"], arrays["ub"])
    )
