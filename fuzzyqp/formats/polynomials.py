"""Expressions of the text format: sums of products, of degree two at most, with fuzzy coefficients."""

import math
import re

from fuzzyqp.errors import InputError
from fuzzyqp.formats.tables import Table
from fuzzyqp.formats.tokens import NUMBER, Tokens
from fuzzyqp.numbers.fuzzy import Ends

Polynomial = dict[tuple[str, ...], Ends]  # each product of variables, with its coefficient
_FUNCTIONS = ("sqrt", "exp", "log", "ln", "sin", "cos", "tan", "abs", "min", "max", "sum", "pow")
_DEEPEST = 20
_LARGEST_PRODUCT = 250_000
_END = rf"\s*\"?[+-]?\s*(?:[0-9]+,[0-9]+|{NUMBER})\"?\s*"
TOKEN = re.compile(
    rf"(?P<fuzzy>[(\[](?>{_END};{_END};{_END}|{_END}/{_END}/{_END}|[-+0-9.eE\s\"]+,[-+0-9.eE\s\",]+)[)\]])"
    rf"|(?P<number>[0-9]+,[0-9]+|{NUMBER}|\"[+-]?[0-9.,]+\")|(?P<name>[^\W\d]\w*(?:\[\d+\])?|`[^`]+`)"
    r"|(?P<sign><=|>=|=<|=>|==|\S)"
)


def add(total: Polynomial, more: Polynomial, sign: float) -> Polynomial:
    for product, ends in more.items():
        (a, b, c), (low, mode, high) = total.get(product, (0.0, 0.0, 0.0)), _scaled(ends, sign)
        total[product] = a + low, b + mode, c + high
    return total


def is_fuzzy(polynomial: Polynomial) -> bool:
    return any(low < high for low, _, high in polynomial.values())


def _scaled(ends: Ends, factor: float) -> Ends:
    low, mode, high = ends if factor >= 0 else ends[::-1]
    return factor * low, factor * mode, factor * high


def _constant(value: float) -> Polynomial:
    return {(): (value, value, value)}


def read_sum(tokens: Tokens, depth: int = 0) -> Polynomial:
    total: Polynomial = {}
    while True:
        sign = tokens.sign()
        add(total, _product(tokens, depth), sign)
        if tokens.peek().text not in ("+", "-"):
            return total


def _product(tokens: Tokens, depth: int) -> Polynomial:
    product = _power(tokens, depth)
    while True:
        if tokens.accept("/"):
            divisor = _power(tokens, depth)
            if tokens.peek().text == "/":
                raise tokens.error("put a fuzzy number in brackets, as (1/2/3) or (1, 2, 3)")
            if list(divisor) != [()] or is_fuzzy(divisor) or not divisor[()][1]:
                raise tokens.error("one can divide only by a plain number that is not 0")
            product = {key: _scaled(ends, 1 / divisor[()][1]) for key, ends in product.items()}
        elif tokens.accept("*"):
            sign = tokens.sign()
            product = _times(tokens, product, add({}, _power(tokens, depth), sign))
        elif tokens.peek().kind in ("name", "fuzzy") or tokens.peek().text in ("(", "["):
            product = _times(tokens, product, _power(tokens, depth))
        else:
            return product


def _power(tokens: Tokens, depth: int) -> Polynomial:
    base = _atom(tokens, depth)
    if not tokens.accept("^"):
        return base
    if list(base) == [()] and not is_fuzzy(base) and base[()][1] == 10:
        sign, exponent = tokens.sign(), tokens.next().text
        if not re.fullmatch(r"[0-9]{1,2}", exponent):
            raise tokens.error("10^ needs a whole exponent")
        return _constant(float(f"1e{int(sign) * int(exponent)}"))
    if not (exponent := tokens.accept("1", "2")):
        raise tokens.unexpected("the exponent 2")
    return base if exponent == "1" else _times(tokens, base, base)


def _atom(tokens: Tokens, depth: int) -> Polynomial:
    kind, text, line = tokens.peek()
    if kind in ("number", "fuzzy"):
        tokens.next()
        try:
            return {(): Table([]).fuzzy(re.sub(r"(?<=[+-])\s+", "", text))}
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
    if kind == "name":
        tokens.next()
        if text.lower() in _FUNCTIONS and tokens.peek().text == "(":
            raise tokens.error(f"the function {text} is not supported: the objective must be quadratic")
        return _constant(math.inf) if text.lower() in ("inf", "infinity") else {(text.strip("`"),): (1.0, 1.0, 1.0)}
    if not (opening := tokens.accept("(", "[")):
        raise tokens.unexpected("a number or a variable")
    if depth >= _DEEPEST:
        raise tokens.error(f"brackets are nested more than {_DEEPEST} deep")
    inner = read_sum(tokens, depth + 1)
    if not tokens.accept(closing := ")" if opening == "(" else "]"):
        raise tokens.unexpected(closing)
    return inner


def _times(tokens: Tokens, left: Polynomial, right: Polynomial) -> Polynomial:
    crisp, other = (right, left) if is_fuzzy(left) else (left, right)
    if is_fuzzy(crisp):
        raise tokens.error("the product of two fuzzy numbers is not triangular")
    if is_fuzzy(other) and len(crisp) > 1:
        raise tokens.error("a fuzzy number cannot multiply a sum, since fuzzy arithmetic does not distribute")
    if len(left) * len(right) > _LARGEST_PRODUCT:
        raise tokens.error(f"this product has more than {_LARGEST_PRODUCT:,} terms")
    total: Polynomial = {}
    for first, (_, factor, _) in crisp.items():
        for second, ends in other.items():
            if len(first + second) > 2:
                names = " ".join(first + second)
                raise InputError(f"line {tokens.peek(-1).line}: {names} is a product of more than two variables")
            add(total, {tuple(sorted(first + second)): ends}, factor)
    return total
