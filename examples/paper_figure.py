"""Draw the figure of the README from the report of examples/paper.toml. Usage: paper_figure.py REPORT.json OUT.svg"""

import json
import sys
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

PAIRS = [(search, rival) for search in ("vns-paper", "vns") for rival in ("luozhong", "nasseri", "kheirfam")]
BUDGETS = {"": "One run of each", "(time_limit=0.25)": "Equal time: 0.25 s each"}
OUTCOMES = {"wins": ("#0072B2", "white"), "ties": ("#D0D0D0", "black"), "losses": ("#D55E00", "white")}


def draw(report: dict) -> Figure:
    tested = {(row["a"], row["b"]): row for row in report["comparisons"]}
    figure = Figure((8, 2.8), layout="constrained")
    for axes, (suffix, title) in zip(figure.subplots(1, 2, sharey=True), BUDGETS.items(), strict=True):
        rows = [tested[search + suffix, rival + suffix] for search, rival in PAIRS]
        places, ends = [0, -1, -2, -3.4, -4.4, -5.4], [0] * len(rows)
        for outcome, (colour, ink) in OUTCOMES.items():
            counts = [row[outcome] for row in rows]
            bars = axes.barh(places, counts, 0.8, ends, color=colour, label=outcome)
            axes.bar_label(bars, [count if count > 3 else "" for count in counts], label_type="center", color=ink)
            ends = [end + count for end, count in zip(ends, counts, strict=True)]
        axes.bar_label(bars, ["*" if row["winner"] else "" for row in rows], padding=3, size=12)
        axes.set(title=title, xlim=(0, 1.05 * max(ends)), xticks=[])
        axes.set_yticks(places, [f"{search} against {rival}" for search, rival in PAIRS])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    key = f"Results on those of the {max(ends)} problems that both methods take. * Holm's p < {report['alpha']:g}"
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False, title=key)
    return figure


if __name__ == "__main__":
    source, target = sys.argv[1:]
    with matplotlib.rc_context({"font.size": 9, "svg.hashsalt": "paper"}):
        draw(json.loads(Path(source).read_text())).savefig(target, metadata={"Date": None})
