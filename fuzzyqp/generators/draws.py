"""Random numbers that are the same on every machine and in every version of NumPy.

NumPy promises the raw stream of PCG64, but not what `Generator`'s methods make of it. So only that stream is used.
"""

import numpy as np

from fuzzyqp.errors import InputError
from fuzzyqp.limits import MAX_NONZEROS, checked_seed
from fuzzyqp.model.matrix import Matrix
from fuzzyqp.numbers.arrays import Floats, Ints


def seeded(seed: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(checked_seed(seed)))


def uniform(rng: np.random.Generator, *shape: int) -> Floats:
    """On [0, 1), from the top 53 bits of each draw."""
    bits = rng.bit_generator.random_raw(shape)
    bits >>= np.uint64(11)
    return np.asarray(bits * 2.0**-53, dtype=np.float64)


def integers(rng: np.random.Generator, low: int, high: int, *shape: int) -> Floats:
    """Whole numbers from low to high. Sums of their products are exact, in whatever order a processor takes them."""
    return np.floor(low + (high - low + 1) * uniform(rng, *shape))


def nonzero_integers(rng: np.random.Generator, low: int, high: int, count: int) -> Floats:
    drawn = integers(rng, low, high - 1, count)
    return drawn + (drawn >= 0)


def distinct(rng: np.random.Generator, population: int, count: int) -> Ints:
    """So many different numbers below `population`, in order. The time follows `count`."""
    if 4 * count > population:
        return np.sort(np.argsort(uniform(rng, population), kind="stable")[:count])
    chosen = np.empty(0, np.int64)
    while len(chosen) < count:
        drawn = integers(rng, 0, population - 1, count - len(chosen)).astype(np.int64)
        chosen = np.sort(np.concatenate([chosen, drawn]))
        chosen = chosen[np.diff(chosen, prepend=-1) > 0]
    return chosen


def pairs(rng: np.random.Generator, n: int, density: float) -> tuple[Ints, Ints]:
    """This share of all the pairs of n things: the edges of a random graph."""
    population = n * (n - 1) // 2
    count = round(density * population)
    check_nonzeros(2 * count + n)
    # Number k joins k mod n to the one that is 1 + k div n places further round a circle.
    steps, first = np.divmod(distinct(rng, population, count), n)
    return first, (first + steps + 1) % n


def check_nonzeros(count: int) -> None:
    if count > MAX_NONZEROS:
        raise InputError(
            f"a matrix would have {count:,} nonzeros; the limit is {MAX_NONZEROS:,}. Give a lower density or degree"
        )


def mirrored(matrix: Floats) -> Floats:
    """The symmetric matrix with the same upper triangle."""
    return np.triu(matrix) + np.triu(matrix, 1).T


def symmetric(i: Ints, j: Ints, weights: Floats, diagonal: Floats) -> Matrix:
    """The crisp matrix with each weight at (i, j) and at (j, i)."""
    every = np.arange(n := len(diagonal))
    return Matrix.from_entries((n, n), np.r_[i, j, every], np.r_[j, i, every], np.r_[weights, weights, diagonal])
