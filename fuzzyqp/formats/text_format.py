"""A model typed as in a paper. docs/files.md describes the format."""

import itertools
import math
import re
from collections.abc import Iterator

from fuzzyqp.errors import InputError, located, shorten
from fuzzyqp.formats.builder import Builder, refuse
from fuzzyqp.formats.files import decode
from fuzzyqp.formats.numbers import PLAIN
from fuzzyqp.formats.polynomials import TOKEN, Polynomial, add, is_fuzzy, read_sum
from fuzzyqp.formats.tokens import RELATIONS, Token, Tokens, tokenize
from fuzzyqp.limits import check_size
from fuzzyqp.problem import Problem

Constraint = tuple[str | None, Polynomial, str]  # its name, its left side less its right, and its relation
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
_SUBJECT_TO = re.compile(r"\s*(?:subject\s+to\b|such\s+that\b|s\.\s?t\.?(?!\w)|st\s*:?\s*$)\s*:?", re.IGNORECASE)
_NAME = re.compile(r"\s*name\s*:([^<>=]*)$", re.IGNORECASE)
_DECLARATIONS = ("variables", "free", "int", "integer", "bin", "binary")


def parse(data: bytes) -> Problem:
    return _Reader(decode(data)).problem()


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


class _Reader:
    def __init__(self, text: str) -> None:
        self._builder = Builder()
        self._objective: list[Token] | None = None
        self._statements: list[list[Token]] = []
        self._declared: list[str] = []
        self._free: list[str] = []
        self._names: dict[str, None] = {}
        self._open: list[Token] | None = None  # the statement that the next line may continue
        self._depth = 0  # of its unclosed brackets
        for number, line in enumerate(text.split("\n"), 1):
            with located(f"line {number}"):
                line = _plain(line)
            for part in _INLINE_SUBJECT_TO.split(_TRAILER.sub("", line)):
                self._line(part, number)

    def _line(self, line: str, number: int) -> None:
        if match := _NAME.match(line):
            self._builder.name = match[1].strip()
            return
        if self._objective is None and (match := _OBJECTIVE.match(line)):
            self._builder.sense = match[1].lower()
            self._open = self._objective = self._tokens(line[match.end() :], number)
            self._depth = _opened(self._open)
            return
        if match := _SUBJECT_TO.match(line):
            line, self._open = line[match.end() :], None
        if not (tokens := self._tokens(line, number)) or line.strip().lower() == "end" or self._declaration(tokens):
            return
        if self._objective is None and not _has_relation(tokens):
            return  # a title
        if re.match(r"\s*\(\d+\)\s", line):
            raise InputError(f"line {number}: is {line.split()[0]} a factor or a label? Write 2 x or c2: x")
        if self._open is not None and self._continues(self._open, tokens):
            self._depth += _opened(tokens)
            self._open += tokens
        else:
            self._open, self._depth = tokens, _opened(tokens)
            self._statements.append(tokens)

    @staticmethod
    def _tokens(text: str, number: int) -> list[Token]:
        return list(tokenize(TOKEN, text.rstrip().rstrip(",;.").rstrip(), number))

    def _continues(self, before: list[Token], tokens: list[Token]) -> bool:
        if not before or self._depth > 0 or before[-1].text in ("+", "-", "*", ":", *RELATIONS):
            return True
        signed, related = tokens[0].text in ("+", "-"), _has_relation(tokens)
        if before is not self._objective:
            return tokens[0].text in RELATIONS or (signed and not _has_relation(before))
        if signed and related and before[0].line != before[-1].line:
            raise InputError(f"line {tokens[0].line}: it is not clear where the objective ends; write subject to there")
        return signed and not related

    def _declaration(self, tokens: list[Token]) -> bool:
        words = [token for token in tokens if token.text not in (",", ":")]
        if len(words) < 2 or any(token.kind != "name" for token in words):
            return False
        at = next((k for k in (0, -1) if words[k].text.lower() in _DECLARATIONS), None)
        if at is None or (self._objective is None and words[at].text.lower() != "variables"):
            return False
        keyword = words.pop(at).text.lower()
        if keyword not in ("variables", "free"):
            raise Tokens(tokens).error(refuse(f"{'integer' if 'int' in keyword else 'binary'} variables"))
        (self._free if keyword == "free" else self._declared).extend(token.text.strip("`") for token in words)
        return True

    def problem(self) -> Problem:
        if self._objective is None:
            raise InputError("there is no objective: a line must begin with min or max")
        tokens = Tokens(self._objective)
        objective = self._sum(tokens)
        if tokens.peek().kind != "end":
            raise tokens.unexpected("+, - or a new line")
        constraints = [part for statement in self._statements for part in self._constraints(Tokens(statement))]
        constraints = self._with_vectors_spelled_out(objective, constraints)
        builder = self._builder
        for name in self._ordered_names():
            builder.variable(name)
        for product, ends in objective.items():
            builder.add_term(tuple(map(builder.variable, product)), ends)
        for label, difference, relation in constraints:
            self._add(label, difference, relation)
        for name in self._free:
            builder.lower.setdefault(builder.variable(name), -math.inf)
        builder.free_negative_variables()
        return builder.build()

    def _with_vectors_spelled_out(self, objective: Polynomial, constraints: list[Constraint]) -> list[Constraint]:
        """Make x >= 0 or x_i >= 0 a bound on each of x1, x2 and so on. Any other name in bounds alone is a slip."""
        sums = [objective, *(terms for _, terms, _ in constraints if len(terms.keys() - {()}) > 1)]
        used = {name for terms in sums for product in terms for name in product} | set(self._declared)
        members = {}
        for name in [name for name in self._names | dict.fromkeys(self._free) if name not in used]:
            numbered = re.compile(re.escape(re.sub(r"(?<=.)_?[ij]$", "", name)) + r"_?\d+")
            members[name] = sorted(filter(numbered.fullmatch, used))
            if not members[name]:
                raise InputError(
                    f"{shorten(name)} is bounded but never used; if that is meant, list it after variables"
                )
            self._names.pop(name, None)
        self._free = [member for name in self._free for member in members.get(name, [name])]
        spelled = []
        for label, terms, relation in constraints:
            vector = next((product for product in terms if product and product[0] in members), None)
            for member in members[vector[0]] if vector else [""]:
                spelled.append((label, {(member,) if key == vector else key: terms[key] for key in terms}, relation))
        return spelled

    def _sum(self, tokens: Tokens) -> Polynomial:
        polynomial = read_sum(tokens)
        self._names.update((name, None) for product in polynomial for name in product)
        check_size(len(self._names))
        return polynomial

    def _constraints(self, tokens: Tokens) -> Iterator[Constraint]:
        while tokens.peek().kind != "end":
            label = None
            if tokens.peek(1).text == ":":
                label, _ = tokens.next().text.strip("`"), tokens.next()
            sides, relations = [self._list(tokens, may_end=False)], list[str]()
            while not relations or tokens.peek().text in RELATIONS:
                relations.append(tokens.relation())
                sides.append(self._list(tokens, may_end=True))
            for k, relation in enumerate(relations):
                for left, right in itertools.product(sides[k], sides[k + 1]):
                    difference = add(dict(left), right, -1)
                    if is_fuzzy(difference):
                        raise tokens.error("a constraint must be crisp: only the objective may be fuzzy")
                    if any(len(product) > 1 for product in difference):
                        raise tokens.error(refuse("quadratic constraints"))
                    yield label, difference, relation
            if tokens.peek().kind != "end" and not tokens.accept(",", ";"):
                raise tokens.unexpected("+, - or a new line")

    def _list(self, tokens: Tokens, may_end: bool) -> list[Polynomial]:
        """One sum, or variables with commas between them, as in x1, x2 >= 0."""
        first, sums = tokens.peek(), [self._sum(tokens)]
        lone = first.kind == "name" and tokens.peek(-1) is first
        # After a relation, a comma may instead end the constraint. It does not if a number came before.
        if lone and (not may_end or tokens.peek(-3).kind == "number"):
            while (
                tokens.peek().text == ","
                and tokens.peek(1).kind == "name"
                and tokens.peek(2).text in (",", "", *RELATIONS)
            ):
                tokens.next()
                sums.append(self._sum(tokens))
        return sums

    def _add(self, label: str | None, difference: Polynomial, relation: str) -> None:
        builder, limit = self._builder, 0.0 - difference.pop((), (0.0, 0.0, 0.0))[1]
        terms = {builder.variable(name): value for (name,), (_, value, _) in difference.items()}
        if list(terms.values()) == [-1]:
            terms, limit, relation = dict.fromkeys(terms, 1.0), 0.0 - limit, {"<": ">", ">": "<", "=": "="}[relation]
        lower, upper = -math.inf if relation == "<" else limit, math.inf if relation == ">" else limit
        if label is not None or list(terms.values()) != [1]:
            builder.add_row(label, lower, upper).terms.update(terms)
            return
        (j,) = terms
        if relation != "<":
            builder.lower[j] = max(lower, builder.lower.get(j, -math.inf))
        builder.upper[j] = min(upper, builder.upper.get(j, math.inf))

    def _ordered_names(self) -> list[str]:
        names = list(self._names | dict.fromkeys(self._free))
        if self._declared:
            declared = set(self._declared)
            for name in names:
                if name not in declared:
                    raise InputError(f"{shorten(name)} is not among the declared variables")
            return self._declared
        known, folded = set(names), dict[str, str]()
        for name in names:
            advice = "; if it is a variable of its own, list all in a line that begins with variables"
            if folded.setdefault(name.casefold(), name) != name:
                raise InputError(
                    f"{shorten(name)} differs from {folded[name.casefold()]!r} only in letter case{advice}"
                )
            for k in range(1, min(len(name), 50)):
                if (name[:k] in known and name[k:] in known) or re.fullmatch(
                    r"([a-z]_?\d+)\n[a-z]_?\d+", f"{name[:k]}\n{name[k:]}"
                ):
                    raise InputError(f"write {name[:k]}*{name[k:]} if {shorten(name)} is a product{advice}")
        # x1, x2, … stand in the order of their numbers, and any other names in the order of their first use.
        numbered = [re.fullmatch(r"(\D*)(\d{1,9})\]?", name) for name in names]
        if all(numbered) and len({match[1] for match in numbered if match}) == 1:
            return sorted(names, key=lambda name: int(re.sub(r"\D", "", name)))
        return names
