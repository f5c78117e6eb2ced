"""Write the text format."""

import re
from collections.abc import Sequence

from fuzzyqp.formats import listing
from fuzzyqp.formats.algebra import bound_lines, constraint_line, signed, wrapped
from fuzzyqp.formats.coefficients import times
from fuzzyqp.model.problem import Problem

_PLAIN_NAME = re.compile(
    r"(?!((min|max)(imi[sz]e)?|st|subject|such|where|and|with|end|free|inf(inity)?|int(eger)?|bin(ary)?|name|variables"
    r"|tolerance|l_?r|_l_?r.*)$)[a-z_][a-z0-9_]*",
    re.IGNORECASE | re.ASCII,
)
_NAMES_ON_A_LINE = 12


def _quoted(names: Sequence[str], stem: str) -> list[str]:
    usable = listing.usable_names(names, r"[^`\0-\x1f]+", stem)
    return [name if _PLAIN_NAME.fullmatch(name) else f"`{name}`" for name in usable]


def dump(problem: Problem) -> bytes:
    x = _quoted(problem.variables, "x")
    labels = _quoted(problem.constraints, "row")
    terms = [
        signed(times(q, 0.5), f"{x[i]}^2") if i == j else signed(q, f"{x[i]}*{x[j]}")
        for i, j, q in listing.products(problem)
    ]
    terms += [signed(cost, x[j]) for j, cost in enumerate(listing.coefficients(problem.objective.linear)) if cost]
    if (constant := listing.constant(problem)) or not terms:
        terms.append(signed(constant))
    lines = [f"name: {problem.name}"] * bool(re.fullmatch(r"[\w .()+-]+", problem.name or ""))
    lines += (f"{key}: {value}" for key, value in listing.settings(problem).items())
    lines += (f"variables {', '.join(x[k : k + _NAMES_ON_A_LINE])}" for k in range(0, len(x), _NAMES_ON_A_LINE))
    lines += [f"{problem.sense} {wrapped(terms)}", "subject to"]
    lines += (constraint_line(label, row, x) for label, row in zip(labels, listing.constraints(problem), strict=True))
    return "\n".join([*lines, *bound_lines(problem, x), ""]).encode(errors="replace")
