"""Read the constraints of the text format: chains of relations, lists of variables, and tolerances."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from fuzzyqp.formats.builder import SETTINGS, refuse
from fuzzyqp.formats.coefficients import Coefficient
from fuzzyqp.formats.files import warn
from fuzzyqp.formats.text.polynomials import add, is_fuzzy, read_sum
from fuzzyqp.formats.text.squares import Polynomial
from fuzzyqp.formats.text.statements import HOW_TO_SET, Statements
from fuzzyqp.formats.tokens import RELATIONS, REVERSED, Token, Tokens
from fuzzyqp.model.readings import READINGS


class Constraint(NamedTuple):
    label: str | None
    terms: dict[str, Coefficient]
    relation: str
    side: Coefficient
    tolerance: Coefficient | None
    line: int


def read_constraints(statements: Statements, names: dict[str, None]) -> Iterator[Constraint]:
    """`names` holds the variables met so far, in their order, and gains those of the constraints."""
    _mark_tolerances(statements.constraints, "tolerance" in names or "tolerance" in statements.declared)
    known = {*names, *statements.declared}
    possible_units: dict[str, int] = {}  # with their lines
    for tokens in statements.constraints:
        _refuse_misspelt_setting(tokens, known)
        while tokens.current.kind != "end":
            label = tokens.label()
            sides, relations = [_list(tokens, may_end=False)], list[str]()
            while not relations or tokens.current.text in RELATIONS:
                relations.append(tokens.relation())
                sides.append(_list(tokens, may_end=True))
            met = [name for side in sides for sum_ in side for product in sum_ for name in product]
            names.update(dict.fromkeys(met))
            # In `x + y <= 4 hours`, the last name may be no variable at all.
            if len(met) > 1 and list(sides[-1][0]) == [(met[-1],)] and sides[-1][0][met[-1],] != 1:
                possible_units.setdefault(met.pop(), tokens.line(-1))
            known.update(met)
            tolerance = _tolerance(tokens)
            for k, relation in enumerate(relations):
                for left, right in itertools.product(sides[k], sides[k + 1]):
                    gathered = _gathered(tokens, left, relation, right)
                    yield Constraint(label and label.strip("`"), *gathered, tolerance, tokens.line(-1))
            if tokens.current.kind != "end" and not tokens.accept(",", ";"):
                raise tokens.unexpected("+, -, tolerance or a new line")
    for name in sorted(possible_units.keys() - known):
        warn(
            f"line {possible_units[name]}: {name!r} is read as a variable, though it only ever follows a right side."
            " Put a unit or a remark after #, or list the variable after variables"
        )


def _refuse_misspelt_setting(tokens: Tokens, variables: set[str]) -> None:
    if (first := tokens.current.text.lower()) in (*SETTINGS, "tolerance"):
        words = [token.text.lower() for token in tokens.all]
        is_reading = words[:2] == ["feasibility", "="] and words[-1] in READINGS and first not in variables
        if is_reading or RELATIONS.keys().isdisjoint(words):
            raise tokens.error(HOW_TO_SET)


def _mark_tolerances(statements: list[Tokens], is_variable: bool) -> None:
    """Tell the word `tolerance` after a row from a variable of that name, which no number ever follows."""
    found = []
    for tokens in statements:
        related = False
        for k, token in enumerate(tokens.all):
            related = related or token.text in RELATIONS
            if token.text.lower() == "tolerance" and (related or tokens.peek(k + 1).text != ":"):
                before = tokens.peek(k - 1)
                if related and (before.kind != "sign" or before.text in ")],"):
                    found.append((tokens, k))
                else:
                    is_variable = True
    for tokens, k in found:
        if not is_variable or tokens.peek(k + 1).kind in ("number", "fuzzy"):
            for at in range(k, k - 3, -1):
                if at < k and tokens.all[at].text.lower() not in (",", "with"):
                    break
                tokens.all[at] = Token("tolerance", "tolerance")


def _tolerance(tokens: Tokens) -> Coefficient | None:
    if tokens.current.kind != "tolerance":
        return None
    while tokens.current.kind == "tolerance":
        tokens.next()
    tokens.accept(":", "=")
    if tokens.current.kind == "end" or list(amount := read_sum(tokens)) != [()]:
        raise tokens.error("a number must follow tolerance; if it is a variable, list it after variables", -1)
    return amount[()]


def _list(tokens: Tokens, may_end: bool) -> list[Polynomial]:
    """One sum, or variables with commas between them, as in x1, x2 >= 0."""
    start, sums = tokens.at, [read_sum(tokens)]
    lone = tokens.at == start + 1 and tokens.peek(-1).kind == "name"
    # After a relation, a comma may instead end the constraint. It does not if a number came before.
    if lone and (not may_end or tokens.peek(-3).kind == "number"):
        while (
            tokens.current.text == ","
            and tokens.peek(1).kind == "name"
            and (tokens.peek(2).text in (",", "", *RELATIONS) or tokens.peek(2).kind == "tolerance")
        ):
            tokens.next()
            sums.append(read_sum(tokens))
    return sums


def _gathered(
    tokens: Tokens, left: Polynomial, relation: str, right: Polynomial
) -> tuple[dict[str, Coefficient], str, Coefficient]:
    """With the variables on the left and the constant on the right."""
    if list(left) == [()] and (relation != "=" or is_fuzzy(left) or is_fuzzy(right)):
        left, relation, right = right, REVERSED[relation], left
    if isinstance(left.get(()), tuple) or any(key and isinstance(value, tuple) for key, value in right.items()):
        warn(
            f"line {tokens.line(-1)}: a fuzzy term is moved across the relation, which changes the row under the"
            " readings ends, adamo and liou-wang; write the variables on one side and the constant on the other"
        )
    difference = add(dict(left), right, -1)
    side = add({}, {(): difference.pop((), 0.0)}, -1)[()]
    if any(len(product) > 1 for product in difference):
        raise tokens.error(refuse("quadratic constraints"), -1)
    return {name: value for (name,), value in difference.items()}, relation, side
