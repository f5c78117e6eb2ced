"""The shake: reheat the kept point by Metropolis sweeps, cool it, and take the good pieces of what comes out."""

import math

import numpy as np

from fuzzyqp.kernels import DONE, PAUSED, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import entry_point, finite_kernel, kernel, shared
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.box.kernels.recombination import take_pieces
from fuzzyqp.methods.engines.box.kernels.state import (
    CHANGE,
    DIAGONAL,
    FIELD,
    GRADIENT,
    LOWER,
    ORIGIN,
    PLACE,
    SOFTNESS,
    UPPER,
    WIDTH,
    Box,
    X,
    add_row,
    keep,
    restore,
)
from fuzzyqp.numbers.arrays import Floats

# In freezing temperatures: where the nearest and the farthest neighbourhoods begin, and where all end.
_MILDEST, _HOTTEST, _COLDEST = 0.25, 1.0, 0.06
# Evenly spaced quantiles of the exponential distribution, in an order that looks random.
NOISE = -np.log((np.argsort(np.random.PCG64(0).random_raw(8192)) + 0.5) / 8192).astype(np.float32)
_NOISE_BLOCK = 1024
_ZERO = np.float32(0)
_HALF = np.float32(0.5)
_ONE = np.float32(1)


@shared
def first_sweeps(n: int) -> float:
    return min(2.5 * math.sqrt(n), 50.0)


@kernel
def _floor(v: Floats, j: int) -> float:
    """Where the range of a shake begins: at the bound, or half its width below the point."""
    place: float = min(max(v[X, j] - v[WIDTH, j] / 2, v[LOWER, j]), v[UPPER, j] - v[WIDTH, j])
    return place


@entry_point
def reheat(box: Box, share: float, sweeps: float) -> int:
    """`share` is t / t_max. With `steps` at 0 it begins, and otherwise it goes on after a pause."""
    status = box.status
    v = box.vectors
    scaled = box.scaled
    if status.steps == 0:
        # Going on from another point of the same level lets the search drift over a plateau.
        if abs(status.level - status.kept_level) <= status.noise:
            keep(status, v)
        restore(status, v)
        if status.freezing == 0:
            _weigh(box)
        _scale_point(box)
    # The first descent has left nothing that is worth keeping.
    hottest = _MILDEST * math.exp(math.log(_HOTTEST / _MILDEST) * (share if status.shakes else 0.85))
    if _cool(box, hottest, int(sweeps)) == PAUSED:
        return PAUSED
    for j in range(v.shape[1]):
        if status.is_binary:
            scaled[PLACE, j] = np.rint(scaled[PLACE, j])  # a field next to 0 leaves it between the bounds
        moved = scaled[PLACE, j] != scaled[ORIGIN, j]
        v[CHANGE, j] = _floor(v, j) + v[WIDTH, j] * scaled[PLACE, j] - v[X, j] if moved else 0.0
    take_pieces(box)
    status.shakes = status.shakes + 1
    status.sweeps = status.sweeps * status.growth
    return DONE


@kernel
def _weigh(box: Box) -> None:
    """Find the freezing temperature, and write the weights."""
    status, v, values, starts, columns, weights, _, _ = box
    width = v[WIDTH]
    n = v.shape[1]
    total = 0.0
    coupled = 0
    for j in range(n):
        width[j] = v[UPPER, j] - v[LOWER, j] if v[UPPER, j] - v[LOWER, j] < math.inf else 2 + 4 * abs(v[X, j])
    for scaling in range(2):
        for j in range(n):
            factor = width[j] * status.factor / (status.freezing if scaling else 1.0)
            squares = 0.0
            if len(starts):
                for entry in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
                    weight = values[entry] * width[columns[entry]] * factor if columns[entry] != j else 0.0
                    weights[entry] = weight
                    squares = squares + weight * weight
            else:
                row = values[j * n :]
                written = weights[j * n :]
                own = width[j]
                width[j] = 0.0
                for k in range(n):
                    weight = row[k] * width[k] * factor
                    written[k] = weight
                    squares = squares + weight * weight
                width[j] = own
            total = total + math.sqrt(squares)
            coupled = coupled + (squares > 0)
        # With weights of random signs, that is a quarter of a row's length (Sherrington and Kirkpatrick, 1975).
        status.freezing = status.freezing if scaling else total / (4 * coupled) if coupled else 1.0


@kernel
def _scale_point(box: Box) -> None:
    status = box.status
    v = box.vectors
    scaled = box.scaled
    for j in range(v.shape[1]):
        width = v[WIDTH, j]
        curvature = v[DIAGONAL, j] * v[WIDTH, j] ** 2 / status.freezing
        place = (v[X, j] - _floor(v, j)) / width if width else 0.0
        # A concave variable ends at a bound, where u² = u.
        field = v[GRADIENT, j] * width / status.freezing - curvature * place + min(curvature, 0.0) / 2
        scaled[PLACE, j] = scaled[ORIGIN, j] = place
        scaled[FIELD, j] = min(max(field, -1e12), 1e12)
        scaled[SOFTNESS, j] = 0.0 if not width else 1 / max(curvature, 1e-20)


@finite_kernel
def _cool(box: Box, hottest: float, sweeps: int) -> int:
    """Sweep at temperatures that fall geometrically, and then twice at 0.

    A variable goes to its best place under an exponential push away from its nearer bound. For one that ends at a
    bound, that is the Metropolis rule. The pushes are drawn once, and read from a random offset.
    """
    status, _, _, starts, columns, weights, scaled, _ = box
    place = scaled[PLACE]
    field = scaled[FIELD]
    softness = scaled[SOFTNESS]
    n = scaled.shape[1]
    work = 0
    while status.steps < sweeps + 2:
        if work > WORK_AT_ONCE:
            return PAUSED
        heat = np.float32(
            hottest * math.exp(math.log(_COLDEST / hottest) * status.steps / sweeps) if status.steps < sweeps else 0
        )
        moves = 0
        for first in range(0, n, _NOISE_BLOCK):
            pushes = NOISE[int(uniform(status) * (len(NOISE) - _NOISE_BLOCK)) :]
            for k in range(np.uint64(min(_NOISE_BLOCK, n - first))):
                j = np.uint64(first) + k
                push = heat * pushes[k] * (_ONE if place[j] < _HALF else -_ONE)
                step = min(max((push - field[j]) * softness[j], _ZERO), _ONE) - place[j]
                if step != 0:
                    place[j] = place[j] + step
                    moves = moves + 1
                    add_row(field, step, weights, starts, columns, np.int64(j))
        status.steps = status.steps + 1
        work = work + 5 * n + moves * (10 + len(weights) // n)
    return DONE
