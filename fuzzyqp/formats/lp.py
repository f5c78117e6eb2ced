"""CPLEX's LP format, with a quadratic objective."""

import math
import re
import warnings
from collections import defaultdict

from fuzzyqp.errors import FuzzyQPWarning, InputError
from fuzzyqp.formats.builder import Builder, refuse
from fuzzyqp.formats.files import decode
from fuzzyqp.formats.tokens import NUMBER, RELATIONS, Token, Tokens, tokenize
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.spelling import PLAIN

_LETTER = r"[^\s+\-*^<>=:\[\]]"
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<sign><=|>=|=<|=>|==|->|[/,])|(?P<name>{_LETTER}+(?:\[[\w,.]+\]{_LETTER}*)*)|(?P<other>\S)"
)
_REFUSED = {
    "integer": "integer variables (General)",
    "binary": "binary variables",
    "semi": "semi-continuous variables",
    "sos": "special ordered sets",
    "special": "lazy, user-cut and general constraints",
}
# Only the first two may have more on their line; otherwise a variable called `bin` would begin a section.
_SENSE = re.compile(r"\s*(min|max)(?:imi[sz]e|imum)?(?:\s*:|\s|$)", re.IGNORECASE)
_SECTION = re.compile(
    r"\s*(?:(?P<rows>subject\s+to\b|such\s+that\b|s\.t\.|st\.?(?=\s*:?\s*$|\s+[\w.]))\s*:?|(?:(?P<bounds>bounds?)"
    r"|(?P<integer>gen(?:erals?)?|int(?:egers?)?)|(?P<binary>bin(?:ary|aries)?)|(?P<semi>semis?|semi-continuous)"
    r"|(?P<sos>sos)|(?P<special>(?:lazy|general)\s+constraints|user\s+cuts)|(?P<end>end))\s*$)",
    re.IGNORECASE,
)


def parse(data: bytes) -> Problem:
    builder = Builder()
    sections = _sections(decode(data).translate(PLAIN), builder)
    for section, feature in _REFUSED.items():
        if sections[section]:
            raise Tokens(sections[section]).error(refuse(feature))
    objective, rows, bounds = (Tokens(sections[name]) for name in ("objective", "rows", "bounds"))
    _label(objective)
    terms = _sum(objective, builder, quadratic=True) if objective.peek().kind != "end" else []
    if objective.peek().kind != "end":
        raise objective.unexpected("+, - or Subject To")
    for indices, value in terms:
        builder.add_term(indices, value)
    while rows.peek().kind != "end":
        _row(rows, builder)
    used = len(builder.variables)
    while bounds.peek().kind != "end":
        _bound(bounds, builder)
    if unused := list(builder.variables)[used:]:
        warnings.warn(
            f"{unused[0]!r} stands only under Bounds, so it is a variable of its own", FuzzyQPWarning, stacklevel=2
        )
    return builder.build()


def _sections(text: str, builder: Builder) -> dict[str, list[Token]]:
    sections: dict[str, list[Token]] = defaultdict(list)
    section = None
    for number, line in enumerate(text.split("\n"), 1):
        if not (line := line.partition("\\")[0]).strip():
            continue
        if section is None:
            if not (match := _SENSE.match(line)):
                raise InputError(f"line {number}: an LP file begins with Minimize or Maximize, and a comment with \\")
            section, builder.sense, line = "objective", match[1].lower(), line[match.end() :]
        elif (match := _SECTION.match(line)) and (match.lastgroup != "rows" or section == "objective"):
            section, line = match.lastgroup or "", line[match.end() :]
            if section == "end":
                return sections
        sections[section] += tokenize(_TOKEN, line, number)
    warnings.warn("the file has no End line, so it may be cut short", FuzzyQPWarning, stacklevel=2)
    return sections


def _label(tokens: Tokens) -> str | None:
    if tokens.peek(1).text != ":":
        return None
    name = tokens.next().text
    tokens.next()
    return name


def _is_infinity(token: Token) -> bool:
    return token.text.lower() in ("inf", "infinity")


def _number(tokens: Tokens) -> float:
    sign = tokens.sign()
    if tokens.peek().kind != "number" and not _is_infinity(tokens.peek()):
        raise tokens.unexpected("a number")
    return sign * float(tokens.next().text)


def _number_comes_first(tokens: Tokens) -> bool:
    signed = tokens.peek().text in ("+", "-")
    first = tokens.peek(signed)
    return (first.kind == "number" or _is_infinity(first)) and tokens.peek(signed + 1).text in RELATIONS


def _variable(tokens: Tokens, builder: Builder) -> int:
    if tokens.peek().kind != "name":
        raise tokens.unexpected("a variable")
    return builder.variable(tokens.next().text)


def _sum(tokens: Tokens, builder: Builder, quadratic: bool) -> list[tuple[tuple[int, ...], float]]:
    terms: list[tuple[tuple[int, ...], float]] = []
    while True:
        sign = tokens.sign()
        if tokens.peek().text == "[":
            if not quadratic:
                raise tokens.error(refuse("quadratic constraints"))
            terms += [(indices, sign * value) for indices, value in _bracket(tokens, builder)]
        else:
            terms.append(_term(tokens, builder, sign))
        if tokens.peek().text not in ("+", "-"):
            return terms


def _term(tokens: Tokens, builder: Builder, sign: float) -> tuple[tuple[int, ...], float]:
    if tokens.peek().kind != "number":
        return (_variable(tokens, builder),), sign
    value = sign * float(tokens.next().text)
    return (_variable(tokens, builder),) if tokens.accept("*") or tokens.peek().kind == "name" else (), value


def _bracket(tokens: Tokens, builder: Builder) -> list[tuple[tuple[int, ...], float]]:
    tokens.next()
    terms: list[tuple[tuple[int, ...], float]] = []
    while not tokens.accept("]"):
        if terms and tokens.peek().text not in ("+", "-"):
            raise tokens.unexpected("+, - or ]")
        indices, value = _term(tokens, builder, tokens.sign())
        if indices and tokens.accept("*"):
            terms.append(((*indices, _variable(tokens, builder)), value))
        elif indices and tokens.accept("^") and tokens.accept("2"):
            terms.append((indices * 2, value))
        else:
            raise tokens.unexpected("^2 or * and a variable, since brackets hold only quadratic terms")
    if not (divisor := _number(tokens) if tokens.accept("/") else 1.0):
        raise tokens.error("a division by zero")
    return [(indices, value / divisor) for indices, value in terms]


def _limits(relation: str, value: float) -> dict[str, float]:
    return {side: value for side, signs in (("lower", ">="), ("upper", "<=")) if relation in signs}


def _leading_limits(tokens: Tokens) -> dict[str, float]:
    if not _number_comes_first(tokens):
        return {}
    value = _number(tokens)
    return _limits(tokens.relation().translate(str.maketrans("<>", "><")), value)


def _row(tokens: Tokens, builder: Builder) -> None:
    row = builder.add_row(_label(tokens))
    limits = _leading_limits(tokens)
    terms = _sum(tokens, builder, quadratic=False)
    if not limits or tokens.peek().text in RELATIONS:
        limits |= _limits(tokens.relation(), _number(tokens))
    if tokens.peek().text == "->":
        raise tokens.error(refuse("indicator constraints"))
    if tokens.peek().line == tokens.peek(-1).line and tokens.peek().kind != "end" and tokens.peek(1).text != ":":
        raise tokens.unexpected("a new line, since the right side must be one number")
    constant = sum(value for indices, value in terms if not indices)
    row.lower, row.upper = limits.get("lower", -math.inf) - constant, limits.get("upper", math.inf) - constant
    for indices, value in terms:
        if indices:
            row.terms[indices[0]] += value


def _bound(tokens: Tokens, builder: Builder) -> None:
    limits = _leading_limits(tokens)
    j = _variable(tokens, builder)
    if not limits and tokens.peek().text.lower() == "free":
        tokens.next()
        limits = {"lower": -math.inf, "upper": math.inf}
    elif not limits or tokens.peek().text in RELATIONS:
        limits |= _limits(tokens.relation(), _number(tokens))
    for side, value in limits.items():
        getattr(builder, side)[j] = value
