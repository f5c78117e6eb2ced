"""Recognise flows and distances in Q. An exchange then reads a few of their short rows, and none of Q's long ones."""

from typing import NamedTuple

import numpy as np

from fuzzyqp.methods.engines.assignment.grid import Grid
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.numbers.arrays import Floats

_MOST_TERMS = 2  # the second is needed if both the flows and the distances differ by direction
_ROUNDING = 1e-13


class Products(NamedTuple):
    """Items i ≠ j at places k ≠ q cost the sum of flows[t, i, j] × distances[t, k, q] over the terms t."""

    flows: Floats
    distances: Floats


def products_of(quadratic: Matrix, grid: Grid) -> Products | None:
    """By cross approximation: a random probe shows where Q differs from the terms so far, and that gives the next.

    Q is crisp. One that has only a diagonal needs no terms.
    """
    size = len(grid.cells)
    flows, distances = np.zeros((2, 0, size, size))
    probe = np.random.default_rng(0).uniform(-1, 1, len(grid.item))
    wanted = quadratic.end(0) @ probe - quadratic.end(0).diagonal() * probe
    if not wanted.any():
        return Products(flows, distances)
    if len(probe) < size * size:
        return None
    probe = probe[grid.cells]
    missing = wanted = wanted[grid.cells]
    for _ in range(_MOST_TERMS):
        i, k = np.unravel_index(np.abs(missing).argmax(), missing.shape)
        row = quadratic.block(grid.cells[i, k, None], grid.cells.ravel()).reshape(size, size)
        row -= flows[:, i].T @ distances[:, k]
        row[i] = row[:, k] = 0
        j, q = np.unravel_index(np.abs(row).argmax(), row.shape)
        if not row[j, q]:
            return None
        flow = quadratic.block(grid.cells[:, k], grid.cells[:, q])[0] - flows.transpose(1, 2, 0) @ distances[:, k, q]
        distance = quadratic.block(grid.cells[i], grid.cells[j])[0] - distances.transpose(1, 2, 0) @ flows[:, i, j]
        flows = np.concatenate([flows, [flow]])
        distances = np.concatenate([distances, [distance / row[j, q]]])
        diagonal = flows.diagonal(0, 1, 2).T @ distances.diagonal(0, 1, 2)
        missing = wanted + diagonal * probe - (flows @ probe @ distances.transpose(0, 2, 1)).sum(axis=0)
        if np.abs(missing).max() <= _ROUNDING * np.abs(wanted).max():
            apart = 1 - np.eye(size)
            return Products(flows * apart, distances * apart)
    return None
