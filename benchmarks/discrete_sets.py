"""The public sets of discrete problems, with their variables and rows shuffled. Needs FUZZYQP_DATA."""

import common  # isort: skip

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fuzzyqp
from fuzzyqp.model.matrix import Matrix

SETS = "qkp", "mdp", "qaplib", "buy_in", "qplib_discrete", "portfolios"
MOST_ASSETS = 10
LEAST_WEIGHT = 0.01
RETURNS = 20
TOLERANCE = 1e-6
ROUNDING = 1e-9


class Instance(NamedTuple):
    name: str
    problem: fuzzyqp.Problem
    best_known: float | None  # none is published for the portfolios
    held_back: bool

    @property
    def target(self) -> float | None:
        """A value that counts as the best known one, which unless it is whole is published to a few digits only."""
        if self.best_known is None:
            return None
        is_exact = self.problem.integer.all() and self.best_known.is_integer()
        slack = (ROUNDING if is_exact else TOLERANCE) * abs(self.best_known)
        return self.best_known + (slack if self.problem.sense == "min" else -slack)


def load(name: str, tuning: bool = False, prefix: str = "", seed: int = 0) -> Iterator[Instance]:
    """The instances whose names begin with `prefix`. Every third is held back, and `tuning` leaves those out."""
    if name == "portfolios":
        instances = _portfolios(seed)
        yield from (one for one in instances if one.name.startswith(prefix) and not (tuning and one.held_back))
        return
    folder = common.data_folder(name)
    for k, row in enumerate(csv.DictReader((folder / "reference.csv").read_text().splitlines())):
        if row["name"].startswith(prefix) and not (tuning and _is_held_back(k)):
            problem = shuffled(_read(folder, row["name"]), seed)
            yield Instance(row["name"], problem, float(row["value"]), _is_held_back(k))


def _is_held_back(k: int) -> bool:
    return k % 3 == 2


def _read(folder: Path, name: str) -> fuzzyqp.Problem:
    if folder.name == "buy_in":
        return _buy_in(folder, name)
    (path,) = folder.glob(f"{name}.*")
    return fuzzyqp.read(path, format=None if folder.name == "qplib_discrete" else folder.name)


def _buy_in(folder: Path, name: str) -> fuzzyqp.Problem:
    means = np.loadtxt(folder / f"{name}.txt.gz", skiprows=1)[:, 0]
    least_return = np.loadtxt(folder / f"{name}.rho.gz", max_rows=1)  # some add remarks
    buy_ins, caps = np.loadtxt(folder / f"{name}.bds.gz").T
    covariance = np.loadtxt(folder / f"{name}.mat.gz", skiprows=1)
    return _least_variance(covariance, means, least_return, buy_in=buy_ins, ub=caps)


def _least_variance(covariance: np.ndarray, means: np.ndarray, least_return: float, **choices) -> fuzzyqp.Problem:
    budget = {"Aeq": [np.ones(len(means))], "beq": [1]}
    return fuzzyqp.Problem(Q=2 * covariance, c=0 * means, A=[-means], b=[-float(least_return)], **budget, **choices)


def frontier(market: str) -> list[fuzzyqp.Problem]:
    """An OR-Library market's problems, at even steps from the return of least variance to just below the highest."""
    folder = common.data_folder("orlib_portfolio")
    lines = (folder / f"{market}.txt").read_text().splitlines()
    n = int(lines[0])
    means, deviations = np.loadtxt(lines[1 : n + 1]).T
    i, j, listed = np.loadtxt(lines[n + 1 :]).T
    correlation = np.zeros((n, n))
    correlation[i.astype(int) - 1, j.astype(int) - 1] = listed
    covariance = (correlation + np.triu(correlation, 1).T) * np.outer(deviations, deviations)
    efficient = np.loadtxt(folder / f"{market.replace('port', 'portef')}.txt")[:, 0]
    returns = np.linspace(efficient.min(), efficient.max(), RETURNS, endpoint=False)
    choices = {"buy_in": LEAST_WEIGHT, "max_nonzero": MOST_ASSETS, "ub": 1}
    return [_least_variance(covariance, means, least_return, **choices) for least_return in returns]


def _portfolios(seed: int) -> Iterator[Instance]:
    for market in (f"port{number}" for number in range(1, 6)):
        for k, problem in enumerate(frontier(market)):
            yield Instance(f"{market}_{k + 1:02}", shuffled(problem, seed), None, _is_held_back(k))


def shuffled(problem: fuzzyqp.Problem, seed: int) -> fuzzyqp.Problem:
    """The same crisp problem with its variables and rows in a random order, and without their names."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(problem.n)
    fields = problem.fields(numbered=False)
    for key in fields.keys() & {"variables", "constraints", "mirrored"}:
        del fields[key]
    for key in fields.keys() & {"c", "lb", "ub", "integer", "buy_in", "counted"}:
        fields[key] = fields[key][order]
    if "Q" in fields:
        fields["Q"] = _reordered(fields["Q"], order, order)
    for matrix, side in (("A", "b"), ("Aeq", "beq")):
        if matrix in fields:
            rows = rng.permutation(len(fields[side]))
            fields[matrix] = _reordered(fields[matrix], rows, order)
            fields[side] = fields[side][rows]
    return fuzzyqp.Problem(**fields)


def _reordered(matrix: Matrix, rows: np.ndarray, columns: np.ndarray) -> object:
    return matrix.end(0)[np.ix_(rows, columns)] if not matrix.is_sparse else matrix.end(0)[rows][:, columns]
