"""Sort the lines of the text format into its objective, constraints, declarations and settings."""

import difflib
import re
from collections.abc import Container

from fuzzyqp.errors import InputError, located, unknown
from fuzzyqp.formats.builder import SETTINGS, Builder
from fuzzyqp.formats.text.choices import HAS_CHOICE, ChoiceReader
from fuzzyqp.formats.text.polynomials import NUMBERS, TOKEN
from fuzzyqp.formats.text.typography import plain, rephrased, without_trailer
from fuzzyqp.formats.tokens import RELATIONS, Token, Tokens, tokenize
from fuzzyqp.model.readings import READINGS

_INLINE_SUBJECT_TO = re.compile(r"(?<=\S)\s+(?=subject\s+to\s|s\.t\.\s)(?!.*`)", re.IGNORECASE)
_OBJECTIVE = re.compile(
    r"\s*(?:\(\w+\)[\s:]*)?(min|max)(?:imi[sz]e)?\b\.?(?<!\.(?=\d))\s*:?(?:\s*\w+(?:\([\w, ]*\))?\s*≈?[=:](?![=<>]))?",
    re.IGNORECASE,
)
_SUBJECT_TO = re.compile(
    r"\s*(?:subject\s+to\b(?:\s+(?:the\s+)?(?:following\s+)?constraints(?=\s*:?\s*$))?|such\s+that\b"
    r"|(?:where|and)(?=\s+-?\w)|s\.\s?t\.?(?!\w)|st\s*:?\s*$)\s*:?",
    re.IGNORECASE,
)
_NAME = re.compile(r"\s*name\s*:([^<>=]*)$", re.IGNORECASE)
_SETTING = re.compile(r"\s*([a-z]+)\s*:\s*\"?([-+]?[\w.,-]+\s?%?)\"?\s*;?\s*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]+(e-?\d+)?\s?%?")
_NEXT_SETTING = re.compile(rf"[,;]\s*(?=(?:{'|'.join(SETTINGS)})\s*:)", re.IGNORECASE)
_NO_SETTING = re.compile(rf"\s*({'|'.join(SETTINGS)}|tolerance|alpha|α)\s*(?::|[\d.]+\s*$)", re.IGNORECASE)
HOW_TO_SET = (
    "the settings are lines such as shape: 2, feasibility: ends and satisfaction: 0.8, and a soft row ends with"
    " tolerance 5"
)
_DECLARATIONS = ("variables", "free")


def _has_relation(tokens: list[Token]) -> bool:
    return not RELATIONS.keys().isdisjoint([token.text for token in tokens])


def _opened(tokens: list[Token]) -> int:
    texts = [token.text for token in tokens]
    return texts.count("(") + texts.count("[") - texts.count(")") - texts.count("]")


def _tokens(text: str) -> list[Token]:
    tokens = tokenize(TOKEN, text.rstrip().rstrip(",;.").rstrip())
    return [Token("soft", token.text[1:]) if token.kind == "soft" else token for token in tokens]


class Statements:
    """The name, the sense and the settings go straight to the builder."""

    def __init__(self, text: str, builder: Builder) -> None:
        self._builder = builder
        self.objective: Tokens | None = None
        self.constraints: list[Tokens] = []
        self.declared: list[str] = []
        self.free: list[tuple[str, int]] = []  # with their lines
        self.indices: dict[int, Container[int]] = {}  # what `i = 1, 2` names, by its line
        self.choices = ChoiceReader()
        self._met: set[Token] = set()  # in the objective, the constraints and the list of variables
        self._open: Tokens | None = None  # the statement that the next line may continue
        self._depth = 0  # of its unclosed brackets
        self._related = False  # whether it has its relation
        self._lines = text.split("\n")
        for number, line in enumerate(self._lines, 1):
            with located(f"line {number}"):
                line, indices = without_trailer(plain(line, may_be_latex=not _NAME.match(line)))
                if indices is not None:
                    self.indices[number if line.strip() else number - 1] = indices
                for piece in _NEXT_SETTING.split(line) if _NO_SETTING.match(line) else (line,):
                    if not self._setting(piece, number):
                        for part in _INLINE_SUBJECT_TO.split(piece):
                            self._line(rephrased(part), number)

    def _setting(self, line: str, number: int) -> bool:
        if match := _NAME.match(line):
            self._builder.name = match[1].strip()
            return True
        if not (match := _SETTING.fullmatch(line)) or not difflib.get_close_matches(
            match[1].lower(), SETTINGS, 1, 0.85
        ):
            return False
        key = match[1].lower()
        value = match[2].rstrip(".,")
        is_value = value.lower() in READINGS or (key != "feasibility" and bool(_NUMBER.fullmatch(value)))
        if self.objective is None and not (is_value or difflib.get_close_matches(value.lower(), READINGS)):
            return False  # a title
        # A row may have a setting's name too, and go on in the next line.
        following = next((text for k in range(number, len(self._lines)) if (text := plain(self._lines[k])).strip()), "")
        if self.objective is not None and following.lstrip().startswith(("+", "-", *RELATIONS)):
            if not (is_value and key in SETTINGS and following.lstrip()[0] == "-"):
                return False
            raise InputError(
                "this could be a setting or the start of a row; put a setting above the objective,"
                " and a row's terms on the line of its name"
            )
        if key not in SETTINGS:
            raise unknown("setting", key, SETTINGS)
        self._builder.configure(key, value, NUMBERS.number)
        self._open = None
        return True

    def _line(self, line: str, number: int) -> None:
        if self.objective is None and (match := _OBJECTIVE.match(line)):
            self._builder.sense = match[1].lower()
            tokens = _tokens(line[match.end() :])
            end = next((k for k, token in enumerate(tokens) if token.text == ";"), len(tokens))
            self._open = self.objective = Tokens().extend(tokens[:end], number)
            self._depth = _opened(self._open.all)
            self._met.update(self._open.all)
            if rest := self._without_choices(line, tokens[end + 1 :], number):
                self._open = None
                self._extend(rest, number)
            return
        if match := _SUBJECT_TO.match(line):
            line = line[match.end() :]
            self._open = None
        tokens = self._without_choices(line, _tokens(line), number)
        if not tokens or line.strip().lower() == "end" or self._declaration(tokens, number):
            return
        if self.objective is None and not _has_relation(tokens):
            key = tokens[0].text
            value = tokens[-1].text
            if key.lower() in SETTINGS and len(tokens) == 2 and (value in READINGS or _NUMBER.fullmatch(value)):
                raise InputError(f"write a setting with a colon, as {key}: {value}")
            if _NO_SETTING.match(line):
                raise InputError(f"this is no setting; if it is a title, put # before it. Otherwise, {HOW_TO_SET}")
            return
        if re.match(r"\s*\(\d+\)\s", line):
            raise InputError(f"is {line.split()[0]} a factor or a label? Write 2 x or c2: x")
        if tokens[-1].text == "free" and _has_relation(tokens) and tokens[-3:-2] == [Token("sign", ",")]:
            self._declaration(tokens[-2:], number)
            tokens = tokens[:-3]
        self._extend(tokens, number)

    def _without_choices(self, line: str, tokens: list[Token], number: int) -> list[Token]:
        if not tokens or tokens[0].text.lower() in _DECLARATIONS or not HAS_CHOICE.search(line.lower()):
            return tokens
        may_be_title = self.objective is None and tokens[0].text[0].isupper() and not _has_relation(tokens)
        return self.choices.take(tokens, self._met, number, may_be_title)

    def _extend(self, tokens: list[Token], number: int) -> None:
        self._met.update(tokens)
        related = _has_relation(tokens)
        if self._open is None or not self._continues(self._open, tokens[0].text, related):
            self._open = Tokens()
            self._depth = 0
            self._related = False
            self.constraints.append(self._open)
        self._open.extend(tokens, number)
        self._depth += _opened(tokens)
        self._related |= related

    def _continues(self, before: Tokens, first: str, related: bool) -> bool:
        if not before.all or self._depth > 0 or before.all[-1].text in ("+", "-", "*", ":", *RELATIONS):
            return True
        signed = first in ("+", "-")
        if before is not self.objective:
            return first in RELATIONS or (signed and not self._related)
        if signed and related and before.lines[0] != before.lines[-1]:
            raise InputError("it is not clear where the objective ends; write subject to there")
        return signed and not related

    def _declaration(self, tokens: list[Token], number: int) -> bool:
        if tokens[0].kind != "name" or any(token.kind != "name" and token.text not in ",:" for token in tokens):
            return False
        words = [token.text for token in tokens if token.kind == "name"]
        at = next((k for k in (0, -1) if words[k].lower() in _DECLARATIONS), None)
        if at is None or len(words) < 2:
            return False
        keyword = words.pop(at).lower()
        if keyword == "variables":
            self.declared += (word.strip("`") for word in words)
            self._met.update(tokens)
        else:
            self.free += ((word.strip("`"), number) for word in words)
        return True
