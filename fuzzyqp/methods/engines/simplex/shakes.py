"""The simplex engine's shake: which tabu walk a neighbourhood takes, and over which variables."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fuzzyqp import clock
from fuzzyqp.kernels import PAUSED
from fuzzyqp.methods.engines.simplex.kernels import tabu
from fuzzyqp.methods.engines.simplex.kernels.rows import Indices, Rows, Singles, gather
from fuzzyqp.numbers.arrays import Floats


class Plan(NamedTuple):
    moves: int  # once the walks have grown
    patience: int = tabu.NEVER  # moves without a gain, after which the walk starts afresh
    aversion: float = 0.0  # to the variables that earlier starts ended with
    memory: float = 0.99


# From the near neighbourhoods to the far ones, which forget the kept point sooner and shun what is familiar.
_PLANS = (
    Plan(10_000),
    Plan(10_000, 2000),
    Plan(5000, 300),
    Plan(5000, 100, 1.0),
    Plan(5000, 30, 1.0),
    Plan(5000, 15, 1.0),
)
_FIRST_LENGTH, _GROWTH = 0.02, 1.04  # of a plan's moves, and from one shake to the next
_FULL_SIZE = 384  # fewer variables need shorter walks, which leaves time for the other shakes
_TIE_NOISE = 0.4
_NOISE_PLACES = 4096
_LARGEST_WHOLE, _PART = 2080, 256  # a larger sparse problem is walked in parts of this many variables
_SAMPLED_EDGES = 1000
_NO_SHARE = 1e-9
_LARGEST_SINGLE = 1e15


class Tabu:
    """Its points are shares u that sum to 1, with 0 ≤ u ≤ caps. `rows` is the Hessian of the costs."""

    def __init__(self, rows: Rows, diagonal: Floats, caps: Floats, rng: np.random.Generator, deadline: float) -> None:
        self._caps = caps
        self._rng = rng
        self._deadline = deadline
        self._unit = _typical_bend(rows, diagonal, rng) / 2
        size = len(caps)
        self._is_whole = not len(rows.columns) or size <= _LARGEST_WHOLE
        if not self._is_whole:
            self._rows = rows._replace(values=self._narrowed(rows.values).astype(float))
            size = _PART
            self._matrix = np.zeros((size, size), np.float32)
            self._places = np.zeros(len(caps), np.uint32)
        elif len(rows.columns):
            parts = self._narrowed(rows.values), rows.columns[:-1], rows.starts
            self._matrix = sparse.csr_array(parts, (size, size)).toarray()
        else:
            self._matrix = self._narrowed(rows.values).reshape(size, size)
        self._status = np.zeros((), tabu.STATUS)[()]
        self._status["random"] = rng.integers(2**63)
        self._v = np.zeros((tabu.VECTOR_ROWS, size), np.float32)
        self._marks = np.zeros((4, size), np.uint32)
        self._noise = _TIE_NOISE * rng.random(size + _NOISE_PLACES, np.float32)

    def _narrowed(self, values: Floats) -> Singles:
        singles = np.empty(len(values), np.float32)
        with np.errstate(over="ignore"):
            return np.divide(values, self._unit, singles).clip(-_LARGEST_SINGLE, _LARGEST_SINGLE, singles)

    def best_near(self, shares: Floats, slopes: Floats, reach: float, turn: int) -> Floats | None:
        """The best point met in the neighbourhood of this reach, up to 1. None if the walk got nowhere."""
        plan = _PLANS[math.ceil(reach * len(_PLANS) - 1e-9) - 1]
        longest = min(1, max(_FIRST_LENGTH, (len(shares) / _FULL_SIZE) ** 3))
        length = min(longest, _FIRST_LENGTH * _GROWTH ** min(turn, 1000))
        plan = plan._replace(moves=int(length * plan.moves))
        slopes = (slopes - slopes @ shares) / self._unit
        if self._is_whole:
            return self._walk(shares, slopes, self._caps, plan)
        if len(held := np.flatnonzero(shares)) < _PART // 4:
            return self._best_around(shares, slopes, held, plan)
        return self._improve_parts(shares.copy(), slopes, held, math.ceil(reach * len(held) / 64))

    def _part(self, seeds: NDArray[np.intp]) -> Indices:
        """These variables and those nearest to the last of them, whose matrix becomes the walk's."""
        chosen = np.resize(seeds, _PART).astype(np.uint32)
        spares = np.arange(_PART, dtype=np.uint32) + np.uint32(self._rng.integers(len(self._caps) - _PART + 1))
        self._matrix.fill(0)
        gather(self._rows, chosen, len(seeds), spares, self._places, self._matrix)
        return chosen

    def _best_around(self, shares: Floats, slopes: Floats, held: NDArray[np.intp], plan: Plan) -> Floats | None:
        """With few variables held, a better point may lie anywhere: try them with those round random others."""
        least = math.inf
        best = None
        plan = plan._replace(moves=plan.moves // 16, patience=4)
        for stranger in self._rng.integers(len(shares), size=16):
            chosen = self._part(np.append(held[held != stranger], stranger))
            found = self._walk(shares[chosen], slopes[chosen], self._caps[chosen], plan)
            if found is not None and (change := self._change(found - shares[chosen], slopes[chosen])) < least:
                least = change
                best = (chosen, found)
        return None if best is None else _spread(*best, len(shares))

    def _improve_parts(self, shares: Floats, slopes: Floats, held: NDArray[np.intp], count: int) -> Floats | None:
        """With many held, walk one part after another while the rest stands still, and keep what is no worse."""
        rows = self._rows
        is_changed = False
        matrix = sparse.csr_array((rows.values, rows.columns[:-1], rows.starts), (len(shares),) * 2)
        for seed in self._rng.choice(held, (count, 1)):
            if clock.now() >= self._deadline:
                break
            chosen = self._part(seed)
            if not (total := shares[chosen].sum()):
                continue
            found = self._walk(shares[chosen] / total, slopes[chosen] / total, self._caps[chosen] / total, Plan(500))
            if found is not None and self._change(step := total * found - shares[chosen], slopes[chosen]) <= 0:
                shares[chosen] = total * found
                is_changed = True
                moved = matrix[chosen]
                np.add.at(slopes, moved.indices, moved.data * np.repeat(step, np.diff(moved.indptr)))
        return shares if is_changed else None

    def _change(self, step: Floats, slopes: Floats) -> float:
        return float(step @ (slopes + self._matrix @ step.astype(np.float32) / 2))

    def _walk(self, shares: Floats, slopes: Floats, caps: Floats, plan: Plan) -> Floats | None:
        status = self._status
        v = self._v
        marks = self._marks
        matrix = self._matrix
        v[tabu.SHARE] = v[tabu.ORIGIN] = shares * (shares > _NO_SHARE)
        caps = caps * (caps > _NO_SHARE)
        held = np.flatnonzero(v[tabu.SHARE])
        is_full = shares >= tabu.FULL * caps
        is_capped = bool((is_full & (caps > 0) & (caps < tabu.FULL)).any())
        linear = slopes - v[tabu.SHARE, held] @ matrix[held]
        v[tabu.LINEAR] = linear.clip(-_LARGEST_SINGLE, _LARGEST_SINGLE)
        v[tabu.DIAGONAL] = matrix.diagonal()
        v[tabu.BIAS] = v[tabu.DIAGONAL] / 2
        v[tabu.CAP] = caps if is_capped else 2 * (caps > 0)
        marks[tabu.HELD, : len(held)] = held
        marks[tabu.MAY_GIVE] = 0
        marks[tabu.MAY_TAKE] = tabu.NEVER * (is_full if is_capped else is_full | (v[tabu.SHARE] > 0))
        # A fresh start must gather a support again, which caps forbid and which a large one makes too slow.
        restarts = plan.patience < tabu.NEVER and not is_capped and 4 * len(held) < plan.moves
        status["patience"], status["next_start"] = (plan.patience, 0) if restarts else (tabu.NEVER, tabu.NEVER)
        status["moves"] = plan.moves
        status["aversion"] = plan.aversion
        status["memory"] = plan.memory
        status["support"] = len(held)
        status["newest"] = -1
        status["is_capped"] = is_capped
        status["move"] = status["strangers"] = status["best_support"] = 0
        status["wear"] = status["lowest"] = status["best"] = math.inf
        while tabu.roam(status, v, marks, self._noise, matrix) == PAUSED and clock.now() < self._deadline:
            pass
        size = status["best_support"]
        best = _spread(marks[tabu.BEST_HELD, :size], v[tabu.BEST_SHARE, :size], len(shares))
        return best / total if 0.5 < (total := best.sum()) < 2 else None


def _spread(places: Indices, values: Floats | Singles, size: int) -> Floats:
    vector = np.zeros(size)
    vector[places] = values
    return vector


def _typical_bend(rows: Rows, diagonal: Floats, rng: np.random.Generator) -> float:
    """The median size of the second derivative along the edges that have one, between variables that Q connects."""
    places = rng.integers(len(rows.values), size=_SAMPLED_EDGES) if len(rows.values) else np.zeros(0, int)
    i = np.searchsorted(rows.starts, places, "right") - 1
    j = rows.columns[places] if len(rows.columns) else places % len(diagonal)
    bends = np.abs(diagonal[i] + diagonal[j] - 2 * rows.values[places])
    return float(np.median(bends[bends > 0])) if bends.any() else float(np.abs(diagonal).max()) or 1.0
