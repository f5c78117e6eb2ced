"""Fuzzy numbers, their cuts and rankings, and Kerre's order.

Inside the project a fuzzy value is its ends along the first axis: one if it is crisp, three for a triangle and four
for a trapezoid. So `ends[0]`, `ends[1]`, `ends[-2]` and `ends[-1]` are the low end, the core and the high end of either.
"""
