"""Read the constraints of the text format: chains of relations, lists of variables, and tolerances."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from fuzzyqp.formats.builder import SETTINGS, Moved, refuse
from fuzzyqp.formats.coefficients import Coefficient
from fuzzyqp.formats.text.doubts import LoneWords
from fuzzyqp.formats.text.polynomials import add, is_fuzzy, read_sum
from fuzzyqp.formats.text.squares import Polynomial
from fuzzyqp.formats.text.statements import HOW_TO_SET, Statements
from fuzzyqp.formats.tokens import NEEDS_TOLERANCE, RELATIONS, REVERSED, Token, Tokens
from fuzzyqp.model.readings import READINGS


class _Side(NamedTuple):
    sums: list[Polynomial]
    has_number: bool


class Constraint(NamedTuple):
    label: str | None
    terms: dict[str, Coefficient]
    relation: str
    side: Coefficient
    moved: Moved
    tolerance: Coefficient | None
    line: int
    is_strict: bool  # written with < or >


def read_constraints(statements: Statements, names: dict[str, None], lone: LoneWords) -> Iterator[Constraint]:
    """`names` holds the variables met so far, in their order, and gains those of the constraints."""
    _mark_tolerances(statements.constraints, "tolerance" in names or "tolerance" in statements.declared)
    known = {*names, *statements.declared}
    for tokens in statements.constraints:
        _refuse_misspelt_setting(tokens, known)
        while tokens.current.kind != "end":
            label = tokens.label()
            sides = [_side(tokens, may_end=False)]
            signs: list[Token] = []
            while not signs or tokens.current.text in RELATIONS:
                signs.append(tokens.current)
                tokens.relation()
                sides.append(_side(tokens, may_end=True))
            met = [name for side in sides for sum_ in side.sums for product in sum_ for name in product]
            names.update(dict.fromkeys(met))
            known.update(met)
            tolerance = _tolerance(tokens)
            line = tokens.line(-1)
            for sign, (first, second) in zip(signs, itertools.pairwise(sides), strict=True):
                relation = RELATIONS[sign.text]
                for left, right in itertools.product(first.sums, second.sums):
                    if sign.kind == "soft" and tolerance is None and not (is_fuzzy(left) or is_fuzzy(right)):
                        mend = f"end it as in `tolerance 5`, or write {sign.text}"
                        raise tokens.error(f"{NEEDS_TOLERANCE}; {mend}", -1)
                    lone.note(left, relation, right, first.has_number, line)
                    lone.note(right, REVERSED[relation], left, second.has_number, line)
                    gathered = _gathered(tokens, left, relation, right)
                    yield Constraint(label and label.strip("`"), *gathered, tolerance, line, sign.text in "<>")
            if tokens.current.kind != "end" and not tokens.accept(",", ";"):
                raise tokens.unexpected("+, -, tolerance or a new line")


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
                if related and (before.kind not in ("sign", "soft") or before.text in ")],"):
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


def _side(tokens: Tokens, may_end: bool) -> _Side:
    """One sum, or variables with commas between them, as in x1, x2 >= 0."""
    start = tokens.at
    sums = [read_sum(tokens)]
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
    return _Side(sums, any(token.kind in ("number", "fuzzy") for token in tokens.all[start : tokens.at]))


def _gathered(
    tokens: Tokens, left: Polynomial, relation: str, right: Polynomial
) -> tuple[dict[str, Coefficient], str, Coefficient, Moved]:
    """With the variables on the left and the constant on the right."""
    if list(left) == [()] and relation == "=" and (is_fuzzy(left) or is_fuzzy(right)):
        left, right = right, left
    moved = _moved(left, right)
    if list(left) == [()] and relation != "=":
        left, relation, right = right, REVERSED[relation], left
    difference = add(dict(left), right, -1)
    side = add({}, {(): difference.pop((), 0.0)}, -1)[()]
    for product in difference:
        if len(product) > 1:
            hint = f"{' '.join(product)} is a product, and a unit or a remark goes after #"
            raise tokens.error(f"{refuse('quadratic constraints')}; {hint}", -1)
    return {name: value for (name,), value in difference.items()}, relation, side, moved


def _moved(left: Polynomial, right: Polynomial) -> Moved:
    """A fuzzy term is in its place if it has a variable and stands on the left, or has none and stands on the right."""
    in_place = {bool(product) for product, value in left.items() if isinstance(value, tuple)}
    in_place |= {not product for product, value in right.items() if isinstance(value, tuple)}
    if all(in_place):
        return None
    return "mixed" if any(in_place) else "swapped"
