"""Gset's graphs, for the largest cut, and DIMACS's, for the largest clique."""

import math
import re

import numpy as np
from scipy import sparse

from fuzzyqp.errors import InputError
from fuzzyqp.formats.files import warn
from fuzzyqp.formats.public import lines
from fuzzyqp.formats.public.lines import COUNT, SIZE
from fuzzyqp.formats.public.pairs import Pairs
from fuzzyqp.limits import MAX_ROWS
from fuzzyqp.model.problem import Problem

_EDGE_MARK = re.compile(r"^[ \t]*e\b", re.MULTILINE)
_VERTEX_WEIGHT = re.compile(r"^[ \t]*n\b.*", re.MULTILINE)
_GEOMETRY = re.compile(r"^[ \t]*[dvx]\b.*", re.MULTILINE)  # how the graph was made


def parse_gset(data: bytes) -> Problem:
    """`n m`, then `i j weight` for each edge. x marks one side of the cut."""
    (n, m), text = lines.header(lines.uncommented(data), rf"{SIZE}\s+{COUNT}", "the numbers of vertices and of edges")
    edges = Pairs.read(text, n, 1, (2, 3), "two vertices and a weight")
    edges.check_count(m, "edges")
    _refuse_parallel(edges, m)
    weights = np.where(edges.is_link, edges.values, 0.0)
    degrees = np.bincount(edges.i, weights, n) + np.bincount(edges.j, weights, n)
    quadratic = edges.symmetric(edges.is_link, -2.0)
    return Problem(sense="max", Q=quadratic, c=degrees, ub=1, integer=True, variables=edges.names)


def _refuse_parallel(edges: Pairs, stated: int) -> None:
    """A repeat is the same edge if the header does not count it, or if every edge is listed once in each direction."""
    repeats = edges.is_repeat & (edges.i != edges.j)
    doubtful = repeats & (edges.values != edges.values[edges.earliest])
    is_reversed = edges.i != edges.i[edges.earliest]
    is_both_ways = np.array_equal(np.sort(edges.earliest[is_reversed]), np.flatnonzero(edges.is_link))
    if stated > (~edges.is_repeat).sum():
        doubtful |= repeats & ~(is_both_ways & is_reversed)
    edges.refuse(doubtful, "is listed again, and may or may not be a second edge; list it once, with its whole weight")


def parse_clique(data: bytes) -> Problem:
    """`p edge n m`, then `e i j` for each edge. x marks the clique, and a row keeps apart each pair without an edge."""
    text, weighted = _VERTEX_WEIGHT.subn("", _GEOMETRY.sub("", lines.uncommented(data)))
    (n, m), text = lines.header(text, rf"p\s+(?:[a-z]+\s+)?{SIZE}\s+{COUNT}", "`p edge VERTICES EDGES`")
    edges = Pairs.read(_EDGE_MARK.sub("", text), n, 1, (2, 3), "`e` and two vertices")
    if m == 2 * len(edges) > 0:  # as in DIMACS's own DSJC graphs
        warn(f"the header states {m:,} edges, and half as many follow; it counts each twice, or the file is cut short")
    else:
        edges.check_count(m, "edges")
    count = math.comb(n, 2) - int(edges.is_link.sum())
    if count > MAX_ROWS:
        raise InputError(f"a clique needs a row for each of {count:,} pairs without an edge; the limit is {MAX_ROWS:,}")
    if weighted or (edges.values != 1).any():
        warn("the weights in the file are left out, so that the value is the size of the clique")
    apart = ~np.tri(n, dtype=bool)
    apart[edges.i, edges.j] = False
    apart[edges.j, edges.i] = False
    rows = sparse.csr_array((np.ones(2 * count), np.argwhere(apart).ravel(), 2 * np.arange(count + 1)), (count, n))
    return Problem(sense="max", c=np.ones(n), A=rows, b=np.ones(count), ub=1, integer=True, variables=edges.names)
