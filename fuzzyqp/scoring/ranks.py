"""The restart that stands for a configuration, and the ranks of configurations. NaN is a failure, and comes last."""

import numpy as np

from fuzzyqp.numbers.arrays import Floats, Ints
from fuzzyqp.scoring.tied_ranks import tied_ranks
from fuzzyqp.scoring.ties import Ties


def best_first(numbers: Floats, cell: Ints) -> Ints:
    """The order of the runs by their cell, and within it from the lowest number up. Equal ones keep their order."""
    return np.lexsort((np.where(np.isnan(numbers), np.inf, numbers), cell))


def median_restarts(order: Ints, sizes: Ints) -> Ints:
    """For each cell its middle run, or the worse of two, from `best_first` and the cells' counts of runs."""
    starts = np.cumsum(sizes) - sizes
    return np.asarray(order[starts + sizes // 2])


def instance_ranks(numbers: Floats, values: Floats, ties: Ties) -> Floats:
    """By instance and configuration, 1 for the lowest number. Neighbours whose values tie share their mean rank.

    `values` has the ends first, and the arrays of `ties` are columns.
    """
    order = np.argsort(numbers, axis=1)
    numbers = np.take_along_axis(numbers, order, 1)
    values = np.take_along_axis(values, order[None], 2)
    steps = ties.outcome_of(np.diff(numbers), values[..., :-1], values[..., 1:]) > 0
    steps |= np.isnan(numbers[:, 1:]) & ~np.isnan(numbers[:, :-1])
    levels = np.zeros(order.shape)
    np.put_along_axis(levels, order[:, 1:], np.cumsum(steps, axis=1), axis=1)
    return tied_ranks(levels)
