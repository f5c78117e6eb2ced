"""Make a line that was pasted from a paper, or from its LaTeX, look as if it were typed."""

import re
import unicodedata
from collections.abc import Container

from fuzzyqp.errors import InputError
from fuzzyqp.formats.text.polynomials import SET
from fuzzyqp.formats.tokens import AT_LEAST, AT_MOST, NUMBER, RELATIONS, SOFT_SIGNS
from fuzzyqp.numbers.spelling import PLAIN

_SIGNS = PLAIN | str.maketrans(
    dict.fromkeys(AT_MOST, "<=")
    | dict.fromkeys(AT_LEAST, ">=")
    | {sign: "≈" + relation for sign, relation in SOFT_SIGNS.items()}
    | dict.fromkeys("·⋅×∗⊗⊙", "*")
    | dict.fromkeys("⎧⎨⎩⎪", " ")
    | {"½": " (1/2) ", "∞": "inf", "…": "...", "⋯": "...", "∨": " or ", "∊": "∈", "\u0303": None}
    | dict(zip("₀₁₂₃₄₅₆₇₈₉ᵢⱼₖ⊕⊖⟨⟩", "0123456789ijk+-()", strict=True))
)
_WITH_TILDE = re.compile(f"([<>]?=|[<>{AT_MOST}{AT_LEAST}])\u0303")
_SOFT = {"<": "≲", ">": "≳", "=": "≈"}
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ", "-0123456789n")
_LATEX = (
    (r"\\(?:le|leq|leqslant)(?![a-z])", "<="),
    (r"\\(?:ge|geq|geqslant)(?![a-z])", ">="),
    (r"\\(?:cdot|times)(?![a-z])", "*"),
    (r"\\[lc]?dots", "..."),
    (r"\\forall", "∀"),
    (r"\\in(?![a-z])", "∈"),
    (r"\\cup(?![a-z])", "∪"),
    (r"\\(?:lor|vee)(?![a-z])", " or "),
    (r"\\(?:\||[lr]Vert)", "‖"),
    (r"\\(min|max|inf)(?:ty)?", r"\1"),
    (r"([_^])\{(-?\d+|[ijk])\}", r"\1\2 "),
    (r"_\{(\d+(?:, ?\d+)+)\}", r"[\1]"),
    (r"\\(?:text|math\w\w)\{LR\}|ₗᵣ", "LR"),
    (r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r" ((\1)/(\2)) "),
    (r"\\mathbb\{R\}", "ℝ"),
    (r"\\mathbb\s?\{?([ZNB])\}?", r"\1"),
    (r"\\(?:text|mbox)\{([^{}]*)\}", r" \1 "),
    (r"\\(?:begin|end)\{\w+\*?\}|\\(?:q?quad|left|right|[\\,;! ])|[&$]", " "),
    (r"\\([{}])", r"\1"),
)
_EQUATION_NUMBER = re.compile(r"(?<=[\w)\]}₊`.,;])\s+\(\d+(?:\.\d+)?[a-z]?\)\s*$")
_INDEX = re.compile(r"[ijk]\b")
_INDEX_RANGE = re.compile(
    r"""(?: (?<=[\s,;]) (?:\(\s*)? (?:for(?:\s+(?:all|each|every))?\s+|∀\s*) [ijk](?:,\s*[jk])?\b
          | (?:[,;]\s*|(?<=\s)\(\s*|(?<=[\d}])\s+) [ijk](?:,\s*[jk])?\b
            (?=\s*(?:=\s*\{?\s*\d+\s*(?:[,:]|\.\.)\s*[\w.]|∈|in\b))  # `, k = 2` alone is a constraint
        )
        (?: \s*(?:=|∈|in\b)\s*\{?\s*
            (?P<values> \d+ (?: (?:\s*, | (?:\s*,)?\s*\.{2,3}(?:\s*,)? | \s*:) \s* (?:\d+|[a-zA-Z]\b) )* | [A-Z] )
            \s*\}?
        )? \)? [\s.,;]*$""",
    re.VERBOSE,
)
_ELLIPSIS = re.compile(r"\b([a-zA-Z]+_?)(\d{1,9})\s*,\s*(?:\1\d+\s*,\s*){0,3}\.\.\.\s*,\s*\1(\d{1,9}|[a-zA-Z])\b")
# Every term and list matches, so that none is tried again from its middle.
_INTERVAL = re.compile(
    r"[-+*]\s*\w+|\b((?:[^\W\d]\w*\s*,\s*)*[^\W\d]\w*)(?:\s*∈\s*\[([^\[\],;]+)[,;]([^\[\],;]+)\](?!\s*[∪U]))?"
)
# Phrases of papers, each as the format says it.
_PHRASES = (
    (r"(?<=[<>=])(\s*-?[\d.]+)\s+(?:and|where)\s+(?=\w)", r"\1; "),
    (r"(?<=\w)\s+(?:(?:is|are)\s+)?(?:unrestricted(?:\s+in\s+sign)?|free\s+in\s+sign)[\s.]*$", " free"),
    (r"\s*∈\s*[ℝR](?:\^\{?\w+\}?)?[\s.,;]*$", " free"),
    (r"\s*∈\s*[ℝR](?:\^\{?\w+\}?\s*(?:₊|_\{?\+\}?)|(?:₊|_\{?\+\}?)(?:\^\{?\w+\}?)?)", " >= 0"),
    (r"\(\s*((?:with\s+)?tolerance\s+(?:[\d.]+|\([^()]*\)))\s*\)", r" \1"),
)
_HAS_PHRASE = re.compile("and|where|unrestricted|sign|tolerance|∈")
_KIND = r"(?:[Ii]ntegers?|[Ii]ntegral|[Bb]inary)\b"
# One of the ranges that `or` joins, as in `x >= 2 and x <= 5`.
_TWO_LIMITS = rf"((?:^|\bor\s)\s*+\(?)(\w++)\s*{{}}\s*(-?{NUMBER})\s+and\s+\2\s*{{}}\s*(-?{NUMBER})(?=\s*(?:$|\)|or\s))"
_CHOICE_PHRASES = (
    (rf"(?<=[\w\]])\s+in\s*(?=[{{\sℤℕ])(?!\s*[RB])(?=\s*{SET}\s*(?:$|[.,;()]|or\b|and\b))", " ∈ "),
    (r"(?<![<>=])=\s*(?=\{)", " ∈ "),
    (r"\(([\w\s,]++)\)\s*∈", r"\1 ∈"),
    (r"(?:[ℕN]|[ℤZ](?:\^?\+|[⁺₊]|_\+))\s*∪\s*\{0\}", "ℕ0"),
    (r"(∪\s*\[[^\[\]()]*inf)\s*\)", r"\1]"),
    (r"(?<![<>=])=\s*0\s*/\s*1(?=\s*(?:$|[,;]|\.(?!\d)))", " binary"),
    (r"∩\s*[ℤZ]\b|\bwhole\s+numbers?\b", " integer"),
    (rf"\b(?:(?:is|are|must\s+be)\s+(?:an?\s+|all\s+)?)?(?:non-?\s?negative\s+(?:and\s+)?)?(?={_KIND})", ""),
    (rf"\b({_KIND})(?:\s+variables?|[- ]valued|\s+and\s+non-?\s?negative)\b", r"\1"),
    (rf"\b[Aa]ll(?:\s+(?:the\s+)?variables)?(?=\s+{_KIND})", "all"),
    (rf"\bunrestricted(?=\s+(?:and\s+)?{_KIND})", "free"),
    (rf"(\}}|\b{_KIND})\s+and\s+(?=\w)", r"\1; "),
    (_TWO_LIMITS.format(">=", "<="), r"\1\3 <= \2 <= \4"),
    (_TWO_LIMITS.format("<=", ">="), r"\1\4 <= \2 <= \3"),
    (r"^\s*either\s+(?=\w.*\sor\s)", ""),
    (r",\s*or\s+(?=-?[\w|(])", " or "),
    (r"\babs\((\w+)\)(?=\s*(?:[<>]|$))", r"|\1|"),
    (r"(?:‖|\|\|)\s*(\w+)\s*(?:‖|\|\|)_?0", r"nonzeros(\1)"),
)
_HAS_CHOICE_PHRASE = re.compile(r"\sin\b|nteg|inary|whole|\sor\s|[{∈∩‖|]|=\s*0\s*/")


def plain(line: str, may_be_latex: bool = True) -> str:
    """The line in ASCII signs and without its comment. A name in backticks stays as it is."""
    parts = line.split("`")
    for k in range(0, len(parts), 2):
        part, comment, _ = parts[k].partition("#")
        if may_be_latex and any(sign in part for sign in "\\{&$ₗ"):
            for pattern, replacement in _LATEX:
                part = re.sub(pattern, replacement, part)
        if not part.isascii():
            if re.search(r"\d\s?½|[¼¾⅐-⅞]", part):
                raise InputError("write a fraction as 3/2 or 1.5")
            if re.search(r"\d\u0303", part):
                raise InputError("a number with a tilde has no known ends; write them, as in (1, 2, 3)")
            part = _WITH_TILDE.sub(lambda sign: _SOFT[RELATIONS[sign[1].translate(_SIGNS)]], part)
            part = re.sub(r"(?<=[₀-₉])(?=[^\W\d₀-₉ᵢⱼₖ_]+[₀-₉])", " ", part)  # x₁x₂ is a product
            part = re.sub("[⁻⁰¹²³⁴-⁹ⁿ]+", lambda power: f"^{power[0].translate(_SUPERSCRIPTS)} ", part).translate(
                _SIGNS
            )
            part = unicodedata.normalize("NFC", part)  # an accent on its own would end a name
            part = _INTERVAL.sub(_as_bounds, part) if "∈" in part else part
        parts[k] = part.replace("**", "^")
        if comment:
            return "`".join(parts[: k + 1])
    return "`".join(parts)


def _as_bounds(match: re.Match[str]) -> str:
    return match.expand(r"\2 <= \1 <= \3") if match[2] else match[0]


def rephrased(line: str) -> str:
    for has_phrase, phrases in ((_HAS_CHOICE_PHRASE, _CHOICE_PHRASES), (_HAS_PHRASE, _PHRASES)):
        for pattern, replacement in phrases if "`" not in line and has_phrase.search(line) else ():
            line = re.sub(pattern, replacement, line)
    return line


def without_trailer(line: str) -> tuple[str, Container[int] | None]:
    """The line without its equation's number and its `i = 1, 2`, and the indices that this names, if any.

    `x1, ..., x3` is first made `xi` with such a range.
    """
    line = _EQUATION_NUMBER.sub("", line) if line.rstrip().endswith(")") else line
    if "..." in line and (run := _ELLIPSIS.search(line)):
        line = f"{line[: run.start()]}{run[1]}i{line[run.end() :].rstrip(' .,;')}, i = {run[2]}, ..., {run[3]}"
    tail = max(0, len(line) - 400)
    if not (match := _INDEX.search(line, tail) and _INDEX_RANGE.search(line, tail)):
        return line, None
    is_index = re.search(r"[\w\[][ijk]\b", line[: match.start()])
    if not is_index and re.search(r"(?:∈|in)\s*(?:\{\s*0|Z)", match[0]):
        return line, None  # a variable, as in `j, k ∈ {0, 1}`
    values = re.findall(r"\w+|\.\.|:", match["values"] or "")
    if not values or not values[0].isdigit():
        return line[: match.start()], None
    if all(map(str.isdigit, values)):
        return line[: match.start()], {int(value) for value in values}
    step = int(values[1]) - int(values[0]) if values[1].isdigit() else 1
    last = int(values[-1]) if values[-1].isdigit() else 10**9
    return line[: match.start()], range(int(values[0]), last + 1, step or 1)
