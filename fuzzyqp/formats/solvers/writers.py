"""Write LP, MPS and QPLIB files, in the part of each format that HiGHS, SCIP and Gurobi read alike."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from fuzzyqp.formats import listing
from fuzzyqp.formats.algebra import bound_lines, constraint_line, signed, wrapped
from fuzzyqp.formats.coefficients import Coefficient, spell_coefficient, times
from fuzzyqp.formats.files import warn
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


def dump_lp(problem: Problem) -> bytes:
    _point_out_extremes(problem)
    x, labels = _names(problem, _LP_NAME)
    # Every variable stands in the objective, since a reader numbers them as it meets them.
    terms = list(map(signed, listing.coefficients(problem.objective.linear), x))
    bounds = [line for entry in listing.variables(problem, x) for line in bound_lines(*entry[:3])]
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
    return "\n".join([*lines, "Bounds", *bounds, "End", ""]).encode()


def _mps_line(first: str, second: str, value: Coefficient | None = None, kind: str = "") -> str:
    return f" {kind:2} {first:8}  {second:8}  {'' if value is None else spell_coefficient(value)}".rstrip()


def _mps_bounds(problem: Problem, x: Sequence[str]) -> Iterator[str]:
    for name, lower, upper in zip(x, problem.lb.tolist(), problem.ub.tolist(), strict=True):
        if lower == -math.inf:
            yield _mps_line("bounds", name, kind="FR" if upper == math.inf else "MI")
        elif lower != 0 or upper < 0:
            yield _mps_line("bounds", name, lower, "LO")
        if upper < math.inf:
            yield _mps_line("bounds", name, upper, "UP")


def dump_mps(problem: Problem) -> bytes:
    """In free columns, which hold every digit."""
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
    lines += ["COLUMNS", *(line for column in columns for line in column)]
    lines += ["RHS", *(_mps_line("rhs", label, side) for label, side in sides if side)]
    lines += ["BOUNDS", *_mps_bounds(problem, x)]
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


def dump_qplib(problem: Problem) -> bytes:
    rows = list(listing.constraints(problem))
    quadratic = [
        f"{j + 1} {i + 1} {spell_coefficient(q if i == j else times(q, 2))}" for i, j, q in listing.products(problem)
    ]
    lines = [_title(problem), f"{'Q' if quadratic else 'L'}C{'L' if rows else 'B'}", f"{problem.sense}imize"]
    lines += [f"{problem.n} # variables", *[f"{len(rows)} # constraints"] * bool(rows)]
    lines += _counted(quadratic, "quadratic terms") if quadratic else []
    lines += _qplib_vector(listing.coefficients(problem.objective.linear), 0.0, "linear costs")
    lines.append(f"{spell_coefficient(listing.constant(problem))} # the constant")
    terms = [f"{i} {j + 1} {spell_coefficient(value)}" for i, row in enumerate(rows, 1) for j, value in row.terms]
    lines += [*(_counted(terms, "terms of the constraints") if rows else []), f"{INFINITE_BOUND:g} # infinity"]
    for absent, relation, what in ((-math.inf, "<=", "left sides"), (math.inf, ">=", "right sides")) if rows else ():
        lines += _qplib_vector([absent if row.relation == relation else row.side for row in rows], absent, what)
    lines += _qplib_vector(problem.lb.tolist(), 0.0, "lower bounds")
    lines += _qplib_vector(problem.ub.tolist(), math.inf, "upper bounds")
    for what in ("starting values", *["constraints' duals"] * bool(rows), "bounds' duals"):
        lines += _qplib_vector([], 0.0, what)
    for names in _names(problem, r"[^\s#]+"):
        lines += _counted([f"{k} {name}" for k, name in enumerate(names, 1)], "names")
    return "\n".join([*lines, ""]).encode(errors="replace")
