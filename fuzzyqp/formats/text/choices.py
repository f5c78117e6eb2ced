"""Take the whole numbers, buy-ins and counts out of a line of the text format.

A line is matched by its shape, which has a letter for each token: n for a name, d for a number, r for a relation,
- for a sign, K for a word such as `integer`, S for ∈ with its set, o for `or`, & for `and`, and F for `free`.
"""

import math
import re
from collections.abc import Container
from typing import NamedTuple

from fuzzyqp.errors import InputError
from fuzzyqp.formats.text.polynomials import NUMBERS
from fuzzyqp.formats.text.value_sets import BINARY, INTEGER, Allowed, Range, ranges_of, read_set, union
from fuzzyqp.formats.tokens import RELATIONS, REVERSED, Token

KINDS = dict.fromkeys(("int", "integer", "integers", "integral", "gen", "general", "generals"), INTEGER)
KINDS |= dict.fromkeys(("bin", "binary", "binaries", "boolean"), BINARY) | {"continuous": Allowed(integer=False)}
_COUNTS = ("nonzeros", "nonzero", "nnz", "card")
HAS_CHOICE = re.compile("∈|int|gen|bin|boolean|continuous|or|nonzero|nnz|card")
_LETTERS = {"or": "o", "and": "&", "free": "F", "inf": "d", "infinity": "d", "+": "-"} | dict.fromkeys(RELATIONS, "r")
_KIND_LETTERS = {"name": "n", "number": "d", "set": "S"}
# A comma ends a clause unless it stands in a list of variables.
_CLAUSE = re.compile(r"(?:(?<![^,;:(oK])(?:-?dr)?n(?:,?&?n)*+|[^,;])+")
_NAMES = r"n(?:,?&?n)*+"
_LIMITED = r"(?:(?P<left>-?dr))?{}(?:(?P<right>r-?d))?"
_BOUND = _LIMITED.format("n(?:,n)*+")
_LEADING = re.compile(rf"K:?{_NAMES}")
_TRAILING = re.compile(rf"{_NAMES}(?:F&?|:)?\(?[KS]\)?")
_APPENDED = re.compile(r"(?P<before>.*[dn)|])?&?\(?K\)?")
_HAS_ALTERNATIVES = re.compile(r"[rS](?:[^r]*[dn)|])?(?<!r)o(?:[nd(|r]|-d(?:r|$))")
_ALTERNATIVE = re.compile(r"\(?(?:(?P<value>-?d)|" + _LIMITED.format(r"(?:n(?:,n)*+S?|\|n\|)") + r")\)?")
_COUNT = re.compile(r"(?:.:)?" + _LIMITED.format(rf"(?P<word>n)\({_NAMES}\)"))


class Declaration(NamedTuple):
    names: list[str]  # as they were written, with any backticks
    allowed: Allowed
    line: int
    may_be_title: bool


class CountLimit(NamedTuple):
    names: list[str]
    limits: Range
    line: int


class _Clause(NamedTuple):
    tokens: list[Token]
    shape: str

    def part(self, start: int, end: int) -> "_Clause":
        return _Clause(self.tokens[start:end], self.shape[start:end])

    def texts(self, letters: str) -> list[str]:
        return [token.text for token, letter in zip(self.tokens, self.shape, strict=True) if letter in letters]

    def number(self) -> float:
        return NUMBERS.number("".join(self.texts("-d")))


class ChoiceReader:
    def __init__(self) -> None:
        self.declarations: list[Declaration] = []
        self.counts: list[CountLimit] = []
        self.words_after_numbers: dict[str, int] = {}  # as in `x <= 5 integer`, with their lines
        self._line = 0
        self._may_be_title = False
        self._bounded: list[list[str]] = []  # the variables of the line's last bounds, which `and integer` refers to

    def take(self, tokens: list[Token], variables: Container[Token], line: int, may_be_title: bool) -> list[Token]:
        """Note the line's choices, and return the rest of it. A keyword among the `variables` is a name."""
        self._line = line
        self._may_be_title = may_be_title
        self._bounded = []
        whole = _Clause(tokens, _shape(tokens, variables))
        rest: list[Token] = []
        for match in _CLAUSE.finditer(whole.shape):
            if kept := self._read(whole.part(*match.span())):
                rest += tokens[match.start() - 1 : match.start()] if rest else []
                rest += kept
        return rest

    def _read(self, clause: _Clause) -> list[Token]:
        if _LEADING.fullmatch(clause.shape) or _TRAILING.fullmatch(clause.shape):
            self._declare(clause.texts("n"), _allowed(clause))
            return []
        appended = _APPENDED.fullmatch(clause.shape)
        if appended and (not appended["before"] or "r" in appended["before"]):
            return self._read_appended(clause, max(0, appended.end("before")))
        if _HAS_ALTERNATIVES.search(clause.shape):
            names, allowed = _alternatives(clause)
            self._declare(names, allowed)
            self._bounded = [names]
            return []
        if _has_count(clause):
            self._count(clause)
            return []
        if re.fullmatch(rf"(?:.:)?{_BOUND}F?", clause.shape):
            self._bounded.append(clause.part(clause.shape.find(":") + 1, len(clause.shape)).texts("n"))
        else:
            self._bounded = []
        return clause.tokens

    def _read_appended(self, clause: _Clause, end: int) -> list[Token]:
        """A bound with its kind after it, or the kind alone, as in `x >= 0, integer`."""
        word = clause.texts("K")[-1]
        kept = self._read(clause.part(0, end)) if end else []
        if not self._bounded or any(names != self._bounded[0] for names in self._bounded):
            if self._may_be_title:
                return clause.tokens
            raise InputError(f"it is not clear which variables are {word}; name them on a line such as `{word} x, y`")
        if clause.shape.endswith("dK"):
            self.words_after_numbers[word] = self._line
        self._declare(self._bounded[0], KINDS[word.lower()])
        return kept

    def _declare(self, names: list[str], allowed: Allowed) -> None:
        self.declarations.append(Declaration(names, allowed, self._line, self._may_be_title))
        self._bounded = []

    def _count(self, clause: _Clause) -> None:
        if not (match := _COUNT.fullmatch(clause.shape)):
            raise InputError(
                "write a count as `nonzeros(a, b, c) <= 2`: on one line, with variables alone in its brackets,"
                " and with a plain number as its limit"
            )
        names = clause.part(match.end("word"), len(clause.shape)).texts("n")
        self.counts.append(CountLimit(names, _limits(clause, match), self._line))
        self._bounded = []


def _shape(tokens: list[Token], variables: Container[Token]) -> str:
    def letter(token: Token) -> str:
        word = token.text.lower()
        if token.kind == "soft":
            return "?"
        if word in KINDS and token not in variables:
            return "K"
        return _LETTERS.get(word) or _KIND_LETTERS.get(token.kind) or (word if word in "-,;:()|" else "?")

    shape = "".join(map(letter, tokens))
    shape = re.sub(r"(?<![dn)|S])o|o(?![-nd(|or])", "n", shape)  # beside an operator or a comma, `or` is a name
    if Token("name", "or") in variables:
        shape = shape.replace("or", "nr")
    # A variable may have the keyword's name, as in `binary binary`.
    if tokens[0].text.lower() in KINDS and re.fullmatch(rf"n:?{_NAMES}", shape):
        return "K" + shape[1:]
    return shape


def _has_count(clause: _Clause) -> bool:
    """A variable of that name may stand before brackets too, but only in the objective or before a number."""
    words = (clause.tokens[match.start()].text for match in re.finditer(r"n\((?![-d])", clause.shape))
    return bool(re.search(r"r|\(n(?:,|$)", clause.shape)) and any(word.lower() in _COUNTS for word in words)


def _allowed(clause: _Clause) -> Allowed:
    (word,) = clause.texts("KS")
    allowed = read_set(word) if "S" in clause.shape else KINDS[word.lower()]
    return allowed._replace(lower=-math.inf) if "F" in clause.shape and allowed.lower is None else allowed


def _limits(clause: _Clause, match: re.Match[str]) -> Range:
    """What the groups `left` and `right` allow the thing between them."""
    low, high = -math.inf, math.inf
    for side in filter(match.group, ("left", "right")):
        limit = clause.part(*match.span(side))
        (sign,) = limit.texts("r")
        if sign in "<>":
            raise InputError(f"{sign} leaves it open whether the limit itself is allowed; write {sign}=")
        relation = REVERSED[RELATIONS[sign]] if side == "left" else RELATIONS[sign]
        if relation != "<":
            low = max(low, limit.number())
        if relation != ">":
            high = min(high, limit.number())
    return low, high


def _alternatives(clause: _Clause) -> tuple[list[str], Allowed]:
    clause = clause.part(clause.shape.find(":") + 1, len(clause.shape))
    parts = [clause.part(*match.span()) for match in re.finditer("[^o]+", clause.shape)]
    names = parts[0].texts("n")
    ranges: list[Range] = []
    for part in parts:
        match = _ALTERNATIVE.fullmatch(part.shape)
        if not match or not (match["value"] or (part.texts("n") == names and part.texts("rS"))):
            raise InputError(
                "or joins the ranges of one variable, with plain numbers, as in `a = 0 or 2 <= a <= 5`."
                " That one of two variables is 0 is written `nonzeros(a, b) <= 1`"
            )
        if match["value"]:
            ranges.append((part.number(), part.number()))
        elif "S" in part.shape:
            ranges += _ranges_in_brackets(part)
        elif "|" in part.shape:
            low, high = _limits(part, match)
            ranges += [(-high, -max(low, 0.0)), (max(low, 0.0), high)]
        else:
            ranges.append(_limits(part, match))
    is_listed = all(RELATIONS[sign] == "=" for sign in clause.texts("r")) and "[" not in "".join(clause.texts("S"))
    return names, union(ranges, is_listed)


def _ranges_in_brackets(part: _Clause) -> list[Range]:
    text = part.texts("S")[0].lstrip("∈ \t")
    if "r" in part.shape or text[0] not in "{[" or ".." in text:
        raise InputError("beside or, write a range as `2 <= a <= 5`, and `integer a` on a line of its own")
    return list(ranges_of(text))
