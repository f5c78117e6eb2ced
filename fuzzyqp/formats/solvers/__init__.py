"""The formats of other solvers, which hold crisp problems.

HiGHS's readers are not used, because they misread some files without a word.
highspy 1.16.1 misreads MPS with bare numbers as names, PuLP's `*SENSE:Maximize`, and Gurobi's names such as `BRK-B`.
"""
