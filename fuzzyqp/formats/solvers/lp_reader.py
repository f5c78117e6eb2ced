"""The LP format, with a quadratic objective."""

import math
from collections.abc import Iterator

from fuzzyqp.errors import InputError, shorten, unknown
from fuzzyqp.formats.builder import Builder, refuse
from fuzzyqp.formats.files import decode
from fuzzyqp.formats.solvers.choices import make_semicontinuous, point_out
from fuzzyqp.formats.solvers.lp_sections import Sections
from fuzzyqp.formats.tokens import RELATIONS, REVERSED, Token, Tokens
from fuzzyqp.model.problem import Problem
from fuzzyqp.numbers.spelling import PLAIN

_REFUSED = {
    "sos": "special ordered sets",
    "special": "user cuts, general constraints and piecewise-linear costs",
}
_CONSTANT = "Constant"
_LONE_NUMBER = (
    "has a number alone, which Gurobi takes for a name; save the model as MPS or, if it is a constant,"
    " delete Gurobi's opening comment"
)
Bound = tuple[str, str, float]  # a variable, a relation and a limit
Term = tuple[tuple[str, ...], float]  # the variables of a product, and its coefficient


def parse(data: bytes) -> Problem:
    sections = Sections(decode(data).translate(PLAIN))
    try:
        return _problem(sections)
    except InputError as error:
        if sections.by_gurobi and "expected" in str(error):
            raise InputError(f"{error}; if that is part of a name, save the model as MPS") from None
        raise


def _problem(sections: Sections) -> Problem:
    builder = Builder()
    builder.sense = sections.sense
    for section, feature in _REFUSED.items():
        if (tokens := sections.tokens(section)).all:
            raise tokens.error(refuse(feature))
    objective = sections.tokens("objective")
    rows = sections.tokens("rows")
    bounds = list(_bounds(sections.tokens("bounds")))
    objective.label()
    costs = list(_sum(objective, quadratic=True)) if objective.current.kind != "end" else []
    constant = _CONSTANT if _has_named_constant(costs, rows, bounds, sections.by_gurobi) else None
    for names, value in costs:
        if not names and sections.by_gurobi:
            raise InputError(f"the objective {_LONE_NUMBER}")
        builder.add_cost([builder.variable(name) for name in names if name != constant], value)
    if objective.current.kind != "end":
        raise objective.unexpected("+, - or Subject To")
    while rows.current.kind != "end":
        _row(rows, builder, sections.by_gurobi)
    used = len(builder.variables)
    for name, relation, value in bounds:
        if name != constant and relation != "<":
            builder.lower[builder.variable(name)] = value
        if name != constant and relation != ">":
            builder.upper[builder.variable(name)] = value
    if not sections.by_program:
        _refuse_stray_bounds(builder, used)
    _add_choices(builder, sections)
    return builder.build()


def _add_choices(builder: Builder, sections: Sections) -> None:
    builder.integer.update(_listed(builder, sections, "integer"))
    binary = _listed(builder, sections, "binary")
    wider = [j for j in binary if builder.lower.get(j, 0.0) < 0 or builder.upper.get(j, 1.0) > 1]
    point_out(builder, wider, "is binary, so its bounds are cut to [0, 1], as by Gurobi and SCIP; HiGHS keeps them")
    builder.make_binary(binary)
    make_semicontinuous(builder, _listed(builder, sections, "semi"))


def _listed(builder: Builder, sections: Sections, section: str) -> set[int]:
    """A program also lists variables that stand nowhere else."""
    tokens = sections.tokens(section)
    listed = set()
    while tokens.current.kind != "end":
        name = _name(tokens)
        if name not in builder.variables and not sections.by_program:
            raise tokens.error(unknown("variable", name, builder.variables), -1)
        listed.add(builder.variable(name))
        tokens.accept(",")
    return listed


def _refuse_stray_bounds(builder: Builder, used: int) -> None:
    """A name that stands only under Bounds may be a misspelling, if one of the `used` variables lacks that bound."""
    for limits in (builder.lower, builder.upper):
        strays = [j for j in limits if j >= used]
        if strays and len(limits) - len(strays) < used:
            name = list(builder.variables)[strays[0]]
            raise InputError(
                f"{shorten(name)} stands only under Bounds; correct its spelling or, if it is a variable of its own,"
                " add it to the objective with the cost 0"
            )


def _has_named_constant(costs: list[Term], rows: Tokens, bounds: list[Bound], by_gurobi: bool) -> bool:
    """Gurobi writes a constant as the cost of `Constant`, fixed at 1, even if a variable has that name already."""
    limits = [(relation, value) for name, relation, value in bounds if name == _CONSTANT]
    terms = [names for names, _ in costs if _CONSTANT in names]
    linear = terms.count((_CONSTANT,))
    if ("=", 1.0) not in limits or not linear:
        return False
    if len(terms) == len(limits) == 1 and Token("name", _CONSTANT) not in rows.all:
        return True
    if by_gurobi:
        raise InputError(
            f"{_CONSTANT!r} may be both a variable and the objective's constant; rename it, or save as MPS"
        )
    return False


def _is_number(token: Token) -> bool:
    return token.kind == "number" or token.text.lower() in ("inf", "infinity")


def _number(tokens: Tokens) -> float:
    sign = tokens.sign()
    if not _is_number(tokens.current):
        raise tokens.unexpected("a number")
    return sign * float(tokens.next())


def _name(tokens: Tokens) -> str:
    if tokens.current.kind != "name":
        raise tokens.unexpected("a variable")
    return tokens.next()


def _sum(tokens: Tokens, quadratic: bool) -> Iterator[Term]:
    while True:
        sign = tokens.sign()
        if tokens.current.text != "[":
            yield _term(tokens, sign)
        elif quadratic:
            yield from ((names, sign * value) for names, value in _bracket(tokens))
        else:
            raise tokens.error(refuse("quadratic constraints"))
        if tokens.current.text not in ("+", "-"):
            return


def _term(tokens: Tokens, sign: float) -> Term:
    if tokens.current.kind != "number":
        return (_name(tokens),), sign
    value = sign * float(tokens.next())
    if tokens.current.kind == "number" and tokens.line() == tokens.line(-1):
        raise tokens.error("a number follows a number; if it names a variable, save the model as MPS")
    return (_name(tokens),) if tokens.current.kind == "name" or tokens.accept("*") else (), value


def _bracket(tokens: Tokens) -> Iterator[Term]:
    tokens.next()
    terms: list[Term] = []
    while not tokens.accept("]"):
        if terms and tokens.current.text not in ("+", "-"):
            raise tokens.unexpected("+, - or ]")
        names, value = _term(tokens, tokens.sign())
        if names and tokens.accept("*"):
            terms.append(((*names, _name(tokens)), value))
        elif names and tokens.accept("^") and tokens.accept("2"):
            terms.append((names * 2, value))
        else:
            raise tokens.unexpected("^2 or * and a variable, since brackets hold only quadratic terms")
    if not (divisor := _number(tokens) if tokens.accept("/") else 1.0):
        raise tokens.error("a division by zero")
    return ((names, value / divisor) for names, value in terms)


def _leading_limit(tokens: Tokens) -> list[tuple[str, float]]:
    """The limit of `2 <= …`, as the relation and number that would follow the sum."""
    signed = tokens.current.text in ("+", "-")
    if not _is_number(tokens.peek(signed)) or tokens.peek(signed + 1).text not in RELATIONS:
        return []
    value = _number(tokens)
    return [(REVERSED[tokens.relation()], value)]


def _row(tokens: Tokens, builder: Builder, by_gurobi: bool) -> None:
    row = builder.add_row(tokens.label())
    limits = _leading_limit(tokens)
    constant = 0.0
    for names, value in () if tokens.current.text in RELATIONS else _sum(tokens, quadratic=False):
        if names:
            builder.terms.add(row.index, builder.variable(names[0]), value)
            continue
        constant += value
        if by_gurobi:
            raise tokens.error(f"the row {_LONE_NUMBER}", -1)
    if not limits or tokens.current.text in RELATIONS:
        limits.append((tokens.relation(), _number(tokens)))
    if tokens.current.text == "->":
        raise tokens.error(refuse("indicator constraints"))
    if tokens.line() == tokens.line(-1) and tokens.current.kind != "end" and tokens.peek(1).text != ":":
        raise tokens.unexpected("a new line, since the right side must be one number")
    for relation, side in limits:
        row.relate(relation, side - constant)


def _bounds(tokens: Tokens) -> Iterator[Bound]:
    while tokens.current.kind != "end":
        limits = _leading_limit(tokens)
        name = _name(tokens)
        if not limits and tokens.current.text.lower() == "free":
            tokens.next()
            limits = [(">", -math.inf), ("<", math.inf)]
        elif not limits or tokens.current.text in RELATIONS:
            limits.append((tokens.relation(), _number(tokens)))
        yield from ((name, *limit) for limit in limits)
