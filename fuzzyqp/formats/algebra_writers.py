"""Write the text format, LP and MPS."""

import math
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fuzzyqp.errors import FuzzyQPWarning
from fuzzyqp.kernels.bridge import model_of
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.arrays import Floats
from fuzzyqp.numbers.spelling import spell

_TERMS_ON_A_LINE = 4
_KEYWORDS = (
    r"(?i)(min|max)(imi[sz]e|imum)?|st|subject|such|end|free|inf.*|nan.*|bounds?|gen(erals?)?|int(egers?)?|bin(ary|aries)?"
    r"|semis?|sos|name|variables|obj|rhs|rows|columns|ranges|endata"
)


def _rows(problem: Problem) -> Iterator[tuple[Floats, bool, float]]:
    """Each constraint's coefficients, whether it is an equality, and its right side."""
    for k, row in enumerate(model_of(problem).rows):
        yield row, k >= len(problem.b), float(model_of(problem).upper[problem.n + k])


def _products(problem: Problem) -> Iterator[tuple[int, int, Floats]]:
    """The entries of Q's upper triangle that are not zero."""
    for i, j in zip(*np.nonzero(np.triu(problem.Q.any(axis=-1))), strict=True):
        yield i, j, problem.Q[i, j]


def _signed(ends: Iterable[float] | float, product: str) -> str:
    low, mode, high = (float(end) + 0.0 for end in np.broadcast_to(np.array(ends), 3))
    sign = "-" if high <= 0 and low < 0 else "+"
    low, mode, high = (0.0 - high, 0.0 - mode, 0.0 - low) if sign == "-" else (low, mode, high)
    size = (
        f"({spell(low)}, {spell(mode)}, {spell(high)})" if low < high else "" if mode == 1 and product else spell(mode)
    )
    return " ".join(filter(None, (sign, size, product)))


def _wrapped(terms: Sequence[str], indent: str = "    ") -> str:
    lines = (" ".join(terms[k : k + _TERMS_ON_A_LINE]) for k in range(0, len(terms), _TERMS_ON_A_LINE))
    return f"\n{indent}".join(lines).removeprefix("+ ")


def _constraint(row: Floats, equality: bool, side: float, names: Sequence[str]) -> str:
    terms = [_signed(row[j], names[j]) for j in np.flatnonzero(row).tolist()] or [f"0 {names[0]}"]
    return f"{_wrapped(terms)} {'=' if equality else '<='} {spell(side)}"


def _bounds(problem: Problem, names: Sequence[str]) -> Iterator[str]:
    for name, lower, upper in zip(names, problem.lb.tolist(), problem.ub.tolist(), strict=True):
        if upper < math.inf:
            yield f"  {spell(lower)} <= {name} <= {spell(upper)}"
        elif lower != 0:
            yield f"  {name} free" if lower == -math.inf else f"  {name} >= {spell(lower)}"


def _usable(names: Sequence[str], pattern: str, stem: str, keywords: str = _KEYWORDS) -> list[str]:
    """The names, with a numbered one in place of any that the format cannot hold."""
    usable, taken = list(names), set(names)
    unusable = [k for k, name in enumerate(names) if not re.fullmatch(pattern, name) or re.fullmatch(keywords, name)]
    for k in unusable:
        usable[k] = f"{stem}{k + 1}"
        while usable[k] in taken:
            usable[k] += "_"
    if unusable:
        message = (
            f"{len(unusable)} of the names cannot stand in this format: {names[unusable[0]]!r} is now"
            f" {usable[unusable[0]]}"
        )
        warnings.warn(message + ", and so on" * (len(unusable) > 1), FuzzyQPWarning, stacklevel=2)
    return usable


def dump_text(problem: Problem) -> bytes:
    def quoted(names: Sequence[str], stem: str) -> list[str]:
        plain = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
        usable = _usable(names, r"[^`\0-\x1f]+", stem, keywords="")
        return [name if plain.fullmatch(name) and not re.fullmatch(_KEYWORDS, name) else f"`{name}`" for name in usable]

    x = quoted(problem.variables, "x")
    terms = [_signed(q / 2, f"{x[i]}^2") if i == j else _signed(q, f"{x[i]}*{x[j]}") for i, j, q in _products(problem)]
    terms += [_signed(problem.c[j], x[j]) for j in np.flatnonzero(problem.c.any(axis=-1))]
    terms += [_signed(list(problem.constant), "")] * (any(problem.constant) or not terms)
    lines = [f"name: {problem.name}"] * bool(re.fullmatch(r"[\w .()+-]+", problem.name or ""))
    lines += [f"variables {', '.join(x)}", f"{problem.sense} {_wrapped(terms)}", "subject to"]
    lines += (
        f"  {name}: {_constraint(*row, x)}"
        for name, row in zip(quoted(problem.constraints, "row"), _rows(problem), strict=True)
    )
    return "\n".join([*lines, *_bounds(problem, x), ""]).encode(errors="replace")


def dump_lp(problem: Problem) -> bytes:
    # A name such as e1 would be read as part of the number before it.
    pattern = r"(?![eE][0-9eE])[A-Za-z_][A-Za-z0-9_.]{0,200}"
    x, labels = _usable(problem.variables, pattern, "x"), _usable(problem.constraints, pattern, "row")
    # Every variable stands in the objective, since a reader numbers them as it meets them.
    terms = [_signed(problem.c[j], name) for j, name in enumerate(x)]
    if quadratic := [
        _signed(q, f"{x[i]}^2") if i == j else _signed(2 * q, f"{x[i]} * {x[j]}") for i, j, q in _products(problem)
    ]:
        terms += ["+ [", *quadratic, "] / 2"]
    terms += [_signed(problem.constant.mode, "")] * bool(problem.constant.mode)
    lines = [f"{problem.sense.capitalize()}imize", f"  obj: {_wrapped(terms)}", "Subject To"]
    lines += (f"  {label}: {_constraint(*row, x)}" for label, row in zip(labels, _rows(problem), strict=True))
    return "\n".join([*lines, "Bounds", *_bounds(problem, x), "End", ""]).encode()


def dump_mps(problem: Problem) -> bytes:
    """In free columns, which hold every digit."""
    pattern = r"[A-Za-z0-9_][!-&(-~]{0,200}"
    x, labels = _usable(problem.variables, pattern, "x"), _usable(problem.constraints, pattern, "row")

    def entry(first: str, second: str, value: float | None = None, kind: str = "") -> str:
        return f" {kind:2} {first:8}  {second:8}  {'' if value is None else spell(float(value) + 0.0)}".rstrip()

    lines = [f"NAME          {re.sub(r'[^!-~]', '_', problem.name or 'problem')}"]
    lines += ["OBJSENSE", "    MAX"] * (problem.sense == "max") + ["ROWS", " N  obj"]
    lines += (
        f" {'E' if equality else 'L'}  {label}" for label, (_, equality, _) in zip(labels, _rows(problem), strict=True)
    )
    lines.append("COLUMNS")
    for j, column in enumerate(model_of(problem).rows.T):
        lines += [
            entry(x[j], "obj", problem.c[j, 1]),
            *(entry(x[j], labels[i], column[i]) for i in np.flatnonzero(column)),
        ]
    sides = [("obj", -problem.constant.mode), *zip(labels, (side for *_, side in _rows(problem)), strict=True)]
    lines += ["RHS", *(entry("rhs", label, side) for label, side in sides if side), "BOUNDS"]
    for name, lower, upper in zip(x, problem.lb, problem.ub, strict=True):
        if lower == -math.inf:
            lines.append(entry("bounds", name, kind="FR" if upper == math.inf else "MI"))
        elif lower != 0 or upper < 0:
            lines.append(entry("bounds", name, lower, "LO"))
        lines += [entry("bounds", name, upper, "UP")] * bool(upper < math.inf)
    if quadratic := [entry(x[i], x[j], q[1]) for i, j, q in _products(problem)]:
        lines += ["QUADOBJ", *quadratic]
    return "\n".join([*lines, "ENDATA", ""]).encode()
