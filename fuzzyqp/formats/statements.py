"""Sort the lines of the text format into its objective, constraints and declarations."""

import re

from fuzzyqp.errors import InputError, located
from fuzzyqp.formats.builder import refuse
from fuzzyqp.formats.polynomials import TOKEN
from fuzzyqp.formats.tokens import RELATIONS, Token, Tokens, tokenize
from fuzzyqp.numbers.spelling import PLAIN

_TYPOGRAPHY = PLAIN | str.maketrans(
    {"≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "·": "*", "⋅": "*", "×": "*", "½": " (1/2) ", "∞": "inf"}
    | dict(zip("₀₁₂₃₄₅₆₇₈₉ᵢⱼ", "0123456789ij", strict=True))
)
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
# What papers put after a formula: its number, or the range of an index.
_TRAILER = re.compile(
    r"(?<=[\w)\]`.,;])\s+\(\d+(?:\.\d+)?[a-z]?\)\s*$"
    r"|[,\s](?:for all|∀)\s*[ij]\s*$|,\s*[ij]\s*=\s*1\s*,\s*(?:\.\.\.|…)[\s,\w]*$"
)
_INLINE_SUBJECT_TO = re.compile(r"(?<=\S)\s+(?=subject\s+to\s|s\.t\.\s)(?!.*`)", re.IGNORECASE)
_OBJECTIVE = re.compile(r"\s*(min|max)(?:imi[sz]e)?\b\s*:?(?:\s*\w+(?:\([\w, ]*\))?\s*[=:](?![=<>]))?", re.IGNORECASE)
_SUBJECT_TO = re.compile(
    r"\s*(?:subject\s+to\b|such\s+that\b|(?:where|and)(?=\s+-?\w)|s\.\s?t\.?(?!\w)|st\s*:?\s*$)\s*:?", re.IGNORECASE
)
_NAME = re.compile(r"\s*name\s*:([^<>=]*)$", re.IGNORECASE)
_DECLARATIONS = ("variables", "free", "int", "integer", "bin", "binary")


def _plain(line: str) -> str:
    """The line in ASCII signs and without its comment. A name in backticks stays as it is."""
    parts = line.split("`")
    for k in range(0, len(parts), 2):
        if re.search(r"\d\s?½|[¼¾⅐-⅞]", parts[k].partition("#")[0]):
            raise InputError("write a fraction as 3/2 or 1.5")
        parts[k] = re.sub("[⁻⁰¹²³⁴-⁹]+", lambda power: f"^{power[0].translate(_SUPERSCRIPTS)} ", parts[k])
        parts[k], comment, _ = parts[k].translate(_TYPOGRAPHY).replace("**", "^").partition("#")
        if comment:
            return "`".join(parts[: k + 1])
    return "`".join(parts)


def _has_relation(tokens: list[Token]) -> bool:
    return any(token.text in RELATIONS for token in tokens)


def _opened(tokens: list[Token]) -> int:
    return sum((token.text in ("(", "[")) - (token.text in (")", "]")) for token in tokens)


class Statements:
    def __init__(self, text: str) -> None:
        self.name: str | None = None
        self.sense = "min"
        self.objective: list[Token] | None = None
        self.constraints: list[list[Token]] = []
        self.declared: list[str] = []
        self.free: list[str] = []
        self._open: list[Token] | None = None  # the statement that the next line may continue
        self._depth = 0  # of its unclosed brackets
        self._related = False  # whether it has its relation
        for number, line in enumerate(text.split("\n"), 1):
            with located(f"line {number}"):
                line = _plain(line)
            for part in _INLINE_SUBJECT_TO.split(_TRAILER.sub("", line)):
                self._line(part, number)

    def _line(self, line: str, number: int) -> None:
        if match := _NAME.match(line):
            self.name = match[1].strip()
            return
        if self.objective is None and (match := _OBJECTIVE.match(line)):
            self.sense = match[1].lower()
            self._open = self.objective = self._tokens(line[match.end() :], number)
            self._depth = _opened(self._open)
            return
        if match := _SUBJECT_TO.match(line):
            line, self._open = line[match.end() :], None
        if not (tokens := self._tokens(line, number)) or line.strip().lower() == "end" or self._declaration(tokens):
            return
        if self.objective is None and not _has_relation(tokens):
            return  # a title
        if re.match(r"\s*\(\d+\)\s", line):
            raise InputError(f"line {number}: is {line.split()[0]} a factor or a label? Write 2 x or c2: x")
        if self._open is not None and self._continues(self._open, tokens):
            self._depth += _opened(tokens)
            self._open += tokens
            self._related |= _has_relation(tokens)
        else:
            self._open, self._depth, self._related = tokens, _opened(tokens), _has_relation(tokens)
            self.constraints.append(tokens)

    @staticmethod
    def _tokens(text: str, number: int) -> list[Token]:
        return list(tokenize(TOKEN, text.rstrip().rstrip(",;.").rstrip(), number))

    def _continues(self, before: list[Token], tokens: list[Token]) -> bool:
        if not before or self._depth > 0 or before[-1].text in ("+", "-", "*", ":", *RELATIONS):
            return True
        signed, related = tokens[0].text in ("+", "-"), _has_relation(tokens)
        if before is not self.objective:
            return tokens[0].text in RELATIONS or (signed and not self._related)
        if signed and related and before[0].line != before[-1].line:
            raise InputError(f"line {tokens[0].line}: it is not clear where the objective ends; write subject to there")
        return signed and not related

    def _declaration(self, tokens: list[Token]) -> bool:
        words = [token for token in tokens if token.text not in (",", ":")]
        if len(words) < 2 or any(token.kind != "name" for token in words):
            return False
        at = next((k for k in (0, -1) if words[k].text.lower() in _DECLARATIONS), None)
        if at is None:
            return False
        keyword = words.pop(at).text.lower()
        if keyword not in ("variables", "free"):
            raise Tokens(tokens).error(refuse(f"{'integer' if 'int' in keyword else 'binary'} variables"))
        (self.free if keyword == "free" else self.declared).extend(token.text.strip("`") for token in words)
        return True
