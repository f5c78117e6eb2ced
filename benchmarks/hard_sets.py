"""Loaders for the public sets of hard box problems. Each problem maximises, and has a vertex among its optima."""

import csv
import gzip
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

import common
import fuzzyqp


class Binary(NamedTuple):
    """Maximise ½ xᵀQx + c · x over [0, 1]ⁿ, where Q has no diagonal."""

    name: str
    quadratic: sparse.csr_array
    linear: np.ndarray
    best_known: float

    def value(self, x: np.ndarray) -> float:
        """Computed here, apart from any solver."""
        assert ((x >= 0) & (x <= 1)).all()
        return float(x @ (self.quadratic @ x) / 2 + self.linear @ x)

    def problem(self) -> fuzzyqp.Problem:
        return fuzzyqp.Problem(sense="max", Q=self.quadratic, c=self.linear, ub=1)

    def shuffled(self, seed: int) -> "Binary":
        order = np.random.default_rng(seed).permutation(len(self.linear))
        return self._replace(quadratic=self.quadratic[order][:, order], linear=self.linear[order])


def load(folder: str, prefix: str = "") -> Iterator[Binary]:
    with (common.data_folder(folder) / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["name"].startswith(prefix)]
    for row in rows:
        (path,), n = common.data_folder(folder).glob(f"{row['name']}.[!0-9]*"), int(row["n"])
        if path.suffix == ".npz":
            upper = sparse.csr_array(np.load(path)["upper"].astype(float))
            pairs, linear = 2 * sparse.triu(upper, 1), upper.diagonal()
        else:
            with gzip.open(path, "rt") as file:
                i, j, weights = np.loadtxt(file, comments=["c", "p"], skiprows=int(folder == "gset")).T
            first = int(folder == "gset")
            listed = sparse.csr_array((weights, (i.astype(int) - first, j.astype(int) - first)), (n, n))
            if folder == "gset":
                pairs, linear = -2 * listed, (listed + listed.T).sum(axis=1)
            else:
                pairs, linear = listed - sparse.diags_array(listed.diagonal()), listed.diagonal()
        yield Binary(row["name"], sparse.csr_array(pairs + pairs.T), linear, float(row["value"]))
