"""Many copies of a point annealed at once, one in each lane of the vector instructions.

It is for a sparse Q with no convex variable. Each variable is then a sign, −1 at its lower bound and 1 at its upper,
and the costs are 16-bit integers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzyqp.kernels.compiler import Status, entry_point, finite_entry_point
from fuzzyqp.kernels.draws import uniform
from fuzzyqp.methods.engines.box.kernels.recombination import take_pieces
from fuzzyqp.methods.engines.box.kernels.state import CHANGE, LOWER, UPPER, Box, Places, Singles, X
from fuzzyqp.numbers.arrays import Floats

Shorts = NDArray[np.int16]
LANES = 64
GROUP = 4  # each row is padded to a whole number of groups, and has at least one
_U = np.uint64


class Replicas(NamedTuple):
    signs: Shorts  # (n, LANES)
    starts: Places
    columns: Places
    weights: Shorts
    bias: Shorts  # turning variable j lowers the costs by its sign × (bias[j] + row j · signs)
    thresholds: Shorts  # scratch, as long as the noise
    fields: Shorts  # scratch, (LANES,)


@finite_entry_point
def sweep_replicas(status: Status, replicas: Replicas, noise: Singles, heats: Floats) -> None:
    """A Metropolis sweep at each temperature."""
    signs, starts, columns, weights, bias, thresholds, fields = replicas
    for sweep in range(len(heats)):
        heat = np.float32(heats[sweep])
        offset = _U(uniform(status) * 2.0**53)
        for k in range(len(thresholds)):
            thresholds[k] = np.int32(-heat * noise[k])
        for j in range(len(bias)):
            # The first group is written out apart: it sets the fields, which saves a pass to clear them.
            e = _U(starts[j])
            own = signs[j]
            base = bias[j]
            a = signs[columns[e]]
            b = signs[columns[e + _U(1)]]
            c = signs[columns[e + _U(2)]]
            d = signs[columns[e + _U(3)]]
            p = weights[e]
            q = weights[e + _U(1)]
            r = weights[e + _U(2)]
            s = weights[e + _U(3)]
            for lane in range(LANES):
                fields[lane] = base + p * a[lane] + q * b[lane] + r * c[lane] + s * d[lane]
            while (e := e + _U(GROUP)) < starts[j + 1]:
                a = signs[columns[e]]
                b = signs[columns[e + _U(1)]]
                c = signs[columns[e + _U(2)]]
                d = signs[columns[e + _U(3)]]
                p = weights[e]
                q = weights[e + _U(1)]
                r = weights[e + _U(2)]
                s = weights[e + _U(3)]
                for lane in range(LANES):
                    fields[lane] += p * a[lane] + q * b[lane] + r * c[lane] + s * d[lane]
            offset = offset * _U(6364136223846793005) + _U(1442695040888963407)
            limits = thresholds[(offset >> _U(32)) * _U(len(thresholds) - LANES) >> _U(32) :]
            for lane in range(LANES):
                own[lane] = -own[lane] if np.int16(own[lane] * fields[lane]) > limits[lane] else own[lane]


@entry_point
def recombine_replica(box: Box, signs: Shorts, lane: int, turned: bool) -> float:
    """Take the good pieces of one replica, or of its mirror image. Returns the share of the variables that differed."""
    v = box.vectors
    differing = 0
    for j in range(v.shape[1]):
        v[CHANGE, j] = v[UPPER if (signs[j, lane] > 0) != turned else LOWER, j] - v[X, j]
        differing += v[CHANGE, j] != 0
    take_pieces(box)
    return differing / len(signs)
