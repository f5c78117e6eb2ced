"""Problems and arrays as bytes. What is written here must stay readable for good."""

import hashlib
import json
import math
import zlib
from collections.abc import Iterable
from itertools import zip_longest

import numpy as np

from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats

OBJECTIVE_COLUMNS = ("low", "mode", "high", "core_low", "core_high")


def pack_floats(array: Floats) -> bytes:
    return array.astype("<f8", copy=False).tobytes()


def unpack_floats(data: bytes) -> Floats:
    return np.frombuffer(data, "<f8")


def objective_columns(objective: Iterable[float] | None) -> dict[str, float | None]:
    """A fuzzy value as the table of results holds it."""
    ends = [] if objective is None else [float(end) for end in objective]
    if len(ends) == 4:
        ends = [ends[0], (ends[1] + ends[2]) / 2, ends[3], ends[1], ends[2]]
    return dict(zip_longest(OBJECTIVE_COLUMNS, ends))


def _contents(problem: Problem) -> tuple[dict[str, tuple[int, ...]], list[bytes]]:
    crisp = len(problem.objective.linear) == 1
    arrays = {
        "Q": problem.Q[..., 1] if crisp else problem.Q,
        "c": problem.c[..., 1] if crisp else problem.c,
        "constant": np.array(list(problem.constant)),
    } | {key: getattr(problem, key) for key in ("A", "b", "Aeq", "beq", "lb", "ub")}
    # Adding zero turns −0.0 into 0.0.
    return {key: array.shape for key, array in arrays.items()}, [pack_floats(a + 0.0) for a in arrays.values()]


def content_digest(problem: Problem) -> str:
    """A hash of the numbers and the sense, but of no name."""
    shapes, parts = _contents(problem)
    digest = hashlib.sha256(json.dumps([problem.sense, shapes]).encode())
    for part in parts:
        digest.update(part)
    return digest.hexdigest()[:32]


def pack_problem(problem: Problem) -> bytes:
    """Deflated: a line of JSON, then the arrays that it lists."""
    shapes, parts = _contents(problem)
    header = {key: getattr(problem, key) for key in ("sense", "variables", "constraints")} | {"shapes": shapes}
    return zlib.compress(b"".join([json.dumps(header).encode(), b"\n", *parts]), level=1)


def unpack_problem(data: bytes) -> Problem:
    line, _, body = zlib.decompress(data).partition(b"\n")
    fields, numbers = json.loads(line), unpack_floats(body)
    for key, shape in fields.pop("shapes").items():
        size = math.prod(shape)
        fields[key], numbers = numbers[:size].reshape(shape), numbers[size:]
    return Problem(**fields)
