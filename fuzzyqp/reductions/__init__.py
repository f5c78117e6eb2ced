"""One problem made into another that is simpler to solve, with the way back.

A reduction is made from a problem. It has the new `problem`, `apply(x)` to carry a point over to it, and `invert(x)` to
bring an answer back.
"""
