"""The public sets of binary problems without rows. Each maximises, and has the same optimum over the unit box."""

import csv
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

import common
import fuzzyqp

FORMATS = {"gset": "gset", "qubo": "qubo-max"}


class Binary(NamedTuple):
    """Maximise ½ xᵀQx + c · x over {0, 1}ⁿ, where Q has no diagonal."""

    name: str
    quadratic: sparse.csr_array
    linear: np.ndarray
    best_known: float

    def value(self, x: np.ndarray) -> float:
        """Computed here, apart from any solver."""
        assert ((x >= 0) & (x <= 1)).all()
        return float(x @ (self.quadratic @ x) / 2 + self.linear @ x)

    def problem(self, as_box: bool) -> fuzzyqp.Problem:
        return fuzzyqp.Problem(sense="max", Q=self.quadratic, c=self.linear, ub=1, integer=not as_box)

    def shuffled(self, seed: int) -> "Binary":
        order = np.random.default_rng(seed).permutation(len(self.linear))
        return self._replace(quadratic=self.quadratic[order][:, order], linear=self.linear[order])


def load(folder: str, prefix: str = "") -> Iterator[Binary]:
    with (common.data_folder(folder) / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["name"].startswith(prefix)]
    for row in rows:
        (path,) = common.data_folder(folder).glob(f"{row['name']}.[!0-9]*")
        if path.suffix == ".npz":  # Palubeckis published seeds, and no files
            upper = sparse.csr_array(np.load(path)["upper"].astype(float))
            pairs = 2 * sparse.triu(upper, 1)
            quadratic, linear = pairs + pairs.T, upper.diagonal()
        else:
            problem = fuzzyqp.read(path, format=FORMATS[folder])
            quadratic, linear = common.crisp_quadratic(problem), problem.c[:, 1]
        yield Binary(row["name"], sparse.csr_array(quadratic), linear, float(row["value"]))
