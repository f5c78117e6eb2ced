"""Write LP, MPS and QPLIB files, in the part of each format that HiGHS, SCIP and Gurobi read alike."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from fuzzyqp.formats import listing
from fuzzyqp.formats.algebra import bound_lines, constraint_line, name_lines, signed, wrapped
from fuzzyqp.formats.coefficients import Coefficient, spell_coefficient, times
from fuzzyqp.formats.files import warn
from fuzzyqp.formats.solvers import qplib
from fuzzyqp.formats.solvers.choices import for_solvers
from fuzzyqp.limits import INFINITE_BOUND
from fuzzyqp.model.problem import Problem

# A name such as e or e1 would be read as part of the number before it.
_LP_NAME = (
    r"(?ai)(?!((min|max)(imi[sz]e|imum)?|s\.?t\.?|subject|such|to|that|end|free|inf.*|nan.*|bounds?|gen(erals?)?"
    r"|int(egers?)?|bin(ary|aries)?|semis?|sos[12]?|lazy|user|cuts|constraints|pwlobj|scenario|obj|constant"
    r"|quadobj(var)?|e|e[0-9e].*)$)[a-z_][a-z0-9_.]{0,200}"
)
_MPS_NAME = (
    r"(?ai)(?!(name|obj|objsense|objname|rows|columns|rhs|ranges|bounds|endata|quadobj|q(section|c?matrix)|csection"
    r"|sos|sets|indicators|lazycons|usercuts|gencons|pwl(obj|nam|con))$)\w[!-#%&(-~]{0,200}"
)
_MPS_KINDS = {"<=": "L", ">=": "G", "=": "E"}
_MPS_MARKER = "    MARKER    'MARKER'                 '{}'"
_MPS_INFINITY = 1e30


def _names(problem: Problem, pattern: str) -> tuple[list[str], list[str]]:
    return (
        listing.usable_names(problem.variables, pattern, "x"),
        listing.usable_names(problem.constraints, pattern, "row"),
    )


def _title(problem: Problem) -> str:
    return re.sub(r"[^\w.+-]", "_", problem.name or "problem", flags=re.ASCII)


def _point_out_extremes(problem: Problem) -> None:
    """The solvers drop tiny entries and take huge ones for infinite, whatever the file says."""
    for matrix in (problem.objective.quadratic, problem.region.rows):
        sizes = np.abs(matrix.values[matrix.values != 0])
        if (extremes := sizes[(sizes <= 1e-9) | (sizes >= 1e15)]).size:
            warn(f"a coefficient has the size {extremes[0]:g}, which other solvers may drop or refuse; scale the model")
            return


def _lp_kinds(variables: list[listing.Variable]) -> Iterator[str]:
    for section, names in (
        ("General", [entry.name for entry in variables if entry.integer and not entry.is_binary]),
        ("Binary", [entry.name for entry in variables if entry.is_binary]),
        ("Semi-continuous", [entry.name for entry in variables if entry.buy_in]),
    ):
        yield from [section, *name_lines("  ", names, " ")] if names else ()


def dump_lp(problem: Problem) -> bytes:
    problem = for_solvers(problem, has_semicontinuous=True)
    _point_out_extremes(problem)
    x, labels = _names(problem, _LP_NAME)
    # Every variable stands in the objective, since a reader numbers them as it meets them.
    terms = list(map(signed, listing.coefficients(problem.objective.linear), x))
    variables = listing.variables(problem, x)
    ranged = (entry for entry in variables if not entry.is_binary)
    bounds = [line for entry in ranged for line in bound_lines(entry.name, entry.buy_in or entry.lower, entry.upper)]
    if constant := listing.constant(problem):
        # Gurobi takes a bare number for a name.
        terms.append(signed(constant, "Constant"))
        bounds.append("  Constant = 1")
    if quadratic := [
        signed(q, f"{x[i]} ^2") if i == j else signed(times(q, 2), f"{x[i]} * {x[j]}")
        for i, j, q in listing.products(problem)
    ]:
        terms += ["+ [", *quadratic, "] / 2"]
    lines = [f"{problem.sense.capitalize()}imize", f"  obj: {wrapped(terms)}", "Subject To"]
    lines += (constraint_line(label, row, x) for label, row in zip(labels, listing.constraints(problem), strict=True))
    return "\n".join([*lines, "Bounds", *bounds, *_lp_kinds(variables), "End", ""]).encode()


def _mps_line(first: str, second: str, value: Coefficient | None = None, kind: str = "") -> str:
    return f" {kind:2} {first:8}  {second:8}  {'' if value is None else spell_coefficient(value)}".rstrip()


def _mps_bounds(variable: listing.Variable) -> Iterator[str]:
    name, lower, upper, integer, buy_in = variable
    if variable.is_binary:
        yield _mps_line("bounds", name, kind="BV")
        return
    if buy_in:
        yield _mps_line("bounds", name, buy_in, "LO")
        yield _mps_line("bounds", name, min(upper, _MPS_INFINITY), "SI" if integer else "SC")
        return
    if lower == -math.inf:
        yield _mps_line("bounds", name, kind="FR" if upper == math.inf else "MI")
    elif lower != 0 or upper < 0:
        yield _mps_line("bounds", name, lower, "LO")
    if upper < math.inf:
        yield _mps_line("bounds", name, upper, "UP")
    elif integer and lower > -math.inf:
        yield _mps_line("bounds", name, kind="PL")  # an integer column without bounds is binary


def _mps_columns(columns: list[list[str]], integer: list[bool]) -> Iterator[str]:
    for is_marked, run in groupby(range(len(columns)), integer.__getitem__):
        lines = (line for j in run for line in columns[j])
        yield from [_MPS_MARKER.format("INTORG"), *lines, _MPS_MARKER.format("INTEND")] if is_marked else lines


def dump_mps(problem: Problem) -> bytes:
    """In free columns, which hold every digit."""
    problem = for_solvers(problem, has_semicontinuous=True)
    _point_out_extremes(problem)
    x, labels = _names(problem, _MPS_NAME)
    lines = [f"NAME          {_title(problem)}", *["OBJSENSE", "    MAX"] * (problem.sense == "max"), "ROWS", " N  obj"]
    costs = listing.coefficients(problem.objective.linear)
    columns = [[_mps_line(name, "obj", cost)] for name, cost in zip(x, costs, strict=True)]
    sides = [("obj", times(listing.constant(problem), -1))]
    for label, row in zip(labels, listing.constraints(problem), strict=True):
        lines.append(f" {_MPS_KINDS[row.relation]}  {label}")
        sides.append((label, row.side))
        for j, value in row.terms:
            columns[j].append(_mps_line(x[j], label, value))
    lines += ["COLUMNS", *_mps_columns(columns, problem.integer.tolist())]
    lines += ["RHS", *(_mps_line("rhs", label, side) for label, side in sides if side)]
    lines += ["BOUNDS", *(line for entry in listing.variables(problem, x) for line in _mps_bounds(entry))]
    if quadratic := [_mps_line(x[i], x[j], q) for i, j, q in listing.products(problem)]:
        lines += ["QUADOBJ", *quadratic]
    return "\n".join([*lines, "ENDATA", ""]).encode()


def _counted(entries: Sequence[str], what: str) -> list[str]:
    return [f"{len(entries)} # {what}", *entries]


def _qplib_vector(values: Sequence[Coefficient], default: float, what: str) -> list[str]:
    def spelled(value: Coefficient) -> str:
        return spell_coefficient(value).replace("inf", f"{INFINITE_BOUND:g}")

    others = [f"{k} {spelled(value)}" for k, value in enumerate(values, 1) if value != default]
    return [f"{spelled(default)} # the default of the {what}", *_counted(others, f"other {what}")]


def _qplib_type(variable: listing.Variable) -> int:
    return qplib.BINARY if variable.is_binary else qplib.INTEGER if variable.integer else qplib.CONTINUOUS


def _qplib_letter(types: set[int]) -> str:
    if qplib.CONTINUOUS not in types:
        return "I" if qplib.INTEGER in types else "B"
    return "G" if qplib.INTEGER in types else "M" if qplib.BINARY in types else "C"


def dump_qplib(problem: Problem) -> bytes:
    problem = for_solvers(problem, has_semicontinuous=False)
    types = list(map(_qplib_type, listing.variables(problem, problem.variables)))
    letter = _qplib_letter(set(types))
    rows = list(listing.constraints(problem))
    quadratic = [
        f"{j + 1} {i + 1} {spell_coefficient(q if i == j else times(q, 2))}" for i, j, q in listing.products(problem)
    ]
    lines = [_title(problem), f"{'Q' if quadratic else 'L'}{letter}{'L' if rows else 'B'}", f"{problem.sense}imize"]
    lines += [f"{problem.n} # variables", *[f"{len(rows)} # constraints"] * bool(rows)]
    lines += _counted(quadratic, "quadratic terms") if quadratic else []
    lines += _qplib_vector(listing.coefficients(problem.objective.linear), 0.0, "linear costs")
    lines.append(f"{spell_coefficient(listing.constant(problem))} # the constant")
    terms = [f"{i} {j + 1} {spell_coefficient(value)}" for i, row in enumerate(rows, 1) for j, value in row.terms]
    lines += [*(_counted(terms, "terms of the constraints") if rows else []), f"{INFINITE_BOUND:g} # infinity"]
    for absent, relation, what in ((-math.inf, "<=", "left sides"), (math.inf, ">=", "right sides")) if rows else ():
        lines += _qplib_vector([absent if row.relation == relation else row.side for row in rows], absent, what)
    if letter != "B":
        lines += _qplib_vector(problem.lb.tolist(), 0.0, "lower bounds")
        lines += _qplib_vector(problem.ub.tolist(), math.inf, "upper bounds")
    if letter in "MG":
        lines += _qplib_vector(types, qplib.CONTINUOUS, "types of variables")
    for what in ("starting values", *["constraints' duals"] * bool(rows), "bounds' duals"):
        lines += _qplib_vector([], 0.0, what)
    for names in _names(problem, r"[^\s#]+"):
        lines += _counted([f"{k} {name}" for k, name in enumerate(names, 1)], "names")
    return "\n".join([*lines, ""]).encode(errors="replace")
