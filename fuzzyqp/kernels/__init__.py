"""The compiled search. Nothing here is imported until `load` is called, since Numba is slow to import."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from fuzzyqp.kernels.bridge import Model
    from fuzzyqp.numbers.arrays import Floats
    from fuzzyqp.numbers.fuzzy import Ends


class Kernels(NamedTuple):
    assess: Callable[["Model", "Floats"], tuple[float, "Ends"]]
    search: Callable[..., Any]


@functools.cache
def load() -> Kernels:
    """The entry points, compiled on first use on a machine and read from the cache afterwards."""
    from fuzzyqp.kernels import entry

    return Kernels(entry.assess, entry.search)
