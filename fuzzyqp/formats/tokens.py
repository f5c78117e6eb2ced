"""A stream of tokens, for the two formats that are written as algebra."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fuzzyqp.errors import InputError, shorten

RELATIONS = {"<=": "<", "=<": "<", "<": "<", ">=": ">", "=>": ">", ">": ">", "==": "=", "=": "="}
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"


class Token(NamedTuple):
    kind: str  # the name of the pattern's group, or "end"
    text: str
    line: int


def tokenize(pattern: re.Pattern[str], text: str, line: int) -> Iterator[Token]:
    return (Token(match.lastgroup or "", match[0], line) for match in pattern.finditer(text))


class Tokens:
    def __init__(self, tokens: Iterable[Token]) -> None:
        self._tokens, self._at = list(tokens), 0
        self._end = Token("end", "", self._tokens[-1].line if self._tokens else 1)

    def peek(self, ahead: int = 0) -> Token:
        return self._tokens[self._at + ahead] if self._at + ahead < len(self._tokens) else self._end

    def next(self) -> Token:
        token = self.peek()
        self._at += 1
        return token

    def accept(self, *texts: str) -> str:
        """Pass the next token if it is one of these, and return it or else nothing."""
        return self.next().text if self.peek().text in texts else ""

    def sign(self) -> float:
        sign = 1.0
        while passed := self.accept("+", "-"):
            sign *= -1 if passed == "-" else 1
        return sign

    def relation(self) -> str:
        if self.peek().text not in RELATIONS:
            raise self.unexpected("<=, >= or =")
        return RELATIONS[self.next().text]

    def error(self, message: object) -> InputError:
        return InputError(f"line {self.peek().line}: {message}")

    def unexpected(self, expected: str) -> InputError:
        return self.error(
            f"expected {expected}, but found {shorten(self.peek().text) if self.peek().text else 'nothing'}"
        )
