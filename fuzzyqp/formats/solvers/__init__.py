"""The formats of other solvers, which hold crisp problems.

HiGHS's readers are not used, because they misread some files without a word. docs/files.md says which.
"""
