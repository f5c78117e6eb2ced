"""`solve --plot`: the answers as triangles, and how they were reached."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from fuzzyqp.analysis.cuts import AlphaCut
from fuzzyqp.errors import unknown
from fuzzyqp.formats.saving import replacing
from fuzzyqp.model.result import Result
from fuzzyqp.numbers.order import yager_index
from fuzzyqp_report import drawing

_KINDS = (".png", ".pdf", ".svg")


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _KINDS:
        raise unknown("kind of picture", path.suffix, _KINDS)


def plot_answers(path: Path, results: dict[str, Result], cuts: Sequence[AlphaCut]) -> None:
    """The results must be solved."""
    with drawing.style():
        figure = Figure((1.35 * drawing.WIDTH, 3.2), layout="constrained")
        values, course = figure.subplots(1, 2)
        handles, labels = [], list(results)
        for k, result in enumerate(results.values()):
            look = drawing.line(k) | drawing.marker(k) | {"markersize": 5}
            handles += values.plot(list(result.objective or ()), [0, 1, 0], markevery=[1], **look)
            times, index = np.append(result.trace[:, 0], result.seconds), yager_index(result.trace[:, 2:].T)
            course.step(times, np.append(index, index[-1]), where="post", markevery=slice(len(index)), **look)
        if cuts:
            ordered = sorted(cuts, key=lambda cut: cut.alpha)
            outline = [(cut.low, cut.alpha) for cut in ordered] + [(cut.high, cut.alpha) for cut in reversed(ordered)]
            handles += values.plot(*zip(*outline, strict=True), color="#777777", linewidth=1, marker=".")
            labels.append("optimal value by α-cut")
        values.set(xlabel="objective", ylabel="membership", ylim=(0, 1.05), title="The fuzzy value")
        course.set(ylabel="Yager's index", title="Improvements")
        drawing.time_axis(course, "time")
        for axis in (values.xaxis, course.yaxis):
            axis.set_major_formatter(lambda value, _: f"{value:.7g}")
        values.locator_params(axis="x", nbins=5)
        # Rounding errors must not be magnified into a difference.
        low, high = course.get_ylim()
        margin = max(0, 1e-3 * max(abs(low), abs(high)) - (high - low))
        course.set_ylim(low - margin, high + margin)
        drawing.legend(figure, handles, labels)
        with replacing(path) as draft:
            figure.savefig(draft, format=path.suffix[1:].lower(), dpi=150)
