"""MDPLIB's format for maximum diversity: `n m`, then `i j distance` for every pair. x marks the m chosen items."""

import math

import numpy as np

from fuzzyqp.errors import InputError
from fuzzyqp.formats.public import lines
from fuzzyqp.formats.public.lines import COUNT, SIZE
from fuzzyqp.formats.public.pairs import Pairs
from fuzzyqp.model.problem import Problem


def parse(data: bytes) -> Problem:
    (n, m), text = lines.header(lines.uncommented(data), rf"{SIZE}\s+{COUNT}", "how many items there are and to choose")
    if m > n:
        raise InputError(f"the header asks for {m:,} items out of {n:,}")
    pairs = Pairs.read(text, n, 0, (3,), "two items and their distance")
    pairs.refuse(pairs.values != pairs.values[pairs.earliest], "is listed again, with another distance")
    pairs.refuse((pairs.i == pairs.j) & (pairs.values != 0), "gives an item a distance from itself")
    listed = pairs.is_link.sum()
    if listed < math.comb(n, 2):
        raise InputError(
            f"{n:,} items have {math.comb(n, 2):,} pairs, but {listed:,} are listed; is the file cut short?"
            " A distance of 0 needs its line too"
        )
    return Problem(
        sense="max",
        Q=pairs.symmetric(pairs.is_link),
        c=np.zeros(n),
        Aeq=np.ones((1, n)),
        beq=[m],
        ub=1,
        integer=True,
        variables=pairs.names,
        constraints=["chosen"],
    )
