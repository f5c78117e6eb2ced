"""The figures' common style. Series differ by colour, dash and marker, so that none depends on colour alone."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fuzzyqp_report.units import duration

# Okabe and Ito's colours, with their yellow, which is faint on white, left out.
BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#D0D0D0"
_COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "osD^vPX*<>"
WIDTH = 6.6
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,  # a name with $ in it is not a formula
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "fuzzyqp",
}


@contextmanager
def style() -> Iterator[None]:
    """Figures are drawn and saved inside this, whatever the user's own Matplotlib settings are."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def canvas(height: float) -> tuple[Figure, Axes]:
    figure = Figure((WIDTH, height), layout="constrained")
    return figure, figure.add_subplot()


def colour(series: int) -> str:
    return _COLOURS[series % len(_COLOURS)]


def line(series: int) -> dict[str, Any]:
    return {"color": colour(series), "linestyle": _DASHES[series % len(_DASHES)], "linewidth": 1.6}


def marker(series: int) -> dict[str, Any]:
    return {"color": colour(series), "marker": _MARKERS[series % len(_MARKERS)]}


def short(label: str, longest: int = 36) -> str:
    label = "".join(letter if letter.isprintable() else " " for letter in label)
    return label if len(label) <= longest else f"{label[: longest // 2 - 1]}…{label[-(longest // 2) :]}"


def legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    shown = [" " + short(label, 48) for label in labels]  # Matplotlib would hide one that begins with _
    columns = max(1, min(len(shown), 84 // (max(map(len, shown)) + 8)))
    figure.legend(handles, shown, loc="outside lower center", ncols=columns)
    figure.set_figheight(figure.get_figheight() + 0.19 * -(-len(shown) // columns))


def time_axis(axes: Axes, label: str) -> None:
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    axes.xaxis.set_major_formatter(lambda seconds, _: duration(seconds))
    axes.xaxis.set_minor_locator(ticker.NullLocator())
    axes.set_xlabel(label)


def gap_axis(axes: Axes, label: str) -> None:
    """Logarithmic, but with room for a gap of zero."""
    axes.set_yscale("symlog", linthresh=1e-4, linscale=0.5)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    axes.set_ylabel(label)
    axes.grid(axis="y", color="#EEEEEE")
    axes.set_axisbelow(True)
