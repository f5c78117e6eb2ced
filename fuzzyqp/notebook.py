"""How results look in a notebook."""

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fuzzyqp.result import Result
    from fuzzyqp.triangular import Triangular

_MOST_VARIABLES = 30


def triangle_html(number: "Triangular") -> str:
    width = number.high - number.low
    low, mode, high = (3 + 114 * (end - number.low) / width if width else 60 for end in number)
    return (
        '<svg width="120" height="28" style="vertical-align:middle" aria-hidden="true">'
        f'<polyline points="{low:.1f},26 {mode:.1f},2 {high:.1f},26"'
        ' fill="#0072B233" stroke="#0072B2" stroke-width="1.5"/>'
        f"</svg> {number}"
    )


def result_html(result: "Result") -> str:
    rows: list[tuple[str, str]] = [(result.status, escape(f"by {result.method}: {result.explanation}"))]
    if result.x is not None and result.objective is not None:
        rows.append(("objective", triangle_html(result.objective)))
        named = zip(result.problem.variables[:_MOST_VARIABLES], result.x, strict=False)
        rows += [(name, f"{value:.8g}") for name, value in named]
        if len(result.x) > _MOST_VARIABLES:
            rows.append(("…", f"{len(result.x) - _MOST_VARIABLES:,} more variables"))
        rows.append(("binding", escape(", ".join(result.binding[:_MOST_VARIABLES]) or "no constraint")))
    lines = (f'<tr><th>{escape(name)}</th><td style="text-align:left">{value}</td></tr>' for name, value in rows)
    return f"<table>{''.join(lines)}</table>"
