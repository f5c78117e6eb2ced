"""Write the text format."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import compress

from fuzzyqp.errors import InputError
from fuzzyqp.formats import listing
from fuzzyqp.formats.algebra import bound_lines, constraint_line, name_lines, signed, wrapped
from fuzzyqp.formats.coefficients import times
from fuzzyqp.formats.text.choices import KINDS
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.spelling import spell

_PLAIN_NAME = re.compile(
    r"(?!((min|max)(imi[sz]e)?|st|subject|such|where|and|with|end|free|inf(inity)?|name|variables?|valued"
    rf"|{'|'.join(KINDS)}|or|either|in|unrestricted|tolerance|l_?r|_l_?r.*)$)[a-z_][a-z0-9_]*",
    re.IGNORECASE | re.ASCII,
)


def _quoted(names: Sequence[str], stem: str) -> list[str]:
    usable = listing.usable_names(names, r"[^`\0-\x1f]+", stem)
    return [name if _PLAIN_NAME.fullmatch(name) else f"`{name}`" for name in usable]


def _range_lines(variable: listing.Variable) -> Iterator[str]:
    name, lower, upper, _, buy_in = variable
    if buy_in and lower == 0 and buy_in <= upper:
        held = f"{name} >= {spell(buy_in)}" if upper == math.inf else f"{spell(buy_in)} <= {name} <= {spell(upper)}"
        yield f"  {name} = 0 or {held}"
        return
    if buy_in:
        yield f"  {name} = 0 or |{name}| >= {spell(buy_in)}"
    if not variable.is_binary:
        yield from bound_lines(name, lower, upper)


def _count_lines(problem: Problem, x: Sequence[str]) -> Iterator[str]:
    for relation, limit in listing.count_limits(problem):
        if not problem.counted.any():
            raise InputError("the count is over no variable, which text cannot say; remove it")
        yield f"  nonzeros({', '.join(compress(x, problem.counted))}) {relation} {limit}"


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
    lines += name_lines("variables ", x, ", ")
    lines += [f"{problem.sense} {wrapped(terms)}", "subject to"]
    lines += (constraint_line(label, row, x) for label, row in zip(labels, listing.constraints(problem), strict=True))
    variables = listing.variables(problem, x)
    lines += (line for variable in variables for line in _range_lines(variable))
    lines += name_lines(
        "  integer ", [entry.name for entry in variables if entry.integer and not entry.is_binary], ", "
    )
    lines += name_lines("  binary ", [entry.name for entry in variables if entry.is_binary], ", ")
    return "\n".join([*lines, *_count_lines(problem, x), ""]).encode(errors="replace")
