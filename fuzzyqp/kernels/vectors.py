"""Arithmetic on the first `count` entries of contiguous arrays."""

from fuzzyqp.kernels.compiler import kernel
from fuzzyqp.numbers.arrays import Floats


@kernel
def add_scaled(y: Floats, a: float, x: Floats, count: int) -> None:
    for j in range(count):
        y[j] += a * x[j]


@kernel
def dot(x: Floats, y: Floats, count: int) -> float:
    total = 0.0
    for j in range(count):
        total += x[j] * y[j]
    return total


@kernel
def copy(target: Floats, source: Floats) -> None:
    for j in range(len(source)):
        target[j] = source[j]
