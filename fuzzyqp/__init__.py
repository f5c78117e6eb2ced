"""Quadratic programs with triangular fuzzy costs. What `__all__` lists is public, and all else is private."""

from typing import TYPE_CHECKING

from fuzzyqp.deferring import defer

if TYPE_CHECKING:
    from fuzzyqp.certification import Certificate, certify
    from fuzzyqp.cuts import AlphaCut, alpha_cuts
    from fuzzyqp.errors import FuzzyQPError, FuzzyQPWarning
    from fuzzyqp.formats import read, write
    from fuzzyqp.generators import fuzzify, generate
    from fuzzyqp.problem import Problem
    from fuzzyqp.result import Result
    from fuzzyqp.run import Run
    from fuzzyqp.solving import solve
    from fuzzyqp.triangular import Triangular, kerre, margin

__all__ = [
    "AlphaCut",
    "Certificate",
    "FuzzyQPError",
    "FuzzyQPWarning",
    "Problem",
    "Result",
    "Run",
    "Triangular",
    "alpha_cuts",
    "certify",
    "fuzzify",
    "generate",
    "kerre",
    "margin",
    "read",
    "solve",
    "write",
]

defer(
    globals(),
    "certification",
    "cuts",
    "errors",
    "formats",
    "generators",
    "problem",
    "result",
    "run",
    "solving",
    "triangular",
)
