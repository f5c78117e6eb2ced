"""Fuzzy numbers, their cuts and rankings, and Kerre's order.

Inside the project a fuzzy value is its ends along the first axis: one if it is crisp, three for a triangle and four
for a trapezoid. So the low end is always `ends[0]`, the core `ends[1]` to `ends[-2]`, and the high end `ends[-1]`.
"""
