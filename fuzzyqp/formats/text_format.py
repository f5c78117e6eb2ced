"""A model typed as in a paper. docs/files.md describes the format."""

import itertools
import math
import re
from collections.abc import Iterator

from fuzzyqp.errors import InputError, shorten
from fuzzyqp.formats.builder import Builder, refuse
from fuzzyqp.formats.files import decode
from fuzzyqp.formats.polynomials import Polynomial, add, is_fuzzy, read_sum
from fuzzyqp.formats.statements import Statements
from fuzzyqp.formats.tokens import RELATIONS, Tokens
from fuzzyqp.limits import check_size
from fuzzyqp.model.problem import Problem

Constraint = tuple[str | None, Polynomial, str]  # its name, its left side less its right, and its relation


def parse(data: bytes) -> Problem:
    return _Reader(Statements(decode(data))).problem()


class _Reader:
    def __init__(self, statements: Statements) -> None:
        self._statements, self._builder = statements, Builder()
        self._builder.name, self._builder.sense = statements.name, statements.sense
        self._declared, self._free = statements.declared, statements.free
        self._names: dict[str, None] = {}

    def problem(self) -> Problem:
        if self._statements.objective is None:
            raise InputError("there is no objective: a line must begin with min or max")
        tokens = Tokens(self._statements.objective)
        objective = self._sum(tokens)
        if tokens.peek().kind != "end":
            raise tokens.unexpected("+, - or a new line")
        constraints = [
            part for statement in self._statements.constraints for part in self._constraints(Tokens(statement))
        ]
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
