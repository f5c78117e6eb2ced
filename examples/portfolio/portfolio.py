"""Portfolio selection with fuzzy returns and covariances, from a CSV of returns to weights and a frontier.

Usage: python portfolio.py [RETURNS.csv] [OUTPUT FOLDER]

The table, a CSV file or a workbook, has a row for each period and, after the first, a column for each asset. Lines that
begin with # are passed over. The returns.csv beside this file is made up, and describes no real market.
"""

import csv
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fuzzyqp
from fuzzyqp.errors import InputError, located
from fuzzyqp.formats.files import read_bytes
from fuzzyqp.formats.workbooks import read_table

YAGER = np.array([0.25, 0.5, 0.25])


def read_returns(path):
    with located(path):
        table = read_table(read_bytes(Path(path)))
        table.lines = [(number, cells) for number, cells in table.lines if not cells[0].startswith("#")]
        header, lines = table.below_header(lambda cells: any(cells[1:]), "the names of the assets")
        returns = []
        for number, cells in lines:
            with located(f"line {number}"):
                returns.append([table.number(cell) for cell in cells[1:]])
        returns = np.array(returns)
        if len(returns) < 2 or not np.isfinite(returns).all():
            raise InputError("a covariance needs finite returns for at least two periods")
        for name, column in zip(header[1:], returns.T, strict=True):
            if (np.diff(column) >= 1).all():
                raise InputError(
                    f"{name} rises in every row, so it holds no returns; the periods go in the first column"
                )
    return header[1:], returns


def fuzzy_estimates(returns, seed=0):
    """Means and covariances as triangles: the sample's own, between the bootstrap's 10th and 90th percentiles."""
    samples = np.random.default_rng(seed).choice(returns, (500, len(returns)))

    def triangles(estimate):
        low, high = np.percentile([estimate(sample) for sample in samples], [10, 90], axis=0)
        mode = estimate(returns)
        return np.stack([np.minimum(low, mode), mode, np.maximum(high, mode)], axis=-1)

    means = triangles(lambda sample: sample.mean(axis=0))
    return means, triangles(lambda sample: np.atleast_2d(np.cov(sample, rowvar=False)))


def least_risk(means, covariances, least_return):
    """The weights of least fuzzy variance wᵀSw, with no short sales and a return whose index is at least this."""
    count = len(means)
    problem = fuzzyqp.Problem(
        Q=2 * covariances,  # since the objective is ½ wᵀQw
        c=np.zeros(count),
        A=[-means @ YAGER],
        b=[-least_return],
        Aeq=[np.ones(count)],
        beq=[1],
    )
    return fuzzyqp.solve(problem, max_iter=5)


def frontier(means, covariances, points=15):
    """From the safest portfolio to the one of the highest return."""
    index = means @ YAGER
    safest = least_risk(means, covariances, index.min())
    return [least_risk(means, covariances, level) for level in np.linspace(index @ safest.x, index.max(), points)]


def draw(assets, returns, risks, weights, path):
    figure = Figure((10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    returns, risks = 100 * returns, 100 * risks
    whiskers = {"xerr": abs(risks[:, ::2] - risks[:, 1:2]).T, "yerr": abs(returns[:, ::2] - returns[:, 1:2]).T}
    left.errorbar(risks[:, 1], returns[:, 1], **whiskers, fmt="o-", color="#0072B2", ecolor="#A9CCE3")
    left.set(xlabel="standard deviation (%)", ylabel="mean return (%)", title="The frontier: modes, low to high")
    colours = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]
    right.stackplot(returns[:, 1], 100 * weights.T, labels=assets, colors=colours)
    right.set(xlabel="mean return (%)", ylabel="weight (%)", title="The weights", ylim=(0, 100), xmargin=0)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=150)


def main(source=None, folder="."):
    assets, history = read_returns(source or Path(__file__).with_name("returns.csv"))
    means, covariances = fuzzy_estimates(history)
    results = frontier(means, covariances)
    weights = np.array([result.x for result in results])
    returns, risks = weights @ means, np.sqrt(np.maximum([list(result.objective) for result in results], 0))
    Path(folder).mkdir(exist_ok=True)
    with open(Path(folder, "weights.csv"), "w", encoding="utf-8", newline="") as file:
        ends = [f"{what}_{end}" for what in ("return", "risk") for end in ("low", "mode", "high")]
        rows = np.hstack([returns, risks, weights]).round(6).tolist()
        csv.writer(file).writerows([[*ends, *(f"weight of {asset}" for asset in assets)], *rows])
    draw(assets, returns, risks, weights, Path(folder, "frontier.png"))
    print(f"Wrote weights.csv and frontier.png in {folder}" + ", from made-up returns." * (source is None))


if __name__ == "__main__":
    try:
        main(*sys.argv[1:3])
    except fuzzyqp.FuzzyQPError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
