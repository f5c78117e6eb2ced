"""Refuse what the text format can parse, but its author may well have meant otherwise."""

import re
from collections.abc import Collection, Sequence

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.coefficients import LR_SUFFIX
from fuzzyqp.formats.text.squares import Polynomial
from fuzzyqp.formats.tokens import RELATIONS, REVERSED, Token, Tokens

_KIND_OF_NUMBER = re.compile(r"_[A-Za-z]{1,3}|[LR]{2}")
_DECIMAL_COMMA = re.compile(r"[0-9]+,[0-9]+")


def refuse_doubtful_names(tokens: Tokens, declared: Collection[str]) -> None:
    """A name that may be the suffix of the fuzzy number before it, or have an index in round brackets."""
    for k, (kind, text) in enumerate(tokens.all):
        if kind != "name":
            continue
        if text[0] in "_LR" and text not in declared and _may_be_suffix(text, tokens.peek(k - 1)):
            raise tokens.error(
                "write an LR number as (2, 1, 1)_LR, with plain numbers and a space after it, and any other with"
                f" nothing after its bracket; if {text} is a variable, put * before it",
                k,
            )
        if tokens.peek(k + 1).text == "(" and tokens.peek(k + 2).text.isdigit() and tokens.peek(k + 3).text == ")":
            number = tokens.peek(k + 2).text
            mend = f"write {text}{number} or {text}[{number}] if that is an index, and {number} {text} for a product"
            raise tokens.error(f"{text}({number}) has two readings; {mend}", k)


def _may_be_suffix(name: str, before: Token) -> bool:
    if before.kind == "fuzzy" and _KIND_OF_NUMBER.fullmatch(name):
        return True
    return name[0] == "_" and before.text.endswith((")", "]")) and bool(re.match(LR_SUFFIX, name))


def refuse_doubtful_exponents(statements: Sequence[Tokens], variables: Collection[str]) -> None:
    if not (endings := tuple(name for name in variables if re.fullmatch(r"[eE]\d{1,2}", name))):
        return
    for tokens in statements:
        for token, line in zip(tokens.all, tokens.lines, strict=True):
            if token.kind == "number" and token.text.endswith(endings):
                raise InputError(
                    f"line {line}: {token.text} could be a number, or a coefficient and its variable;"
                    " put a space between the two, or write the exponent with a sign"
                )


def refuse_doubtful_commas(statements: Sequence[Tokens]) -> None:
    """After a relation, `0,1` may be two values. It is one number only where the text has decimal commas."""
    with_commas: list[tuple[Tokens, int, str]] = []
    has_points = False
    for tokens in statements:
        for k, (kind, text) in enumerate(tokens.all):
            has_points = has_points or ("." in text and kind in ("number", "fuzzy"))
            if (kind == "number" or (kind == "fuzzy" and ";" in text)) and _DECIMAL_COMMA.search(text):
                with_commas.append((tokens, k, text))
    has_commas = any(not _fixes_a_variable(tokens, k) for tokens, k, _ in with_commas)
    for tokens, k, text in with_commas:
        if tokens.peek(k - 1).text not in RELATIONS or not _DECIMAL_COMMA.fullmatch(text):
            continue
        follows_list = tokens.peek(k - 3).text == "," and tokens.peek(k - 4).kind == "name"
        if has_points or (_fixes_a_variable(tokens, k) and (follows_list or (text == "0,1" and not has_commas))):
            raise tokens.error(
                f"{text} could be one number or a choice of two; write {text.replace(',', '.')} for the number,"
                f" or ∈ {{{text}}} for the choice",
                k,
            )


def _fixes_a_variable(tokens: Tokens, k: int) -> bool:
    return RELATIONS.get(tokens.peek(k - 1).text) == "=" and tokens.peek(k - 3).text in ("", ",", ";", ":")


def refuse_word_after_objective(tokens: Tokens, objective: Polynomial, mentioned: Collection[str]) -> None:
    """In `max 3 x + 2 y dollars`, the unit would be a factor that nothing limits. `mentioned` stand elsewhere."""
    words = [token for token in tokens.all[-4:] if token.text not in "()[]"]
    if len(words) < 2 or words[-1].kind != "name" or words[-2].kind != "name":
        return
    factor, word = (token.text for token in words[-2:])
    if factor in mentioned and word not in mentioned and sum(product.count(word) for product in objective) == 1:
        raise _word_error(word, tokens.lines[-1])


class LoneWords:
    """Names that only ever make up a side of a row, as in `x + y <= 4 hours`. As variables, they would void it."""

    def __init__(self) -> None:
        self._lines: dict[str, int] = {}
        self._relations: dict[str, str] = {}
        self._variables: set[str] = set()

    def note(self, side: Polynomial, relation: str, other: Polynomial, has_number: bool, line: int) -> None:
        """One side of `side relation other`, which `has_number` if it is more than a bare name."""
        names = [name for product in side for name in product]
        if len(names) != 1 or not any(other):
            self._variables.update(names)
            return
        (name,) = names
        self._lines.setdefault(name, line)
        # A bare name is a variable if an equality defines it, or rows hold it from both sides.
        if not has_number and (relation == "=" or self._relations.setdefault(name, relation) == REVERSED[relation]):
            self._variables.add(name)

    def refuse(self, variables: Collection[str]) -> None:
        for name, line in self._lines.items():
            if name not in self._variables and name not in variables:
                raise _word_error(name, line)


def _word_error(name: str, line: int) -> InputError:
    return InputError(
        f"line {line}: {shorten(name)} has no cost or bound of its own, so it may be no variable. Put a unit or a"
        " remark after #; if it is a variable, give it a bound, or list all in a line that begins with variables"
    )
