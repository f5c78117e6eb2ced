"""Cut an LP file into its sections, and those into tokens.

The format has two dialects. For CPLEX, HiGHS and SCIP, `a-b` is a difference and `3M` a product. Gurobi puts spaces
around every token, and so writes both as names.
"""

import re
from collections import defaultdict
from functools import cache
from itertools import pairwise

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.tokens import NUMBER, Token, Tokens, tokenize

_INDEX = r"\[[^\s\[\]^*]+\]"
_LETTER = r"(?:\([^\s()<>=:]*\)|[^\s+\-*^<>=:\[\]])"
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<sign><=|>=|=<|=>|==|->|[/,])|(?P<name>{_LETTER}(?:{_LETTER}|{_INDEX})*+)|(?P<other>\S)"
)
_GUROBI_NAME = re.compile(rf"(?!{NUMBER}$)[\w.](?:{_INDEX}|[^<>=:^*\[\]])*+")
_GUROBI_HEADER = "LP format - for model browsing"
_SENSE = re.compile(r"\s*(min|max)(?:imi[sz]e|imum)?(?:\s*:|\s|$)", re.IGNORECASE)
# A variable may be called `bin`, so a keyword ends its line, or comes before something that never follows a variable.
_AFTER_KEYWORD = rf"(?=\s*$|\s+(?!free\s*$)[\w.]|\s+[-+]\s*(?:{NUMBER}|inf\w*)\s*[<>=]+\s*[^\W\d])"
_SECTION = re.compile(
    r"\s*(?:(?P<rows>subject\s+to\b|such\s+that\b|s\.t\.|st\.?(?=\s*:?\s*$|\s+[\w.]))\s*:?|(?:(?P<bounds>bounds?)"
    r"|(?P<special>general\s+constraints|user\s+cuts|pwlobj)|(?P<lazy>lazy\s+constraints(?:\s+\d(?=\s*$))?)"
    r"|(?P<integer>gen(?:erals?)?|int(?:egers?)?)|(?P<binary>bin(?:ary|aries)?)|(?P<semi>semis?|semi-continuous)"
    rf"|(?P<sos>sos)|(?P<end>end)){_AFTER_KEYWORD})",
    re.IGNORECASE,
)
_LINDO_INTEGERS = re.compile(r"\s*(?:gin|int|inte|integer)\s", re.IGNORECASE)
Lines = list[tuple[int, str]]


class Sections:
    def __init__(self, text: str) -> None:
        self.sense = "min"
        self.by_gurobi = _GUROBI_HEADER in text[:2000]
        # HiGHS and SCIP begin a sum as in `obj: +1 x`, which nobody types.
        self.by_program = self.by_gurobi or bool(re.search(r": \+\d", text))
        self._lines: dict[str, Lines] = defaultdict(list)
        self._split(text)
        self._whole_names = self._find_whole_names()
        self._tokens_of = cache(self._tokenize)

    def tokens(self, section: str) -> Tokens:
        tokens = Tokens()
        for number, line in self._lines[section]:
            tokens.extend([token for word in line.split() for token in self._tokens_of(word)], number)
        return tokens

    def _tokenize(self, word: str) -> list[Token]:
        name = word.removesuffix(":")
        if name in self._whole_names or (name != word and _GUROBI_NAME.fullmatch(name)):
            return [Token("name", name), *tokenize(_TOKEN, word[len(name) :])]
        return tokenize(_TOKEN, word)

    def _split(self, text: str) -> None:
        section = None
        for number, line in enumerate(text.split("\n"), 1):
            if not (line := line.partition("\\")[0]).strip():
                continue
            if line.rstrip().endswith(";") or line.lstrip().startswith(("/*", "//")):
                raise InputError(
                    f"line {number}: this is lp_solve's dialect of LP, and only that of CPLEX and Gurobi is read;"
                    " save the model as MPS, with lp_solve's option -wfmps"
                )
            if section is None:
                if not (match := _SENSE.match(line)):
                    raise InputError(
                        f"line {number}: an LP file begins with Minimize or Maximize, and a comment with \\"
                    )
                if "multi-objective" in line:
                    raise InputError(f"line {number}: the file has several objectives; keep one")
                section = "objective"
                self.sense = match[1].lower()
                line = line[match.end() :]
            elif (
                section != "end"
                and (match := _SECTION.match(line))
                and (match.lastgroup != "rows" or section == "objective")
            ):
                # Lazy constraints must hold like any others; the word only advises a solver.
                section = (match.lastgroup or "").replace("lazy", "rows")
                line = line[match.end() :]
            if section == "end" and line.strip():
                cause = "nothing may follow End; move this line above it, or make it a comment with \\"
                if _LINDO_INTEGERS.match(line):
                    cause = "nothing may follow End; above it, list LINDO's GIN under General, and its INT under Binary"
                raise InputError(f"line {number}: {cause}")
            self._lines[section].append((number, line))
        if section != "end":
            raise InputError("the file has no End line, so it may be cut short; if it is whole, add that line")

    def _find_whole_names(self) -> set[str]:
        """The words that are one name here, although the usual dialect would cut them up."""
        lines = [line for section in self._lines.values() for _, line in section]
        words = {word for line in lines for word in line.split()}
        cut = {word: tokenize(_TOKEN, word) for word in filter(_GUROBI_NAME.fullmatch, words)}
        parts = {word: {t.text for t in tokens if t.kind == "name"} for word, tokens in cut.items() if len(tokens) > 1}
        if self.by_gurobi:
            if doubtful := [word for word, names in parts.items() if names and names <= words]:
                raise InputError(
                    f"{shorten(min(doubtful))} is one name for Gurobi, but its parts are variables too;"
                    " put spaces between them or, if it is one name, save the model as MPS"
                )
            return set(parts)
        if not parts:
            return set()
        # Otherwise the file must show it: a second number cannot follow a first, and a bound or a list holds no sum.
        pairs = (pair for line in lines for pair in pairwise(line.split()) if pair[1] in parts)
        whole = {word for before, word in pairs if word[0].isdigit() and re.fullmatch(NUMBER, before)}
        hyphenated = {word for word, names in parts.items() if "-" in word and word[0].isalpha() and not names <= words}
        listed = (line for section in ("bounds", "integer", "binary", "semi") for _, line in self._lines[section])
        whole |= hyphenated.intersection(word for line in listed for word in line.split())
        elsewhere = {token.text for word in words - hyphenated for token in tokenize(_TOKEN, word)}
        if words & {"+", "-"} and (doubtful := [word for word in hyphenated - whole if not parts[word] <= elsewhere]):
            raise InputError(
                f"{shorten(min(doubtful))} could be a difference or one name; put spaces around the minus,"
                " or write _ in its place"
            )
        return whole
