"""Moves of one variable at a time, for a region that has bounds alone."""
