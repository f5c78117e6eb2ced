"""Make a line that was pasted from a paper, or from its LaTeX, look as if it were typed."""

import re
from collections.abc import Container

from fuzzyqp.errors import InputError
from fuzzyqp.numbers.spelling import PLAIN

_SIGNS = PLAIN | str.maketrans(
    dict.fromkeys("≤⩽≦⪯≼", "<=")
    | dict.fromkeys("≥⩾≧⪰≽", ">=")
    | dict.fromkeys("·⋅×∗", "*")
    | {"½": " (1/2) ", "∞": "inf", "…": "...", "⋯": "...", "\u0303": None}
    | dict(zip("₀₁₂₃₄₅₆₇₈₉ᵢⱼₖ", "0123456789ijk", strict=True))
)
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_LATEX = (
    (r"\\(?:le|leq|leqslant)(?![a-z])", "<="),
    (r"\\(?:ge|geq|geqslant)(?![a-z])", ">="),
    (r"\\(?:cdot|times)(?![a-z])", "*"),
    (r"\\[lc]?dots", "..."),
    (r"\\forall", "∀"),
    (r"\\in(?![a-z])", "∈"),
    (r"\\(min|max|inf)(?:ty)?", r"\1"),
    (r"([_^])\{(-?\d+|[ijk])\}", r"\1\2 "),
    (r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r" ((\1)/(\2)) "),
    (r"\\(?:text|mbox)\{([^{}]*)\}", r" \1 "),
    (r"\\(?:begin|end)\{\w+\*?\}|\\(?:q?quad|left|right|[\\,;! ])|[&$]", " "),
)
_EQUATION_NUMBER = re.compile(r"(?<=[\w)\]`.,;])\s+\(\d+(?:\.\d+)?[a-z]?\)\s*$")
_INDEX_RANGE = re.compile(
    r"(?:(?<=[\s,;])(?:\(\s*)?(?:for(?:\s+(?:all|each|every))?\s+|∀\s*)[ijk]\b|(?:[,;]\s*|(?<=\s)\(\s*|(?<=\d)\s+)[ijk]\b(?!\s*=\s*\d+[\s.,;]*$)(?=\s*(?:=|∈|in\b)))"
    r"(?:\s*(?:=|∈|in\b)\s*\{?\s*(?P<values>\d+(?:(?:\s*,|(?:\s*,)?\s*\.{2,3}(?:\s*,)?|\s*:)\s*(?:\d+|[a-zA-Z]\b))*|[A-Z])\s*\}?)?\)?[\s.,;]*$"
)
_INTERVAL = re.compile(r"((?:\w+\s*,\s*)*\b\w+)\s*∈\s*\[([^\[\],;]+)[,;]([^\[\],;]+)\]")


def plain(line: str) -> str:
    """The line in ASCII signs and without its comment. A name in backticks stays as it is."""
    parts = line.split("`")
    for k in range(0, len(parts), 2):
        part, comment, _ = parts[k].partition("#")
        if any(sign in part for sign in "\\{&$"):
            for pattern, replacement in _LATEX:
                part = re.sub(pattern, replacement, part)
        if not part.isascii():
            if re.search(r"\d\s?½|[¼¾⅐-⅞]", part):
                raise InputError("write a fraction as 3/2 or 1.5")
            part = re.sub("[⁻⁰¹²³⁴-⁹]+", lambda power: f"^{power[0].translate(_SUPERSCRIPTS)} ", part).translate(_SIGNS)
            part = _INTERVAL.sub(r"\2 <= \1 <= \3", part) if "∈" in part else part
        parts[k] = part.replace("**", "^")
        if comment:
            return "`".join(parts[: k + 1])
    return "`".join(parts)


def without_trailer(line: str) -> tuple[str, Container[int] | None]:
    """The line without its equation's number and its `i = 1, 2`, and the indices that this names, if any."""
    line = _EQUATION_NUMBER.sub("", line) if line.rstrip().endswith(")") else line
    if not (match := _INDEX_RANGE.search(line, max(0, len(line) - 400))):
        return line, None
    values = re.findall(r"\w+|\.\.|:", match["values"] or "")
    if not values or not values[0].isdigit():
        return line[: match.start()], None
    if all(map(str.isdigit, values)):
        return line[: match.start()], {int(value) for value in values}
    step = int(values[1]) - int(values[0]) if values[1].isdigit() else 1
    last = int(values[-1]) if values[-1].isdigit() else 10**9
    return line[: match.start()], range(int(values[0]), last + 1, step or 1)
