"""Exact line searches along the axes, in 64 bits."""

import math

import numpy as np

from fuzzyqp.kernels import DONE, LONG_STEP, PAUSED, STUCK, WORK_AT_ONCE
from fuzzyqp.kernels.compiler import entry_point, kernel
from fuzzyqp.kernels.draws import WIDEST_START, uniform
from fuzzyqp.methods.engines.box.kernels.state import (
    DIAGONAL,
    GRADIENT,
    LINEAR,
    LOWER,
    SLOPE_NOISE,
    UPPER,
    Box,
    X,
    add_row,
)
from fuzzyqp.numbers.arrays import Floats

# A pass that gains less than so many times the rounding noise ends a descent, and then its finish.
ROUGH, EXACT = 1e5, 1e-9
_FAR = 1e12
_FEWEST_SWEEPS = 40


@entry_point
def refresh(box: Box, at_random: bool) -> float:
    """Compute the gradient, the level and their rounding noise from the costs themselves. Returns the level's noise."""
    status, v, values, starts, columns = box[:5]
    x = v[X]
    n = v.shape[1]
    for j in range(n if at_random else 0):
        # As the tableau draws, so that a seed gives every method the same start.
        anchor = min(max(0.0, v[LOWER, j]), v[UPPER, j])
        low = anchor - 1 if v[LOWER, j] == -math.inf else max(v[LOWER, j], anchor - WIDEST_START)
        high = anchor + 1 if v[UPPER, j] == math.inf else min(v[UPPER, j], anchor + WIDEST_START)
        x[j] = low + uniform(status) * (high - low)
        if status.is_binary:
            x[j] = np.rint(x[j])
    level = noise = 0.0
    for j in range(n):
        slope = v[LINEAR, j]
        size = abs(v[LINEAR, j])
        diagonal = 0.0
        if len(starts):
            for entry in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
                term = values[entry] * x[columns[entry]]
                slope = slope + term
                size = size + abs(term)
                diagonal = values[entry] if columns[entry] == j else diagonal
        else:
            row = values[j * n :]
            diagonal = values[j * n + j]
            for k in range(n):
                slope = slope + row[k] * x[k]
                size = size + abs(row[k] * x[k])
        v[GRADIENT, j] = status.factor * slope
        v[DIAGONAL, j] = status.factor * diagonal
        v[SLOPE_NOISE, j] = 1e-13 * abs(status.factor) * size
        level += x[j] * (slope + v[LINEAR, j]) / 2
        noise += abs(x[j]) * v[SLOPE_NOISE, j]
    status.level = status.factor * level
    status.noise = 0.1 * noise
    status.steps = 0
    return 0.1 * noise


@kernel
def _best_place(v: Floats, j: int, jumps: bool) -> float:
    """Where variable j is best, the others staying. With `jumps` it may go over a hump to its other bound."""
    x = v[X, j]
    slope = v[GRADIENT, j]
    curvature = v[DIAGONAL, j]
    low = v[LOWER, j]
    high = v[UPPER, j]
    place: float = x
    if curvature < 0 and (jumps or abs(slope) <= v[SLOPE_NOISE, j]):
        endless = high - low == math.inf
        place = high if (high == math.inf if endless else slope + curvature * ((low + high) / 2 - x) < 0) else low
    elif abs(slope) > v[SLOPE_NOISE, j]:
        place = min(max(x - slope / curvature, low), high) if curvature > 0 else high if slope < 0 else low
    return place


@entry_point
def move_singly(box: Box, jumps: bool, steepest: bool, tolerance: float) -> tuple[int, float]:
    """Move each variable in turn, or else the one that gains most, until a pass gains at most `tolerance` × noise.

    Returns why it ended, and the level. STUCK means that it only crawls, as it does inside an ill-conditioned face.
    """
    status, v, values, starts, columns = box[:5]
    n = v.shape[1]
    work = 0
    while work < WORK_AT_ONCE:
        first = 0
        last = n
        gained = 0.0
        is_crawling = True
        for j in range(n if steepest else 0):
            step = _best_place(v, j, jumps) - v[X, j]
            gain = -step * (v[GRADIENT, j] + step * v[DIAGONAL, j] / 2) if abs(step) < math.inf else math.inf
            if gain > gained:
                first = j
                last = j + 1
                gained = gain
        gained = 0.0
        for j in range(first, last):
            place = _best_place(v, j, jumps)
            if place != v[X, j]:
                if abs(place) > _FAR and v[LOWER if place < 0 else UPPER, j] * place == math.inf:
                    status.steps = j
                    return LONG_STEP, status.level
                step = place - v[X, j]
                gain = -step * (v[GRADIENT, j] + step * v[DIAGONAL, j] / 2)
                is_crawling &= v[DIAGONAL, j] > 0 or gain <= status.noise
                v[X, j] = place
                gained = gained + gain
                work = work + 10 + len(values) // n
                add_row(v[GRADIENT], step * status.factor, values, starts, columns, j)
        status.level = status.level - gained
        work = work + 5 * n
        status.steps += is_crawling
        if gained <= tolerance * status.noise:
            return DONE, status.level
        if status.steps > _FEWEST_SWEEPS * (n if steepest else 1):
            return STUCK, status.level
    return PAUSED, status.level
